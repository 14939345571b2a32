package spec_test

import (
	"encoding/json"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// checkOutcome checks that input is either refused with a message or survives a round trip.
func checkOutcome(t *testing.T, p *spec.Problem, err error) {
	t.Helper()
	if err == nil {
		checkRoundTrip(t, p)
	} else if asError(t, err).Message == "" {
		t.Errorf("%#v has no message", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(cart, "constraint.position.max=2")
	f.Add(cart, `solver.builtin.native."a.b"=[1 2]`)
	f.Add(bare, "plant.Dzd=[1, 2]")
	f.Add(customFile, "uncertainty.1.vertices=['1 2', 3]")
	f.Fuzz(func(t *testing.T, text, override string) {
		p, err := spec.Parse("f.toml", []byte(text), override)
		checkOutcome(t, p, err)
	})
}

func FuzzUnmarshalJSON(f *testing.F) {
	for _, text := range []string{cart, bare, customFile} {
		p, err := spec.Parse("f.toml", []byte(text))
		if err != nil {
			f.Fatal(err)
		}
		data, err := json.Marshal(p)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var p spec.Problem
		checkOutcome(t, &p, p.UnmarshalJSON(data))
	})
}
