//go:build (darwin || linux) && (amd64 || arm64) && !android

package clarabel

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// isolate gives the test an empty cache, and a shell script for cargo, or none if it is empty.
func isolate(t *testing.T, script string) {
	t.Helper()
	home := t.TempDir()
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "CARGO_HOME"} {
		t.Setenv(name, home)
	}
	t.Setenv("CARGO_TARGET_DIR", "")
	t.Setenv("CARGO_BUILD_TARGET", "")
	if script != "" {
		script = "#!/bin/sh\nPATH='" + os.Getenv("PATH") + "'\n" + script
		if err := os.WriteFile(filepath.Join(home, "cargo"), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", home)
}

func cacheEntries() []string {
	path, _ := installedPath()
	names, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
	return names
}

func TestInstallNamesWhatIsMissing(t *testing.T) {
	for remedy, output := range map[string]string{
		"rustup.rs":       "",
		"build-essential": "error: linker `cc` not found",
		"libopenblas-dev": "rust-lld: error: unable to find library -lopenblas",
		"openblas-devel":  "/usr/bin/ld: cannot find -lopenblas: No such file or directory",
		"rustup update":   "faer@0.21.9 requires rustc 1.84.0",
		"network":         "error: failed to get `clarabel` as a dependency",
	} {
		t.Run(remedy, func(t *testing.T) {
			if output != "" {
				output = "echo '" + output + "' >&2; exit 101"
			}
			isolate(t, output)
			_, err := Install(t.Context(), nil)
			if !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), remedy) {
				t.Errorf("got %v", err)
			}
			if left := cacheEntries(); len(left) > 0 {
				t.Errorf("the cache holds %v", left)
			}
			_, err = (Backend{}).Probe(driver.Options{})
			if !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), installHint) {
				t.Errorf("Probe returned %v", err)
			}
		})
	}
}

type writerFunc func()

func (f writerFunc) Write(p []byte) (int, error) { f(); return len(p), nil }

func TestCancellingAnInstall(t *testing.T) {
	isolate(t, "echo Compiling; exec sleep 600")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Install(ctx, writerFunc(cancel)); !errors.Is(err, context.Canceled) || len(cacheEntries()) > 0 {
		t.Errorf("got %v, and the cache holds %v", err, cacheEntries())
	}
}

func TestConcurrentInstallsReplaceABrokenLibrary(t *testing.T) {
	_, err := load("")
	testenv.Require(t, err)
	built, _ := installedPath()
	isolate(t, `for target; do :; done; test -f Cargo.lock && test -f src/lib.rs && mkdir -p "$target/release" && `+
		`cp '`+built+`' "$target/release/`+artifactName()+`"`)
	want, _ := installedPath()
	if err := errors.Join(os.MkdirAll(filepath.Dir(want), 0o700), os.WriteFile(want, nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	install := func() {
		if path, err := Install(t.Context(), nil); path != want || err != nil {
			t.Errorf("got %q, %v", path, err)
		}
	}
	var group sync.WaitGroup
	for range 4 {
		group.Go(install)
	}
	group.Wait()
	if entries := cacheEntries(); len(entries) != 1 {
		t.Errorf("the cache holds %v", entries)
	}
	isolate(t, "")
	if _, err := (Backend{}).Probe(driver.Options{Path: want}); err != nil {
		t.Errorf("by its path: %v", err)
	}
}

func TestInstalledLibraryNeedsNoCargo(t *testing.T) {
	_, err := load("")
	testenv.Require(t, err)
	t.Setenv("PATH", t.TempDir())
	t.Setenv("CARGO_HOME", t.TempDir())
	if _, err := Install(t.Context(), nil); err != nil {
		t.Error(err)
	}
}

func TestForeignLibrariesAreRefused(t *testing.T) {
	cc, err := exec.LookPath("cc")
	testenv.Require(t, err)
	for want, code := range map[string]string{
		"version 999":        "int iqcmpc_clarabel_abi(void) { return 999; }",
		"lacks the function": "int other(void) { return 0; }",
	} {
		path := filepath.Join(t.TempDir(), artifactName())
		cmd := exec.CommandContext(t.Context(), cc, "-shared", "-fPIC", "-o", path, "-x", "c", "-")
		cmd.Stdin = strings.NewReader(code)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		if _, err := load(path); !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
