package design_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestOrdinaryPlantsReachTheirCosts(t *testing.T) {
	for name, cost := range map[string]float64{
		"afti16": 94827, "cartpole": 271.75, "fast-mass": 173.7, "wood-berry": 2.735,
		"box-disturbance": 0, "lopsided-limits": 0, "on-the-limit": 0,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := spec.Load(testenv.Data(t, "cases/plants/"+name+".toml"))
			testkit.Check(t, err)
			d := run(t, p)
			if cost > 0 {
				testkit.Near(t, "the cost", undisturbed(t, d, 2000).Cost, cost, 0.02)
			}
			if fallbacks := extremes(t, d, 4, 60); fallbacks > 0 {
				t.Errorf("%d steps fell back", fallbacks)
			}
		})
	}
}

func TestPublicPlantsAreCertified(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Data(t, "benchmarks/mpc"), "*.toml"))
	if err != nil || len(files) != 25 {
		t.Fatalf("found %d problems: %v", len(files), err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			p, err := spec.Load(file)
			testkit.Check(t, err)
			if len(p.States) > 12 {
				testenv.SkipUnlessLong(t)
			}
			extremes(t, run(t, p), 3, 40)
		})
	}
}

const unitMass = `
plant = {time = "continuous", sample_time = 0.01, A = "[0 1; 0 0]", Bu = [0, 1], Bd = [0, 1], Cy = "[1 0; 0 1]"}
disturbance = {peak = 0.01}
mpc = {horizon = 10, Q = "[1 0; 0 1]", R = 1}
initial = {estimate = [1, 0]}
`

// In continuous time, the LQ cost of a unit mass from a unit offset is √3.
func TestLimitsThatNeverBindLeaveTheLQOptimum(t *testing.T) {
	for name, overrides := range map[string][]string{
		"none":            nil,
		"none with scale": {"disturbance.scale=1"},
		"loose":           {"constraint=[{signal='u1', min=-5, max=5}]"},
		"nothing unknown": {"constraint=[{signal='u1', min=-5, max=5}]", "disturbance.peak=0"},
		"very wide":       {"constraint=[{signal='u1', min=-1e17, max=1e17}, {signal='x1', min=-1e17, max=1e17}]"},
		"lopsided":        {"constraint=[{signal='x1', min=-0.1, max=1e9}]"},
	} {
		t.Run(name, func(t *testing.T) {
			d := run(t, testkit.Problem(t, unitMass, overrides...))
			testkit.Near(t, "the cost", undisturbed(t, d, 1500).Cost, math.Sqrt(3)/0.01, 0.005)
			extremes(t, d, 2, 200)
		})
	}
}

func TestAFarLimitChangesNothing(t *testing.T) {
	for _, scale := range [][]string{nil, {"disturbance.scale=0.05"}} {
		cost := func(far string) float64 {
			limits := fmt.Sprintf("constraint=[{name='x', C=1, min=-0.05 %s}, {name='u', Du=1, min=-0.2 %[1]s}]", far)
			d := run(t, testkit.Problem(t, lag, append(scale, limits)...))
			if fallbacks := extremes(t, d, 3, 30); fallbacks > 0 {
				t.Errorf("%v%s: %d steps fell back", scale, far, fallbacks)
			}
			return undisturbed(t, d, 50).Cost
		}
		for _, far := range []string{", max=1e6", ", max=1e17"} {
			testkit.Near(t, fmt.Sprint("the cost with ", scale, far), cost(far), cost(""), 1e-4)
		}
	}
}

func TestAKnownStartOnALimitIsAccepted(t *testing.T) {
	uncertain := []string{"plant.Bp=1", "plant.Cq=1", "uncertainty=[{type='parameter', min=-0.01, max=0.01}]"}
	for name, overrides := range map[string][]string{
		"exact": nil, "uncertain": uncertain, "by the paper": append(uncertain, "disturbance.scale=0.05"),
	} {
		t.Run(name, func(t *testing.T) {
			d := run(t, testkit.Problem(t, lag, append(overrides, "constraint.x.max=0.7", "initial.estimate=[0.7]")...))
			if fallbacks := extremes(t, d, 3, 20); fallbacks > 0 {
				t.Errorf("%d steps fell back", fallbacks)
			}
		})
	}
}

func TestAGivenEstimatorIsUsedOrRefused(t *testing.T) {
	given := []string{
		"plant.Bp=1", "plant.Cq=1", "uncertainty=[{type='sector', min=-0.01, max=0.01}]", "controller.D=-0.4",
		"initial.estimate=[0.9]",
	}
	for _, scale := range []string{"disturbance={peak=0.01}", "disturbance={peak=0.01, scale=0.05}"} {
		d := run(t, testkit.Problem(t, lag, append(given, scale, "estimator={A=0.3, B=0.1, C=0.2, D=0.9}")...))
		if l := content(t, d).Estimator; l == nil || l.A.At(0, 0) != 0.3 {
			t.Errorf("%s: the estimator is %+v", scale, l)
		}
		extremes(t, d, 6, 30)
		p := testkit.Problem(t, lag, append(given, scale, "estimator={A=1.2, B=0.1, C=0.2, D=0.9}")...)
		_, err := design.Run(t.Context(), p, design.Options{})
		if !refused(err) || !strings.Contains(err.Error(), "the given estimator") {
			t.Errorf("%s: an unstable estimator gave %v", scale, err)
		}
	}
}

// The bounds are 1 % above the costs that released designs have.
func TestExamplesKeepTheirCosts(t *testing.T) {
	for name, cost := range map[string]float64{
		"four-tanks": 47.62, "pendulum": 353.13, "position-only": 963.92, "servo": 720.06, "shuttle": 154.48,
	} {
		if got := stated(t, designed(t, name)).Cost; got > 1.01*cost {
			t.Errorf("%s costs %g, want at most 1 %% over %g", name, got, cost)
		}
	}
}
