package design_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// compareSolvers replays a run on a loop, and holds each plan of the stage-wise solver to the optimum
// of the DSL's program. It returns how many it has compared.
func compareSolvers(t *testing.T, l *online.Loop, state *online.State, steps []sim.Step) (compared int) {
	chain, err := backends.New(backends.Config{})
	testkit.Check(t, err)
	reference, err := program.New(l, program.Form{Blends: l.Observer != nil})
	testkit.Check(t, err)
	r, want := program.NewRunner(l, chain), l.NewPlan()
	r.State = state
	for k, step := range steps {
		y, u := floats.SubTo(make([]float64, len(step.Y)), step.Y, l.Origin.Y), make([]float64, len(step.U))
		floats.SubTo(state.Setpoint, step.Setpoint, l.Origin.Outputs)
		iterations, reason := r.Propose(u, y, time.Time{})
		if reason != nil {
			t.Errorf("step %d: %v", k, reason)
		}
		if iterations > 0 && k%3 == 0 {
			testkit.Check(t, reference.Set(state.Predicted, state.Estimated(), state.Safe.Steady))
			solution, err := chain.Solve(t.Context(), reference.Problem())
			if err == nil && solution.Status == conic.Optimal && reference.Read(want, solution) == nil {
				l.Evaluate(want, state.Predicted, state.Estimated())
				testkit.Near(t, fmt.Sprint("the cost at step ", k), l.CostUnit()+state.Safe.Cost,
					l.CostUnit()+want.Cost, 2e-5)
				compared++
			}
		}
		if l.Open {
			floats.SubTo(u, step.U, l.Origin.U)
		}
		state.Advance(u, y)
	}
	return compared
}

func TestTheStagewiseSolverFindsTheProgramsOptimum(t *testing.T) {
	var compared atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d plans were compared", compared.Load())
		if compared.Load() < 2*int64(*plants) {
			t.Error("too few steps needed a solver")
		}
	})
	for seed := range *plants / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			text, overrides := randomProblem(seed), []string{"simulation.steps=24"}
			if seed%4 == 3 {
				text = randomContinuous(seed)
			}
			tight := testkit.Problem(t, text).Constraints[0]
			switch {
			case seed%7 == 6 && seed%4 != 3:
				// This keeps the paper's procedure.
				overrides = append(overrides, "constraint.1.min=-0.3", "constraint.1.max=0.3")
			case seed%6 > 0:
				overrides = append(overrides,
					fmt.Sprintf("output=[{name='o', C=%q, range=[-0.5, 0.9]}]", fmt.Sprint(tight.C.Data())))
			default:
				overrides = append(overrides, "constraint.u1.max_change=0.03")
			}
			if seed%5 == 1 {
				overrides = append(overrides, "constraint.1.soft=true")
			}
			d, err := design.Run(t.Context(), testkit.Problem(t, text, overrides...), design.Options{})
			if refused(err) {
				return
			}
			testkit.Check(t, err)
			s, err := sim.Sample(d.Problem(), seed, true)
			testkit.Check(t, err)
			file, steps := content(t, d), simulate(t, d, s).Steps
			l, err := certified.Assemble(file)
			testkit.Check(t, err)
			compared.Add(int64(compareSolvers(t, l, l.FirstState(file.FirstPlan, file.FirstSteady), steps)))
			if l, err := certified.Uncertified(d.Problem()); err == nil {
				compared.Add(int64(compareSolvers(t, l, l.NewState(l.Origin.Estimate, l.Origin.Input), steps)))
			}
		})
	}
}
