package main

import (
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
)

func checkFolder(t *testing.T, folder string, want ...string) {
	t.Helper()
	if got, err := fs.Glob(os.DirFS(folder), "*"); err != nil || !slices.Equal(got, want) {
		t.Errorf("%s holds %v, want %v (%v)", folder, got, want, err)
	}
}

func TestCodegenWritesC(t *testing.T) {
	enterDesigned(t)
	o := invokeJSON(t, exitDone, "codegen lag.json -o out --name lag")
	if o["fmu"] != nil || at[string](t, o, "name") != "lag" || len(at[[]any](t, o, "files")) != 4 {
		t.Errorf("the report is %v", o)
	}
	checkFolder(t, "out", "examples", "lag.c", "lag.h")
}

func TestCodegenWritesAnFMUWithoutACompiler(t *testing.T) {
	enterDesigned(t)
	t.Setenv("CC", "none")
	o := invokeJSON(t, exitDone, "codegen lag.json -o out --fmu")
	if at[bool](t, o, "fmu", "binary") || !strings.Contains(at[string](t, o, "fmu", "reason"), `CC is "none"`) {
		t.Errorf("the report is %v", o)
	}
	checkFolder(t, "out", "controller.fmu")
	if stdout, _ := invoke(t, exitDone, "codegen lag.json -o out --fmu"); !strings.Contains(stdout, `CC is "none"`) {
		t.Errorf("the summary is\n%s", stdout)
	}
}

func TestCodegenWritesAnFMUWithABinary(t *testing.T) {
	_, err := exec.LookPath("gcc")
	testenv.Require(t, err)
	enterDesigned(t)
	t.Setenv("CC", "gcc")
	o := invokeJSON(t, exitDone, "codegen lag.json -o out --fmu --name lag")
	binary := "binaries/" + at[string](t, o, "fmu", "platform") + "/lag."
	if !at[bool](t, o, "fmu", "binary") || !strings.Contains(read(t, at[string](t, o, "files", 0)), binary) {
		t.Errorf("the report is %v", o)
	}
	checkFolder(t, "out", "lag.fmu")

	t.Setenv("CC", "gcc -ffast-math")
	if _, stderr := invoke(t, exitBadInput, "codegen lag.json -o failed --fmu"); !strings.Contains(stderr, "#error") {
		t.Errorf("the message is\n%s", stderr)
	}
	checkFolder(t, ".", "lag.json", "lag.toml", "out")
}
