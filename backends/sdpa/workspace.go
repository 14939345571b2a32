package sdpa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/backends/sdpa/internal/reduce"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/reform"
)

// workspace restates the problem for each solve, since the reductions depend on its numbers.
// It holds no file or process between solves.
type workspace struct {
	program  *program
	path     string
	options  driver.Options
	settings map[string]float64
	problem  *conic.Problem
	// iterations adds up the runs of the current solve.
	iterations int
}

// Close implements driver.Workspace.
func (*workspace) Close() error { return nil }

// Solve implements driver.Workspace.
func (w *workspace) Solve(ctx context.Context) (*conic.Solution, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := w.problem.Validate(); err != nil {
		return nil, fmt.Errorf("invalid conic problem: %w", err)
	}
	limited := ctx
	if w.options.TimeLimit > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, w.options.TimeLimit)
		defer cancel()
	}
	w.iterations = 0
	solution, err := w.answerWithRetry(limited)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err == nil:
	case errors.Is(err, context.DeadlineExceeded):
		solution = cmp.Or(solution, &conic.Solution{})
		solution.Stop = conic.TimeLimit
	default:
		return nil, err
	}
	solution.Iterations = w.iterations
	return solution, nil
}

// answer passes on the program's claim of optimality if the objective is linear. Otherwise the
// status is the one that the residual check gives. An error may come with the best point so far.
func (w *workspace) answer(ctx context.Context) (*conic.Solution, error) {
	solution, err := w.solve(ctx, w.problem)
	if err != nil {
		return nil, err
	}
	quadratic := slices.ContainsFunc(w.problem.P.Value, func(x float64) bool { return x != 0 })
	if solution.Status == conic.Optimal && !quadratic {
		return solution, nil
	}
	checker, claim := conic.NewChecker(w.problem), solution.Status
	if quadratic && isPoint(solution) && solution.Stop != conic.IterationLimit {
		err = w.refineQuadratic(ctx, checker, solution)
	}
	var residuals conic.Residuals
	solution.Status, residuals = checker.Grade(solution)
	switch {
	case solution.Status == conic.Optimal:
		solution.Stop = conic.Converged
		return solution, nil
	case err != nil || solution.Status != conic.Failed || solution.Stop == conic.IterationLimit:
		return solution, err
	}
	solution.Stop = conic.Stalled
	return w.certify(ctx, checker, suspicions(claim, residuals), solution)
}

// isPoint tells an attempt at the optimum from a certificate.
func isPoint(s *conic.Solution) bool {
	return s.Status != conic.Infeasible && s.Status != conic.Unbounded
}

// solve takes any problem through every restatement, and the answer back.
func (w *workspace) solve(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
	linear, err := reform.Linear(p)
	if err != nil {
		return nil, err
	}
	solution, err := reduce.Solve(ctx, linear, w.solveReduced)
	if err != nil {
		return nil, err
	}
	truncate(solution, p)
	return solution, nil
}

func (w *workspace) solveReduced(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
	lmi, dual := reform.LMI(p)
	solution, err := w.run(ctx, lmi)
	if err != nil {
		return nil, err
	}
	w.iterations += solution.Iterations
	solution.X, solution.Z = solution.X[:len(p.Q)], dual(solution.Z)
	return solution, nil
}

// truncate drops the variables and rows that were added to p.
func truncate(solution *conic.Solution, p *conic.Problem) {
	solution.X = solution.X[:min(len(solution.X), len(p.Q))]
	solution.Z = solution.Z[:min(len(solution.Z), len(p.B))]
}
