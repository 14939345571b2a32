package examples_test

import (
	"cmp"
	"flag"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var unitsSeed = flag.Uint64("units", 1, "the seed of the factors that rescale an example")

// quickest names the examples that are rescaled and given set points even without the long runs.
var quickest = []string{"mass-spring", "oven", "pendulum"}

// steps covers the transient of every example.
const steps = 40

func TestExamplesInClosedLoop(t *testing.T) {
	for _, name := range examples.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			text, err := examples.File(name)
			testkit.Check(t, err)
			d := designed(t, testkit.Problem(t, string(text)))
			t.Run("extremes", func(t *testing.T) {
				t.Parallel()
				keepsItsLimits(t, d)
			})
			if testenv.Long() || slices.Contains(quickest, name) {
				t.Run("units", func(t *testing.T) {
					t.Parallel()
					ignoresUnits(t, d)
				})
			}
		})
	}
}

// keepsItsLimits simulates extreme scenarios, in which some tube must also reach its limit.
func keepsItsLimits(t *testing.T, d *mpc.Design) {
	p, runs := d.Problem(), uint64(12)
	if testenv.Long() {
		runs = 200
	}
	margins := slices.Repeat([]float64{math.Inf(1)}, len(p.Constraints))
	gaps := slices.Clone(margins)
	fallbacks, cheapest, dearest := 0, math.Inf(1), 0.0
	for seed := range runs {
		s, err := sim.Sample(p, seed, true)
		testkit.Check(t, err)
		s.Steps = steps
		r := simulate(t, d, s)
		fallbacks, cheapest, dearest = fallbacks+r.Fallbacks, min(cheapest, r.Cost), max(dearest, r.Cost)
		for i, c := range p.Constraints {
			margins[i] = min(margins[i], r.Margins[i])
			for _, step := range r.Steps {
				gaps[i] = min(gaps[i], c.Max-step.Center[i]-step.HalfWidth[i], step.Center[i]-step.HalfWidth[i]-c.Min)
			}
		}
	}
	t.Logf("%d runs cost %.5g to %.5g, and %d steps fell back", runs, cheapest, dearest, fallbacks)
	binds := false
	for i, c := range p.Constraints {
		t.Logf("%s: least margin %.3g, and %.3g for its tube", c.Name, margins[i], gaps[i])
		room := min(math.Abs(c.Max), math.Abs(c.Min), c.Max-c.Min)
		if c.Soft {
			continue
		}
		if !(gaps[i] >= -1e-12*room) {
			t.Errorf("the tube of %s passes a limit by %g", c.Name, -gaps[i])
		}
		binds = binds || gaps[i] < 1e-3*cmp.Or(room, 1)
	}
	if !binds {
		t.Error("no tube reaches a limit, so the example does not need an MPC")
	}
	if 100*fallbacks > int(runs)*steps {
		t.Error("want at most one step in a hundred to fall back")
	}
}

// ignoresUnits designs again in other units, and compares the costs of the same run.
func ignoresUnits(t *testing.T, d *mpc.Design) {
	other := designed(t, inOtherUnits(t, d.Problem(), *unitsSeed))
	want, got := statedCost(t, d), statedCost(t, other)
	t.Logf("the cost goes from %.6g to %.6g, by %+.2g %%", want, got, 100*(got/want-1))
	testkit.Near(t, "the cost in other units", got, want, 0.01)
}

func designed(t *testing.T, p *spec.Problem) *mpc.Design {
	t.Helper()
	start := time.Now()
	d, err := design.Run(t.Context(), p, design.Options{})
	testkit.Check(t, err)
	t.Logf("designed in %.1f s, with a first plan of cost %.6g", time.Since(start).Seconds(), d.Summary().PlanCost)
	return d
}

func statedCost(t *testing.T, d *mpc.Design) float64 {
	t.Helper()
	s, err := sim.Stated(d.Problem(), 1)
	testkit.Check(t, err)
	return simulate(t, d, s).Cost
}

// simulate runs an admissible scenario, and checks that every value keeps to its limits and its tube.
func simulate(t *testing.T, d *mpc.Design, s sim.Scenario) *sim.Result {
	t.Helper()
	r, err := sim.Run(t.Context(), d, s)
	testkit.Check(t, err)
	if r.Violations > 0 || r.TubeExits > 0 || r.Void != nil || len(r.Steps) != s.Steps || len(r.Excesses) > 0 {
		t.Errorf("%d violations and %d exits from a tube in %d of %d steps %v %v",
			r.Violations, r.TubeExits, len(r.Steps), s.Steps, r.Excesses, r.Void)
	}
	return r
}
