// Package sim simulates a design in closed loop with its plant, under a stated or sampled scenario.
// It knows the controller only by its inputs and outputs, so it tests the design's own model too.
package sim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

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

// Run simulates a new controller of the design on the problem's plant, and integrates a continuous one.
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
	r, err := simulate(ctx, d.Problem(), c, s)
	r.Usage = c.Usage()
	return r, errors.Join(err, c.Close())
}

// RunWith is Run for any controller of a checked problem, such as one on other hardware.
// Its moves need only U. The tubes are tested if they have Center and HalfWidth too.
func RunWith(ctx context.Context, p *spec.Problem, c Controller, s Scenario) (*Result, error) {
	if err := s.fits(p); err != nil {
		return nil, err
	}
	return simulate(ctx, p, c, s)
}

// Controller turns measurements and set points into moves, in the user's units.
type Controller interface {
	Step(y []float64) (mpc.Move, error)
	SetSetpoint(values []float64) error
}

// loop is a plant under a controller. The plant counts from the operating point, and the controller does not.
type loop struct {
	plant      *plant
	controller Controller
	origin     spec.OperatingPoint
}

func simulate(ctx context.Context, p *spec.Problem, c Controller, s Scenario) (*Result, error) {
	r, origin := newResult(p), p.Origin()
	l := loop{newPlant(p, s), c, origin}
	r.Excesses, r.Unchecked = s.checkDeltas(p)
	r.Excesses = append(s.excesses(p), r.Excesses...)
	r.Parameters = s.parameters(p)
	var setpoint []float64
	for _, o := range p.Outputs {
		setpoint = append(setpoint, o.Setpoint)
	}
	d, changes, scores := make([]float64, p.Plant.Sizes().D), s.Setpoints, newScorer(p)
	for t := range s.Steps {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		if t < s.Disturbance.Rows() {
			d = s.Disturbance.Row(t)
		}
		for ; len(changes) > 0 && changes[0].Step <= t; changes = changes[1:] {
			setpoint = slices.Clone(changes[0].Value)
			if err := c.SetSetpoint(setpoint); err != nil {
				return r, fmt.Errorf("step %d: %w", t, err)
			}
		}
		next := d
		if t+1 < s.Disturbance.Rows() {
			next = s.Disturbance.Row(t + 1)
		}
		step, err := l.step(d, next)
		if err != nil {
			return r, fmt.Errorf("step %d: %w", t, err)
		}
		step.Setpoint = setpoint
		scores.add(r, step)
		r.Void = step.void
	}
	return r, nil
}

// step takes one step, and returns its signals.
func (l loop) step(d, next []float64) (Step, error) {
	y, late, err := l.plant.measure(d)
	if err != nil {
		return Step{}, err
	}
	floats.Add(y, l.origin.Y)
	start := time.Now()
	move, err := l.controller.Step(y)
	elapsed := time.Since(start)
	if err != nil {
		return Step{}, err
	}
	if len(move.U) != len(l.origin.U) {
		return Step{}, fmt.Errorf("the controller gave %d inputs, but the plant has %d", len(move.U), len(l.origin.U))
	}
	s := Step{
		X: floats.AddTo(slices.Clone(l.origin.X), l.origin.X, l.plant.X), Y: y, U: slices.Clone(move.U),
		D:      slices.Clone(d),
		Center: slices.Clone(move.Center), HalfWidth: slices.Clone(move.HalfWidth), Target: slices.Clone(move.Target),
		Nu: move.Nu, PlanCost: move.Cost, Iterations: move.Iterations, Status: move.Status, Reason: move.Reason,
		void: move.Void, Time: elapsed, late: late,
	}
	s.P, err = l.plant.advance(d, next, difference(s.U, l.origin.U))
	return s, err
}

func difference(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }
