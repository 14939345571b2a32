package builtin

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

var errNotFinite = errors.New("the problem holds a NaN, an infinity, or numbers too far apart to scale")

// workspace implements driver.Workspace.
type workspace struct {
	judge
	problem *conic.Problem
	// engine solves either the problem or, unless that is nil, its dual. With semidefinite cones
	// the choice depends on the numbers, so each Solve makes it anew.
	engine       *engine
	dual         *presolve.Dual
	dualSolution conic.Solution
	matrices     bool
}

func newWorkspace(p *conic.Problem, o options) (driver.Workspace, error) {
	w := &workspace{
		judge:    judge{options: o, checker: conic.NewChecker(p), best: newSolution(p), trial: newSolution(p)},
		problem:  p,
		matrices: slices.ContainsFunc(p.Cones, func(c conic.Cone) bool { return c.Kind == conic.Semidefinite && c.Size > 1 }),
	}
	w.restore = w.restoreCandidate
	if w.matrices {
		return w, nil
	}
	if err := w.choose(p); err != nil {
		return nil, err
	}
	return w, nil
}

// choose sets the engine for p, which is the problem or a variant with another cost.
func (w *workspace) choose(p *conic.Problem) (err error) {
	if w.dual = presolve.Dualise(p); w.dual != nil {
		p = &w.dual.Problem
		w.dualSolution = newSolution(p)
	}
	w.engine, err = newEngine(p, w.options)
	return err
}

// Solve implements driver.Workspace.
func (w *workspace) Solve(ctx context.Context) (*conic.Solution, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	set := ipm.Settings{Tolerance: w.tolerance, MaxIterations: w.maxIterations, Log: w.log}
	if w.timeLimit > 0 {
		set.Deadline = time.Now().Add(w.timeLimit)
	}
	w.reset()
	err := w.run(ctx, set)
	if err == nil && w.best.Status == conic.Unbounded {
		// A ray proves unboundedness only if some point is feasible.
		w.feasibility = true
		err = w.run(ctx, set)
	}
	if err != nil {
		return nil, err
	}
	return &w.best, nil
}

func (w *workspace) run(ctx context.Context, set ipm.Settings) error {
	if w.matrices {
		p := *w.problem
		if w.feasibility {
			p.Q = make([]float64, len(p.Q))
		}
		if err := w.choose(&p); err != nil {
			return err
		}
	}
	if !w.engine.program.Load() {
		return errNotFinite
	}
	if w.feasibility && !w.matrices {
		clear(w.engine.program.Q)
	}
	set.MaxIterations -= w.best.Iterations
	stop, iterations, err := w.engine.run(ctx, &w.judge, set)
	w.best.Iterations += iterations
	if !w.feasibility {
		w.best.Stop = stop
	}
	return err
}

func (w *workspace) restoreCandidate(sol *conic.Solution, c ipm.Candidate) {
	inner := sol
	if w.dual != nil {
		inner = &w.dualSolution
	}
	inner.Status = c.Claim
	w.engine.program.Restore(inner.X, inner.Z, c.X, c.Z, c.Factor)
	if w.dual != nil {
		w.dual.Restore(sol, inner)
	}
}

// Close implements driver.Workspace.
func (w *workspace) Close() error { return nil }
