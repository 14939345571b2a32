// Package testenv lets this module's tests depend on things that a fresh machine lacks.
// Such tests skip with a reason, unless IQCMPC_REQUIRE_ALL is set, when they fail.
//
// The package is public only so that all folders of the module can import it. It is not covered
// by the compatibility promise, and may change in any release.
package testenv

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Require ends the test if missing, which says what is absent, is not nil.
func Require(tb testing.TB, missing error) {
	tb.Helper()
	switch {
	case missing == nil:
	case os.Getenv("IQCMPC_REQUIRE_ALL") != "":
		tb.Fatalf("required because IQCMPC_REQUIRE_ALL is set: %v", missing)
	default:
		tb.Skipf("skipped: %v", missing)
	}
}

// Long reports whether IQCMPC_LONG asks for the long runs, as CI does.
func Long() bool { return os.Getenv("IQCMPC_LONG") != "" }

// Size returns the size of a test: the second if the long runs are asked for.
func Size[T any](usual, long T) T {
	if Long() {
		return long
	}
	return usual
}

// SkipUnlessLong skips a test that takes long, unless the long runs are asked for.
func SkipUnlessLong(tb testing.TB) {
	tb.Helper()
	if !Long() {
		tb.Skip("skipped: it takes long; set IQCMPC_LONG=1")
	}
}

// Data returns the path of third-party test data, which lives outside the repository:
// in the folder named by IQCMPC_DATA, or else in "shared" beside the checkout.
func Data(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("IQCMPC_DATA")
	if root == "" {
		_, here, _, _ := runtime.Caller(0)
		root = filepath.Join(filepath.Dir(here), "..", "..", "..", "shared")
	}
	path := filepath.Join(root, filepath.FromSlash(name))
	_, err := os.Stat(path)
	Require(tb, err)
	return path
}
