package builtin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/ipm"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

var errNotFinite = errors.New("the problem holds a NaN, an infinity, or numbers too far apart to scale; " +
	"check its data and units")

// workspace implements driver.Workspace.
type workspace struct {
	problem  *conic.Problem
	matrices bool // whether the problem has semidefinite cones
	options  options
	acceptor acceptor

	// engine solves the problem's dual if that is not nil, and else the problem. With
	// semidefinite cones the choice depends on the numbers, so each run makes it anew.
	engine       *engine
	dual         *presolve.Dual
	dualSolution conic.Solution
}

func newWorkspace(p *conic.Problem, o options) (driver.Workspace, error) {
	matrices := slices.ContainsFunc(p.Cones, func(c conic.Cone) bool {
		return c.Kind == conic.Semidefinite && c.Size > 1
	})
	if matrices && o.algebra == "sparse" {
		return nil, fmt.Errorf("%w: linear_algebra \"sparse\" cannot take semidefinite cones; use \"auto\"",
			driver.ErrOption)
	}
	w := &workspace{problem: p, matrices: matrices, options: o}
	w.acceptor = acceptor{
		standard: newStandard(o.tolerance, matrices), checker: conic.NewChecker(p), log: o.log,
		restore: w.restore, best: newSolution(p), trial: newSolution(p),
	}
	if !matrices {
		var err error
		w.engine, err = newEngine(p, o)
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

// Solve implements driver.Workspace.
func (w *workspace) Solve(ctx context.Context) (*conic.Solution, error) {
	return w.SolveWith(ctx, driver.Hint{})
}

// SolveWith implements driver.HintedWorkspace. It keeps the deadline, and has no use for a guess.
func (w *workspace) SolveWith(ctx context.Context, hint driver.Hint) (*conic.Solution, error) {
	deadline := hint.Deadline
	if limit := w.options.timeLimit; limit > 0 && (deadline.IsZero() || time.Until(deadline) > limit) {
		deadline = time.Now().Add(limit)
	}
	w.acceptor.reset()
	sol := &w.acceptor.best
	stop, err := w.run(ctx, presolve.Largest, deadline)
	if err == nil && stop == conic.Stalled && (sol.Status == conic.Failed || sol.Status == conic.Inaccurate) {
		stop, err = w.run(ctx, presolve.Geometric, deadline)
		if errors.Is(err, errNotFinite) {
			stop, err = conic.Stalled, nil
		}
	}
	if stop == conic.Stalled && (sol.Status == conic.Infeasible || sol.Status == conic.Unbounded) {
		stop = conic.Converged // the certificate holds, though no sharper one was found
	}
	if err == nil && sol.Status == conic.Unbounded {
		// A ray shows unboundedness only if some point is feasible.
		w.acceptor.onlyFeasibility = true
		stop, err = w.run(ctx, presolve.Largest, deadline)
	}
	if err != nil {
		return nil, err
	}
	sol.Stop = stop
	return sol, nil
}

// run makes one attempt at the problem, with the iterations that are left.
func (w *workspace) run(ctx context.Context, balance presolve.Balance, deadline time.Time) (conic.Stop, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if w.matrices {
		if err := w.chooseEngine(); err != nil {
			return 0, err
		}
	}
	if !w.engine.program.Load(balance) {
		return 0, errNotFinite
	}
	if w.acceptor.onlyFeasibility && !w.matrices {
		clear(w.engine.program.Q)
	}
	stop, iterations, err := w.engine.run(ctx, &w.acceptor, w.settings(deadline))
	w.acceptor.best.Iterations += iterations
	return stop, err
}

func (w *workspace) settings(deadline time.Time) ipm.Settings {
	return ipm.Settings{
		Tolerance: w.options.tolerance, MaxIterations: w.options.maxIterations - w.acceptor.best.Iterations,
		Deadline: deadline, Log: w.options.log,
	}
}

func (w *workspace) chooseEngine() (err error) {
	p := *w.problem
	if w.acceptor.onlyFeasibility {
		p.Q = make([]float64, len(p.Q))
	}
	w.dual = presolve.Dualise(&p)
	if w.dual == nil {
		w.engine, err = newEngine(&p, w.options)
		return err
	}
	w.dualSolution = newSolution(&w.dual.Problem)
	w.engine, err = newEngine(&w.dual.Problem, w.options)
	return err
}

// restore undoes the presolve.
func (w *workspace) restore(sol *conic.Solution, c ipm.Candidate) {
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
