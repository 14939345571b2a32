package design_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// withRandomEstimator returns the problem of a design, with that design's controller and an arbitrary estimator given.
func withRandomEstimator(t *testing.T, rng *rand.Rand, d *file) *spec.Problem {
	p, err := d.Problem.With()
	testkit.Check(t, err)
	g := p.Discrete().Close(d.Controller)
	// The estimate is a share of what a gain of the right size gives.
	spread, err := statespace.Reachability(g.A, matrix.HStack(g.Bu, g.Bd))
	testkit.Check(t, err)
	gain, err := statespace.Lift(g.Cy.Mul(spread).Mul(g.Cy.T()), 0.1).Solve(g.Cy.Mul(spread))
	testkit.Check(t, err)
	eye := matrix.Identity(g.Cy.Rows())
	p.Controller = &d.Controller
	p.Estimator = &lti.System{
		A: eye.Scale(0.3 * rng.Float64()), B: eye, C: gain.T().Scale(0.2 * rng.NormFloat64()),
		D: gain.T().Scale(rng.Float64()),
	}
	return p
}

// The tubes hold for any moves and any ν, so both are drawn at random, and no limit needs to bind.
func TestRandomRestartsKeepTheErrorInItsTube(t *testing.T) {
	var designs, restarts atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d designs restarted %d times", designs.Load(), restarts.Load())
		if *plants > 20 && (designs.Load() < int64(*plants) || restarts.Load() < 50*designs.Load()) {
			t.Error("too few designs have an estimator, or too few steps use it")
		}
	})
	for seed := range *plants {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng, p := rand.New(rand.NewPCG(seed, 8)), testkit.Problem(t, randomProblem(seed), "design.estimator=true")
			p.Disturbance.Scale = 0
			own, err := design.WithObserver(t.Context(), testkit.Solver(t), p)
			if refused(err) {
				return
			}
			testkit.Check(t, err)
			verified, checks := certified.Verify(own)
			if verified == nil {
				t.Fatalf("the design fails its verification: %+v", checks)
			}
			all := []*certified.Design{verified}
			given, err := design.Run(t.Context(), withRandomEstimator(t, rng, own), design.Options{})
			if !refused(err) {
				testkit.Check(t, err)
				all = append(all, (*certified.Design)(given))
			}
			for _, d := range all {
				designs.Add(1)
				for run := range 4 + len(p.Constraints) {
					s, err := sim.Sample(p, uint64(run), true)
					testkit.Check(t, err)
					s.Steps = 30
					if run >= 4 {
						aimAt(&s, p, own.Controller, run-4)
					}
					restarts.Add(restartAtRandom(t, rng, d, s))
				}
			}
		})
	}
}

func restartAtRandom(t *testing.T, rng *rand.Rand, d *certified.Design, s sim.Scenario) (restarts int64) {
	p, l := d.File().Problem, d.Loop()
	plant, state := truth.NewPlant(p.Discrete(), p.Multipliers(), s.Delta, s.X0), l.FirstState(d.File().FirstPlan, nil)
	units, u, size := l.MoveUnits(), make([]float64, len(p.Inputs)), 0.1*float64(rng.IntN(2))
	for k := range s.Steps {
		x, disturbance := plant.X, s.Disturbance.Row(k)
		y, err := plant.Measure(disturbance)
		testkit.Check(t, err)
		testkit.Check(t, state.CheckMeasured(y))
		state.Measure(y)
		plan := state.Safe
		plan.Nu = []float64{0, 0, 1, rng.Float64()}[rng.IntN(4)]
		for j, unit := range units {
			plan.Moves.Set(0, j, size*unit*rng.NormFloat64())
		}
		if plan.Nu < 1 && &state.Estimated().State[0] != &state.Predicted.State[0] {
			restarts++
		}
		l.Evaluate(plan, state.Predicted, state.Estimated())
		state.Input(u, y)
		state.Advance(u, y)
		output, err := plant.Advance(disturbance, u)
		testkit.Check(t, err)
		for i, c := range p.Constraints {
			value := floats.Dot(c.C.Data(), x) + floats.Dot(c.Dp.Data(), output) +
				floats.Dot(c.Dd.Data(), disturbance) + floats.Dot(c.Du.Data(), u)
			if miss := math.Abs(value/l.Bounds[i].Unit - plan.Centers.At(0, i)); miss > plan.HalfWidths.At(0, i)+1e-10 {
				t.Fatalf("step %d: %s is %g from its center, and its tube has the half-width %g",
					k, c.Name, miss, plan.HalfWidths.At(0, i))
			}
		}
	}
	return restarts
}
