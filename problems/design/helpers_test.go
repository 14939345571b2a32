package design_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func example(tb testing.TB, name string, overrides ...string) *spec.Problem {
	tb.Helper()
	text, err := examples.File(name)
	testkit.Check(tb, err)
	return testkit.Problem(tb, string(text), overrides...)
}

func run(tb testing.TB, p *spec.Problem) *mpc.Design {
	tb.Helper()
	d, err := design.Run(tb.Context(), p, design.Options{})
	testkit.Check(tb, err)
	return d
}

// designs holds the examples designed so far. The tests that share it do not run in parallel.
var designs = map[string]*mpc.Design{}

func designed(tb testing.TB, name string) *mpc.Design {
	tb.Helper()
	if designs[name] == nil {
		designs[name] = run(tb, example(tb, name))
	}
	return designs[name]
}

// content returns a copy of a design that a test may alter.
func content(t *testing.T, d *mpc.Design) *designfile.Design {
	t.Helper()
	data, err := d.Encode()
	testkit.Check(t, err)
	copied, err := designfile.Decode(data)
	testkit.Check(t, err)
	return copied
}

// simulate runs a scenario, and checks that every value stays in its tube and every tube within its limits.
func simulate(t *testing.T, d *mpc.Design, s sim.Scenario) *sim.Result {
	t.Helper()
	r, err := sim.Run(t.Context(), d, s)
	testkit.Check(t, err)
	if r.Void != nil {
		t.Errorf("a false alarm: %v", r.Void)
	}
	if r.Violations > 0 || r.TubeExits > 0 || len(r.Steps) != s.Steps || len(r.Excesses) > 0 {
		t.Errorf("%d violations and %d exits from a tube in %d of %d steps %v",
			r.Violations, r.TubeExits, len(r.Steps), s.Steps, r.Excesses)
	}
	for k, step := range r.Steps {
		for i, c := range d.Problem().Constraints {
			low, high := step.Center[i]-step.HalfWidth[i], step.Center[i]+step.HalfWidth[i]
			if !c.Soft && !(low >= c.Min && high <= c.Max) {
				t.Fatalf("step %d: the tube of %s spans %g to %g", k, c.Name, low, high)
			}
		}
	}
	return r
}

func stated(t *testing.T, d *mpc.Design) *sim.Result {
	t.Helper()
	s, err := sim.Stated(d.Problem(), 1)
	testkit.Check(t, err)
	return simulate(t, d, s)
}

// extremes simulates extreme scenarios, and returns how many of their steps fell back.
func extremes(t *testing.T, d *mpc.Design, runs uint64, steps int) (fallbacks int) {
	t.Helper()
	for seed := range runs {
		s, err := sim.Sample(d.Problem(), seed, true)
		testkit.Check(t, err)
		s.Steps = steps
		fallbacks += simulate(t, d, s).Fallbacks
	}
	return fallbacks
}
