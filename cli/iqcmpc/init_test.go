package main

import (
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestInitExplainsAnExampleWithoutChangingIt(t *testing.T) {
	enter(t)
	for _, name := range examples.Names() {
		invoke(t, exitDone, "init "+name)
		plain, _ := examples.File(name)
		want, errPlain := spec.Parse(name+".toml", plain)
		got, err := spec.Load(name + ".toml")
		if err != nil || errPlain != nil || !reflect.DeepEqual(got, want) ||
			!strings.Contains(read(t, name+".toml"), "# inputs, states and sensors") {
			t.Errorf("%s: %v, %v\n%s", name, err, errPlain, read(t, name+".toml"))
		}
	}
}

func TestInitKeepsAnExistingFile(t *testing.T) {
	enter(t)
	_, message := invoke(t, exitBadInput, "init -o lag.toml")
	if read(t, "lag.toml") != lag || !strings.Contains(message, "--force") {
		t.Errorf("got %q", message)
	}
	invoke(t, exitDone, "init -o lag.toml --force")
	if !strings.Contains(read(t, "lag.toml"), defaultExample) {
		t.Error("the file was not replaced")
	}
	if _, message := invoke(t, exitBadInput, "init pendulm"); !strings.Contains(message, "pendulum") {
		t.Errorf("got %q", message)
	}
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for path := range usages {
		if help, _ := invoke(t, exitDone, path+" --help"); !strings.Contains(help, "Examples:\n  iqcmpc "+path) {
			t.Errorf("%q has the help\n%s", path, help)
		}
	}
	for line, want := range map[string]string{
		"--version": "iqcmpc version ", "completion bash": "__start_iqcmpc", "__complete init pend": "pendulum",
		"__complete analyze x --gain e": "e2p", "__complete run x --backend c": "clarabel",
		"__complete verify d": "json",
	} {
		if got, _ := invoke(t, exitDone, line); !strings.Contains(got, want) {
			t.Errorf("%s printed %.200q, want %q", line, got, want)
		}
	}
}
