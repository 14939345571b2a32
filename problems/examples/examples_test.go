package examples_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestEveryExampleParsesUnderItsOwnName(t *testing.T) {
	if !slices.Contains(examples.Names(), "mass-spring") {
		t.Fatalf("names %q", examples.Names())
	}
	for _, name := range examples.Names() {
		data, err := examples.File(name)
		if err != nil {
			t.Fatal(err)
		}
		if p, err := spec.Parse("example", data); err != nil || p.Name != name {
			t.Errorf("%s: problem %+v, error %v", name, p, err)
		}
	}
}

func TestUnknownNameListsTheExamples(t *testing.T) {
	if _, err := examples.File("pendulum?"); err == nil || !strings.Contains(err.Error(), "mass-spring") {
		t.Errorf("error %v", err)
	}
}
