// Package sim simulates a design in closed loop with its plant, under a stated or sampled scenario.
// It knows the controller only by its inputs and outputs, so it tests the design's own model too.
package sim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Errors that end a run early.
var (
	// ErrIllPosed means that the scenario's Δ and the plant's Dqp do not determine p.
	ErrIllPosed = truth.ErrIllPosed
	// ErrDiverged means that a signal has grown beyond 1e100 or is not a number.
	ErrDiverged = truth.ErrDiverged
)

// Run simulates a new controller of the design on the problem's discrete plant.
//
// A violated limit is part of the result, and no error. If the run ends early, the result holds
// the steps before the error. It is nil only if the run could not start.
func Run(ctx context.Context, d *mpc.Design, s Scenario) (*Result, error) {
	if err := s.fits(d.Problem()); err != nil {
		return nil, err
	}
	c, err := mpc.NewController(d)
	if err != nil {
		return nil, err
	}
	r, err := simulate(ctx, d.Problem(), c.Step, s)
	r.Usage = c.Usage()
	return r, errors.Join(err, c.Close())
}

// control turns a measurement into a move.
type control func(y []float64) (mpc.Move, error)

func simulate(ctx context.Context, p *spec.Problem, c control, s Scenario) (*Result, error) {
	r, g := newResult(p), truth.NewPlant(p.Discrete(), p.Multipliers(), s.Delta, s.X0)
	r.Excesses, r.Unchecked = s.checkDeltas(p)
	r.Excesses = append(s.excesses(p), r.Excesses...)
	d := make([]float64, p.Plant.Sizes().D)
	for t := range s.Steps {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		if t < s.Disturbance.Rows() {
			d = s.Disturbance.Row(t)
		}
		step, err := closeLoop(g, c, d)
		if err != nil {
			return r, fmt.Errorf("step %d: %w", t, err)
		}
		r.add(p, step)
		r.Void = step.void
	}
	return r, nil
}

// closeLoop takes one step, and returns its signals.
func closeLoop(g *truth.Plant, c control, d []float64) (Step, error) {
	y, err := g.Measure(d)
	if err != nil {
		return Step{}, err
	}
	start := time.Now()
	move, err := c(y)
	elapsed := time.Since(start)
	if err != nil {
		return Step{}, err
	}
	s := Step{
		X: g.X, Y: y, U: slices.Clone(move.U), D: slices.Clone(d),
		Center: slices.Clone(move.Center), HalfWidth: slices.Clone(move.HalfWidth),
		Nu: move.Nu, PlanCost: move.Cost, Iterations: move.Iterations, Status: move.Status, Reason: move.Reason, void: move.Void, Time: elapsed,
	}
	s.P, err = g.Advance(d, s.U)
	return s, err
}
