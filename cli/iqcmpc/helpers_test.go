package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

//go:embed testdata/lag.toml
var lag string

// absent is a backend whose solver is not installed.
type absent struct{}

func (absent) Name() string                         { return "absent" }
func (absent) Probe(driver.Options) (string, error) { return "", driver.ErrUnavailable }
func (absent) Prepare(*conic.Problem, driver.Options) (driver.Workspace, error) {
	return nil, driver.ErrUnavailable
}

func TestMain(m *testing.M) {
	if err := backends.Register(absent{}); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

// enter moves the test to a new folder that holds lag.toml.
func enter(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, "lag.toml", lag)
}

// enterDesigned is enter, with the design in lag.json.
func enterDesigned(t *testing.T) {
	t.Helper()
	enter(t)
	invoke(t, exitDone, "design lag.toml -o lag.json")
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// invoke runs a command line, checks its exit code, and returns its output.
func invoke(t *testing.T, want int, line string) (stdout, stderr string) {
	t.Helper()
	return invokeWith(t.Context(), t, want, line, "")
}

func invokeWith(ctx context.Context, t *testing.T, want int, line, stdin string) (stdout, stderr string) {
	t.Helper()
	var out, messages strings.Builder
	if code := execute(ctx, strings.Fields(line), strings.NewReader(stdin), &out, &messages); code != want {
		t.Fatalf("%s: exit code %d, want %d\n%s%s", line, code, want, &out, &messages)
	}
	return out.String(), messages.String()
}

// object is decoded JSON, so that tests see the keys that scripts see.
type object map[string]any

func decode(t *testing.T, text string) object {
	t.Helper()
	var o object
	if err := json.Unmarshal([]byte(text), &o); err != nil || o == nil {
		t.Fatalf("not one JSON object (%v): %s", err, text)
	}
	return o
}

// invokeJSON is invoke with --json. It checks that "error" is there exactly on a failure.
func invokeJSON(t *testing.T, want int, line string) object {
	t.Helper()
	stdout, _ := invoke(t, want, line+" --json")
	o := decode(t, stdout)
	if _, failed := o["error"]; failed != (want != exitDone) {
		t.Errorf("%s: exit code %d with %s", line, want, stdout)
	}
	return o
}

// at returns the value at a path of keys and indices, which must exist and have type T.
func at[T any](t *testing.T, o object, path ...any) T {
	t.Helper()
	var v any = map[string]any(o)
	for _, step := range path {
		members, _ := v.(map[string]any)
		entries, _ := v.([]any)
		v = nil
		if key, ok := step.(string); ok {
			v = members[key]
		} else if i := step.(int); i < len(entries) {
			v = entries[i]
		}
	}
	typed, ok := v.(T)
	if !ok {
		t.Fatalf("%v is %v, not a %T", path, v, typed)
	}
	return typed
}
