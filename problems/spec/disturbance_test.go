package spec_test

import (
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// boxedCart has a bound on each of its two disturbances.
var boxedCart = strings.Replace(cart, "peak = 0.05", "peak = [3, 4]", 1)

func TestPeaksOfEntries(t *testing.T) {
	for _, c := range []struct {
		text, set string
		entries   []float64
		length    float64
	}{
		{boxedCart, "", []float64{3, 4}, 5},
		{boxedCart, "disturbance.peak.2=0", []float64{3, 0}, 3},
		{boxedCart, "disturbance.peak=[0, 0]", []float64{0, 0}, 0},
		{boxedCart, "disturbance.peak=[[3], [4]]", []float64{3, 4}, 5},
		{boxedCart, "disturbance.peak=[3 4]", []float64{3, 4}, 5},
		{boxedCart, "disturbance.peak=2", nil, 2},
		{cart, "disturbance.peak=[3, 4]", []float64{3, 4}, 5},
		{cart, "disturbance.peak='3; 4'", []float64{3, 4}, 5},
	} {
		overrides := []string{c.set}
		if c.set == "" {
			overrides = nil
		}
		changed, err := parse(t, c.text).With(overrides...)
		if err != nil {
			t.Fatalf("%s: %v", c.set, err)
		}
		for _, p := range []*spec.Problem{parse(t, c.text, overrides...), changed} {
			checkEqual(t, c.set+": the entries' peaks", p.EntryPeaks, c.entries)
			checkEqual(t, c.set+": the covering peak", p.Disturbance.Peak, c.length)
		}
	}
}

func TestPeaksOfEntriesSetInGoDecideTheCoveringPeak(t *testing.T) {
	p := parse(t, cart)
	p.EntryPeaks = []float64{3, 4}
	checked, err := p.With()
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, "the covering peak", checked.Disturbance.Peak, 5.0)
}

func TestMistakesInThePeaksOfEntries(t *testing.T) {
	for value, want := range map[string]string{
		"[1]":                "must have length 2",
		"[]":                 "must have length 2",
		"[1, 2, 3]":          "must have length 2",
		"[1, -2]":            "entry 2 is -2",
		"[1, inf]":           "finite",
		"[1, 'a']":           "number",
		"[1.5e308, 1.5e308]": "too large",
	} {
		t.Run(value, func(t *testing.T) {
			_, err := spec.Parse("cart.toml", []byte(cart), "disturbance.peak="+value)
			checkMistake(t, err, "disturbance.peak", want)
		})
	}
}
