package synthesis_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func task(t *testing.T, gain analysis.Gain, plant string) synthesis.Task {
	p := testkit.Problem(t, "[disturbance]\npeak = 1\n[plant]\ntime = 'discrete'\n"+plant)
	return synthesis.Task{Goal: analysis.Problem{Gain: gain, Plant: p.Discrete(), Blocks: p.Multipliers()}, Solver: testkit.Solver(t)}
}

// No controller can keep d from reaching x for one step, and the dead-beat one allows no more.
func TestScalarPlantReachesTheDeadBeatGain(t *testing.T) {
	for _, gain := range []analysis.Gain{analysis.PeakToPeak, analysis.EnergyToPeak, analysis.L2} {
		for _, unit := range []float64{1, 1e5} {
			r, err := task(t, gain, fmt.Sprintf("A = 1.5\nBd = %e\nBu = %e\nCz = 3\nCy = %[1]e", 2*unit, 1/unit)).Run(t.Context())
			testkit.Check(t, err)
			testkit.Near(t, fmt.Sprintf("%s in units of %g", gain, unit), r.Gamma, 6*unit, 0.01)
		}
	}
}

// uncertainInput is an unstable lag with a relative error in its input. It lacks the bound's value.
const uncertainInput = `A = 1.2
Bd = 1
Bu = 1
Bp = 1
Dqu = 1
Cz = 1
Cy = 1
[[uncertainty]]
type = 'lti-norm-bounded'
rho_min = 0.5
filter_order = 1
bound = `

func TestControllerIsRobustWhereTheNominalOneIsNot(t *testing.T) {
	// The best nominal controller is too aggressive for this much error in the input.
	const plant = `A = "[1.1 1; 0 0.5]"
Bd = "[1; 0]"
Bu = "[0; 1]"
Bp = "[0; 1]"
Dqu = 1
Cz = "[1 0]"
Cy = "[1 0]"
[[uncertainty]]
type = 'lti-norm-bounded'
rho_min = 0.5
filter_order = 1
bound = 0.75`
	robust := task(t, analysis.L2, plant)
	nominal, err := task(t, analysis.L2, strings.Replace(plant, "0.75", "1e-6", 1)).Run(t.Context())
	testkit.Check(t, err)
	loop := robust.Goal
	loop.Plant = loop.Plant.Close(nominal.Controller)
	if _, err := loop.Best(t.Context(), robust.Solver, 0); !errors.Is(err, analysis.ErrNotCertified) {
		t.Fatalf("the nominal controller gave %v", err)
	}
	r, err := robust.Run(t.Context())
	testkit.Check(t, err)
	g := robust.Goal.Plant.Close(r.Controller)
	for delta := -0.75; delta <= 0.75; delta += 0.125 {
		if pole := g.A.Add(g.Bp.Mul(g.Cq).Scale(delta)).SpectralRadius(); !(pole < 1) {
			t.Errorf("Δ = %g gives a pole of magnitude %g", delta, pole)
		}
	}
}

// The complementary sensitivity of a loop with the unstable pole a and one delay peaks at a or more,
// so a robust controller exists exactly if the bound on the input's error is below 1/a.
func TestRobustnessReachesItsTheoreticalLimit(t *testing.T) {
	r, err := task(t, analysis.L2, uncertainInput+fmt.Sprint(0.95/1.2)).Run(t.Context())
	testkit.Check(t, err)
	if r.Gamma < 1 {
		t.Errorf("γ is %g, below the first step's response", r.Gamma)
	}
	_, err = task(t, analysis.L2, uncertainInput+fmt.Sprint(1.05/1.2)).Run(t.Context())
	if !errors.Is(err, analysis.ErrNotCertified) || !strings.Contains(err.Error(), "the uncertainty is too large") {
		t.Errorf("beyond the limit: got %v", err)
	}
}

func TestHiddenUnstableModesAreNamed(t *testing.T) {
	for _, pole := range []string{"1.2", "1"} {
		plant := "A = '[" + pole + " 0; 0 0.5]'\nBd = '[1; 1]'\nCz = '[1 1]'\n"
		for want, rest := range map[string]string{
			"not stabilisable": "Bu = '[0; 1]'\nCy = '[1 1]'",
			"not detectable":   "Bu = '[1; 1]'\nCy = '[0 1]'",
		} {
			_, err := task(t, analysis.PeakToPeak, plant+rest).Run(t.Context())
			if !errors.Is(err, analysis.ErrNotCertified) || !strings.Contains(err.Error(), want) {
				t.Errorf("pole %s: got %v, want %q", pole, err, want)
			}
		}
	}
}
