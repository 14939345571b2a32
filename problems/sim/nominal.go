package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var errSoftened = errors.New("no nominal plan keeps the limits, so they were softened")

// RunNominal is Run for an MPC with the problem's horizon, cost, limits and solvers, but without tubes.
// It plans for p = 0 and d = 0 from the estimate of a Kalman filter, and guarantees nothing. It is the
// MPC that a controller becomes once its guarantee is void.
//
// Where it finds no plan, it softens the limits that involve a state, and the step's status is
// mpc.Fallback. Every HalfWidth is +Inf.
func RunNominal(ctx context.Context, p *spec.Problem, s Scenario) (*Result, error) {
	if err := errors.Join(scheme.Admit(p), s.fits(p)); err != nil {
		return nil, err
	}
	chain, err := backends.New(p.Solver)
	if err != nil {
		return nil, err
	}
	l, err := certified.Uncertified(p)
	if err != nil {
		return nil, fmt.Errorf("the nominal MPC: %w", err)
	}
	runner := program.NewRunner(l, chain)
	runner.State = l.NewState(l.Origin.Estimate, l.Origin.Input)
	r, err := simulate(ctx, p, nominal{runner, p}, s)
	r.Usage = chain.Usage()
	return r, errors.Join(err, runner.Close())
}

type nominal struct {
	*program.Runner
	problem *spec.Problem
}

func (c nominal) SetSetpoint(values []float64) error {
	floats.SubTo(c.State.Setpoint, values, c.Loop.Origin.Outputs)
	return nil
}

func (c nominal) Step(y []float64) (mpc.Move, error) {
	origin, n := c.Loop.Origin, len(c.problem.Constraints)
	y, u := difference(y, origin.Y), make([]float64, len(origin.U))
	move := mpc.Move{
		Status: mpc.Optimal, Center: make([]float64, n), HalfWidth: slices.Repeat([]float64{math.Inf(1)}, n),
	}
	move.Iterations, move.Reason = c.Propose(u, y, time.Time{})
	if move.Reason == nil && c.softened() {
		move.Reason = errSoftened
	}
	if move.Reason != nil {
		move.Status = mpc.Fallback
	}
	for j, target := range c.State.Safe.Target {
		move.Target = append(move.Target, origin.Outputs[j]+target+c.State.Bias[j])
	}
	c.State.Confine(u)
	c.State.Advance(u, y)
	move.U = floats.AddTo(u, u, origin.U)
	return move, nil
}

// softened reports whether the plan passes a hard limit of the problem at a stage that it can change.
func (c nominal) softened() bool {
	for i, constraint := range c.problem.Constraints {
		for k := 1; k < c.Loop.Stages() && !constraint.Soft; k++ {
			if c.Loop.Bounds[i].Margin(c.State.Safe.Centers.At(k, i), 0) < 0 {
				return true
			}
		}
	}
	return false
}
