package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func runNominal(t *testing.T, sets ...string) *Result {
	t.Helper()
	p := parse(t, slices.Concat([]string{"simulation={steps=12, disturbance=[0], delta=[{D=0}]}"}, sets)...)
	r, err := RunNominal(t.Context(), p, stated(t, p, 1))
	testkit.Check(t, err)
	return r
}

func TestNominalMPCWithoutActiveLimitsIsTheRegulator(t *testing.T) {
	// The Riccati equation X = 2 + X/4 − X²/(16 + 4X) is X² + X − 8 = 0. The cost is X·x0² in any units.
	want := 4 * (math.Sqrt(33) - 1) / 2
	for _, sets := range [][]string{
		nil, {"plant.Bu=1e-4", "mpc.R=4e-8"}, {"initial={estimate=[1], error=[1]}", "simulation.x0=[2]"},
	} {
		if r := runNominal(t, sets...); math.Abs(r.Cost-want) > 1e-5 || r.Fallbacks+r.Violations+r.TubeExits > 0 {
			t.Errorf("%v: cost %g, want %g; %d fallbacks, %d violations", sets, r.Cost, want, r.Fallbacks, r.Violations)
		}
	}
}

func TestNominalMPCSoftensOnlyStateLimits(t *testing.T) {
	r := runNominal(t, "constraint.u1.min=-0.1", "initial.estimate=[8]")
	// At full input x goes 8, 3.9, 1.85, so only the first plan must pass the limit of 2.
	if r.Fallbacks != 1 || r.Violations != 2 || r.Margins[1] < 0 || math.Abs(r.Steps[2].X[0]-1.85) > 1e-4 {
		t.Errorf("%d fallbacks, %d violations, margins %v, x %v", r.Fallbacks, r.Violations, r.Margins, r.Steps[2].X)
	}
}

func TestNominalMPCWithoutConstraintsIsTheRegulator(t *testing.T) {
	p := parse(t, "constraint=[]", "simulation={steps=12, disturbance=[0], delta=[{D=0}]}")
	r, err := RunNominal(t.Context(), p, stated(t, p, 1))
	testkit.Check(t, err)
	testkit.Near(t, "the cost", r.Cost, 4*(math.Sqrt(33)-1)/2, 1e-6)
	if len(r.Margins)+r.Fallbacks+r.Violations+r.TubeExits > 0 {
		t.Errorf("the result is %+v", r)
	}
}

func TestNominalMPCTakesEachEntryOfTheDisturbanceAtItsOwnSize(t *testing.T) {
	const box = "initial.error=[0.5]"
	const scenario = "simulation={steps=12, x0=[1.6], delta=[{D=0.1}]}"
	want := runNominal(t, box, scenario, "plant.Bd=[0.2, 0]", "plant.Dyd=[0, 0.01]",
		"disturbance.peak=[1, 1]", "simulation.disturbance=[1, -1]")
	got := runNominal(t, box, scenario, "plant.Bd=[1, 0]", "plant.Dyd=[0, 1]",
		"disturbance.peak=[0.2, 0.01]", "simulation.disturbance=[0.2, -0.01]")
	testkit.Near(t, "the cost in other units of d", got.Cost, want.Cost, 1e-7)
}
