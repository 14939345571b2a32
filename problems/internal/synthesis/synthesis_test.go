package synthesis_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var gains = []analysis.Gain{analysis.PeakToPeak, analysis.EnergyToPeak, analysis.L2}

func task(t *testing.T, gain analysis.Gain, plant string) synthesis.Task {
	p := testkit.Problem(t, "[disturbance]\npeak = 1\n[plant]\ntime = 'discrete'\n"+plant)
	return synthesis.Task{
		Goal: analysis.Problem{Gain: gain, Plant: p.Discrete(), Blocks: p.Multipliers()}, Solver: testkit.Solver(t),
	}
}

// No controller can keep d from reaching x for one step, and the dead-beat one allows no more.
func TestScalarPlantReachesTheDeadBeatGain(t *testing.T) {
	for _, gain := range gains {
		for _, unit := range []float64{1, 1e5} {
			r, err := task(t, gain, fmt.Sprintf("A = 1.5\nBd = %e\nBu = %e\nCz = 3\nCy = %[1]e", 2*unit, 1/unit)).
				Run(t.Context())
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

// gainRange is x⁺ = 2x + δu + d, which lacks the range of δ. No input acts on it without Δ.
const gainRange = "A = 2\nBd = 1\nBu = 0\nBp = 1\nDqu = 1\nCz = 1\nCy = 1\n[[uncertainty]]\ntype = 'sector'\n"

// The poles 2 − kδ fit into the unit circle exactly if the ends of δ's range differ by less than a factor of 3.
func TestUncertaintyThatExcludesZero(t *testing.T) {
	r, err := task(t, analysis.L2, gainRange+"min = 1\nmax = 2.5").Run(t.Context())
	testkit.Check(t, err)
	testkit.Near(t, "γ", r.Gamma, 7, 0.01)

	_, err = task(t, analysis.L2, gainRange+"min = 1\nmax = 6").Run(t.Context())
	large, ok := errors.AsType[*synthesis.UncertaintyError](err)
	if !ok || !large.Centered || large.Fraction < 0.66 || large.Fraction >= 0.7 {
		t.Errorf("got %v, want just under 0.7 of the range about its middle", err)
	}
}

func TestTheFractionThatIsNamedWorks(t *testing.T) {
	for _, gain := range []analysis.Gain{analysis.L2, analysis.PeakToPeak} {
		_, err := task(t, gain, uncertainInput+"2").Run(t.Context())
		large, ok := errors.AsType[*synthesis.UncertaintyError](err)
		if limit := 1 / (2 * 1.2); !ok || large.Fraction > limit || large.Fraction < 0.93*limit {
			t.Fatalf("%s: got %v, want a fraction just under %g", gain, err, limit)
		}
		smaller := task(t, gain, uncertainInput+fmt.Sprint(2*large.Fraction))
		smaller.Quick = true
		_, err = smaller.Run(t.Context())
		testkit.Check(t, err)
	}
}

// doubleIntegrator has an input whose gain is uncertain by 30 %, and lacks its outputs and sensors.
const doubleIntegrator = `A = "[1 0.001; 0 1]"
Bd = "[0; 0.001]"
Bu = "[0; 0.001]"
Bp = "[0; 0.001]"
Dqu = 1
%s
[[uncertainty]]
type = 'parameter'
min = -0.3
max = 0.3`

// The feedthrough keeps γ at 1 or more, which a gain of ten nearly reaches. Dead-beat control takes 10⁶.
func TestNoNeedlesslyHighGain(t *testing.T) {
	uncertain := fmt.Sprintf(doubleIntegrator, "Cz = '[1 0; 0 0]'\nDzd = '[0; 1]'\nCy = '[1 0]'")
	certain := strings.NewReplacer("Bp = \"[0; 0.001]\"", "", "Dqu = 1", "").Replace(strings.Split(uncertain, "[[")[0])
	for _, plant := range []string{certain, uncertain} {
		for _, gain := range gains {
			r, err := task(t, gain, plant).Run(t.Context())
			testkit.Check(t, err)
			if size := r.Controller.D.Norm(); r.Gamma > 1.002 || size > 1e4 {
				t.Errorf("%s: γ is %g with a direct gain of %g", gain, r.Gamma, size)
			}
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	const signals = "Cz = '[1 0; 0 0]'\nDzu = '[0; 0.3]'\nCy = '[1 0]'\nDyd = 0.05"
	plain := task(t, analysis.L2, fmt.Sprintf(doubleIntegrator, signals))
	plain.Quick = true
	want, err := plain.Run(t.Context())
	testkit.Check(t, err)
	if _, open := analysis.WithPole(want.Problem.Blocks, 0); open {
		t.Error("the result's filter has no chosen pole")
	}
	g := statespace.DiagonalBasis([]float64{1e-4, 3e3}).Plant(plain.Goal.Plant)
	g.Bu, g.Dqu, g.Dzu = g.Bu.Scale(1e5), g.Dqu.Scale(1e5), g.Dzu.Scale(1e5)
	g.Cy, g.Dyd = g.Cy.Scale(7e3), g.Dyd.Scale(7e3)
	g.Cz, g.Dzu = g.Cz.Scale(1e-3), g.Dzu.Scale(1e-3)
	plain.Goal.Plant = g
	got, err := plain.Run(t.Context())
	testkit.Check(t, err)
	testkit.Near(t, "γ", got.Gamma, 1e-3*want.Gamma, 0.01)
}

func TestIdleAndRedundantSignals(t *testing.T) {
	for plant, want := range map[string]float64{
		"A = 1.2\nBd = 1\nBu = '[1 2 0]'\nCz = 1\nCy = '[1; 3; 0]'": 1,
		"A = 0.5\nBd = 1\nBu = 0\nCz = 1\nCy = 1":                   2,
		"A = 0.5\nBd = 1\nBu = 1\nCz = 1\nCy = 0":                   2,
		"A = 1.2\nBd = 0\nBu = 1\nCz = 1\nCy = 1":                   0,
	} {
		r, err := task(t, analysis.L2, plant).Run(t.Context())
		testkit.Check(t, err)
		if math.Abs(r.Gamma-want) > 0.01 {
			t.Errorf("%q: γ is %g, want %g", plant, r.Gamma, want)
		}
	}
}

// The bounds are those of Schwenkel, Köhler, Müller, Scherer and Allgöwer, arXiv:2503.22429, Example 2.
func TestTwoParametersBeatsThePublishedGains(t *testing.T) {
	testenv.SkipUnlessLong(t)
	p, err := spec.Load(testenv.Data(t, "cases/two-parameters.toml"))
	testkit.Check(t, err)
	for gain, published := range map[analysis.Gain]float64{
		analysis.L2: 37.469, analysis.EnergyToPeak: 34.066, analysis.PeakToPeak: 54.292,
	} {
		t.Run(string(gain), func(t *testing.T) {
			t.Parallel()
			goal := analysis.Problem{Gain: gain, Plant: p.Discrete(), Blocks: p.Multipliers()}
			r, err := synthesis.Task{Goal: goal, Solver: testkit.Solver(t)}.Run(t.Context())
			testkit.Check(t, err)
			t.Logf("γ = %.5g at order %d", r.Gamma, r.Controller.Order())
			goal.Plant = goal.Plant.Close(r.Controller)
			verdict, err := goal.Verify(r.Gains, r.Witness)
			testkit.Check(t, err)
			if !verdict.OK() || r.Gamma > published {
				t.Errorf("γ is %g, want at most %g; its certificate holds: %t", r.Gamma, published, verdict.OK())
			}
		})
	}
}
