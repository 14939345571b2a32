// Package synthesis designs output-feedback controllers that minimise a certified robust gain.
//
// Everything here only proposes controllers. Each one counts once package analysis has
// certified it, so a step that goes wrong numerically costs performance and never soundness.
package synthesis

import (
	"context"
	"errors"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Result is a controller with its certificate.
type Result struct {
	Controller lti.System
	*analysis.Solution
}

// Task is the search for a controller.
type Task struct {
	// Goal is the analysis whose objective is to be least. Its plant is the open loop.
	Goal   analysis.Problem
	Solver conic.Solver
	// Progress, if set, hears of each stage and the best objective so far, which is zero until there is one.
	Progress func(stage string, best float64)
}

func (t Task) report(stage string, best *Result) {
	switch {
	case t.Progress == nil:
	case best == nil:
		t.Progress(stage, 0)
	default:
		t.Progress(stage, best.Gamma)
	}
}

// closed returns the goal's analysis of the loop with k.
func (t Task) closed(k lti.System) analysis.Problem {
	p := t.Goal
	p.Plant = p.Plant.Close(k)
	return p
}

// analyse certifies k at its best rate.
func (t Task) analyse(ctx context.Context, k lti.System, hint float64) (*Result, error) {
	s, err := t.closed(k).Best(ctx, t.Solver, hint)
	if err != nil {
		return nil, err
	}
	return &Result{k, s}, nil
}

// analyseAt certifies k at the given rate.
func (t Task) analyseAt(ctx context.Context, k lti.System, rho float64) (*Result, error) {
	s, err := t.closed(k).Solve(ctx, t.Solver, rho)
	if err != nil {
		return nil, err
	}
	return &Result{k, s}, nil
}

// withUncertainty returns the task with Δ scaled by the given fraction.
func (t Task) withUncertainty(fraction float64) Task {
	g := &t.Goal.Plant
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Scale(fraction), g.Dqp.Scale(fraction), g.Dzp.Scale(fraction), g.Dyp.Scale(fraction)
	return t
}

// better returns whichever result has the lesser objective. Either may be nil.
func better(a, b *Result) *Result {
	if a == nil || b != nil && b.Objective < a.Objective {
		return b
	}
	return a
}

// fatal returns err unless it only says that a candidate was not certified.
func fatal(err error) error {
	if errors.Is(err, analysis.ErrNotCertified) {
		return nil
	}
	return err
}
