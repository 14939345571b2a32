package synthesis_test

import (
	"fmt"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// deadTime is two slow lags behind a shift register, with one noisy sensor. Its z is the output and the input.
func deadTime(t *testing.T) lti.Plant {
	return task(t, analysis.L2, `
A = "[0.95 0 0 0 0 0.7; 0 0.93 0 -0.9 0 0; 0 0 0 0 0 0; 0 0 1 0 0 0; 0 0 0 1 0 0; 0 0 0 0 1 0]"
Bu = [0, 0, 1, 0, 0, 0]
Bd = "[0.005 0; 0 0; 0 0; 0 0; 0 0; 0 0]"
Cz = "[1 1 0 0 0 0; 0 0 0 0 0 0]"
Dzu = [0, 1]
Cy = [1, 1, 0, 0, 0, 0]
Dyd = [0, 0.01]`).Goal.Plant
}

// openLoop returns the goal's objective with K = 0.
func openLoop(t *testing.T, task synthesis.Task) float64 {
	n := task.Goal.Plant.Sizes()
	r, err := task.Certify(t.Context(), lti.Static(matrix.Zeros(n.U, n.Y)))
	testkit.Check(t, err)
	return r.Objective
}

func TestDeadTimeBeatsTheOpenLoop(t *testing.T) {
	g := deadTime(t)
	for _, goal := range []analysis.Problem{
		{Gain: analysis.L2, Plant: g}, {Gain: analysis.EnergyToPeak, Plant: g}, {Gain: analysis.PeakToPeak, Plant: g},
		{Gain: analysis.PeakToPeak, Plant: g, Tube: &analysis.Tube{Scale: 0.5}},
	} {
		t.Run(fmt.Sprintf("%s, tube %t", goal.Gain, goal.Tube != nil), func(t *testing.T) {
			task := synthesis.Task{Goal: goal, Quick: true, Solver: testkit.Solver(t)}
			r, err := task.Run(t.Context())
			testkit.Check(t, err)
			open := openLoop(t, task)
			t.Logf("%.5g against %.5g", r.Objective, open)
			if !(r.Objective < 0.97*open) {
				t.Errorf("the objective is %g, and K = 0 has %g", r.Objective, open)
			}
		})
	}
}

func TestABoundThatTheOpenLoopMeetsIsNotRefused(t *testing.T) {
	goal := analysis.Problem{Gain: analysis.PeakToPeak, Plant: deadTime(t)}
	task := synthesis.Task{Goal: goal, Quick: true, Solver: testkit.Solver(t)}
	// Hardly any other controller keeps the input this small.
	task.Channels = []synthesis.Channel{
		{Gain: analysis.PeakToPeak, Outputs: []int{0}, Bound: 1.001 * openLoop(t, task)},
		{Gain: analysis.L2, Outputs: []int{1}, Bound: 1e-6},
	}
	r, err := task.Run(t.Context())
	testkit.Check(t, err)
	for i, c := range task.Channels {
		if !(r.Channels[i].Gamma <= c.Bound) {
			t.Errorf("channel %d has the gain %g, above its bound %g", i+1, r.Channels[i].Gamma, c.Bound)
		}
	}
}

func TestWoodBerryBeatsTheOpenLoop(t *testing.T) {
	testenv.SkipUnlessLong(t)
	p, err := spec.Load(testenv.Data(t, "cases/plants/wood-berry.toml"))
	testkit.Check(t, err)
	goal := analysis.Problem{Gain: analysis.PeakToPeak, Plant: scheme.NewModel(p, scheme.Published).Plant}
	task := synthesis.Task{Goal: goal, Quick: true, Solver: testkit.Solver(t)}
	testkit.Near(t, "the open loop's gain", openLoop(t, task), 0.114, 0.005)
	r, err := task.Run(t.Context())
	testkit.Check(t, err)
	if r.Gamma > 0.07 {
		t.Errorf("γ is %g, want at most 0.07", r.Gamma)
	}
}
