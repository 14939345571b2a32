package mosek

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/reform"
)

// form is the way that a problem was put into a task, and reads the answer back.
type form interface {
	// point returns the problem's x and z from one of the task's solutions.
	point(t *task, solution int32) (x, z []float64)
	// certificates returns the task's statuses that prove the problem infeasible and unbounded.
	certificates() (infeasible, unbounded int32)
}

// workspace makes a task for each solve, since MOSEK's interior-point method reuses nothing
// from the one before. Between solves it holds only Go memory.
type workspace struct {
	lib     *library
	options driver.Options
	problem *conic.Problem

	// factor is the factor of P when its entries were those in factorised.
	factor     conic.Sparse
	factorised []float64
}

// Solve implements driver.Workspace.
func (w *workspace) Solve(ctx context.Context) (*conic.Solution, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	start := time.Now()
	if quadratic := &w.problem.P; !slices.Equal(quadratic.Value, w.factorised) {
		factor, err := reform.Factor(ctx, quadratic)
		if err != nil {
			return nil, err
		}
		w.factor, w.factorised = factor, slices.Clone(quadratic.Value)
	}
	first, err := w.solve(ctx, epigraph(w.problem, w.factor, nil), w.options)
	if err != nil || w.factor.Rows == 0 {
		return first, err
	}
	return w.sharpen(ctx, first, time.Since(start))
}

// Close implements driver.Workspace.
func (w *workspace) Close() error { return nil }

// sharpTolerance is the square of what the residual check accepts.
const sharpTolerance = 1e-12

// sharpen solves a quadratic problem again if the first answer fails the residual check and the
// limits leave room, and returns the better answer.
func (w *workspace) sharpen(ctx context.Context, first *conic.Solution, spent time.Duration) (*conic.Solution, error) {
	o := w.options
	if first.Status == conic.Failed ||
		o.TimeLimit > 0 && spent >= o.TimeLimit || o.MaxIterations > 0 && first.Iterations >= o.MaxIterations {
		return first, nil
	}
	checker := conic.NewChecker(w.problem)
	graded, before := checker.Grade(first)
	if graded == first.Status {
		return first, nil
	}
	o.TimeLimit, o.MaxIterations = max(0, o.TimeLimit-spent), max(0, o.MaxIterations-first.Iterations)
	o.Tolerance = min(cmp.Or(o.Tolerance, sharpTolerance), sharpTolerance)
	second, err := w.solve(ctx, sharpened(w.problem, w.factor, first), o)
	if err != nil {
		return nil, err
	}
	best := first
	// MOSEK may stall short of this tolerance and claim nothing, at a point that is better all the same.
	second.Status, second.Stop = first.Status, first.Stop
	if _, after := checker.Grade(second); worst(after) < worst(before) {
		best = second
	}
	best.Iterations = first.Iterations + second.Iterations
	return best, nil
}

func worst(r conic.Residuals) float64 { return max(r.Primal, r.Dual, r.Gap) }

// solve has MOSEK solve a restatement of the problem.
func (w *workspace) solve(ctx context.Context, p linearProblem, o driver.Options) (*conic.Solution, error) {
	if max(len(p.Q), len(p.B)) >= math.MaxInt32 {
		return nil, fmt.Errorf("%w: MOSEK takes fewer than 2³¹ variables and rows", driver.ErrUnsupported)
	}
	parameters, err := parametersOf(o)
	if err != nil {
		return nil, err
	}
	t, err := w.lib.newTask(parameters)
	if err != nil {
		return nil, err
	}
	defer t.close()
	put := putPrimal
	if slices.ContainsFunc(p.Cones, isMatrix) {
		put = putDual
	}
	f := put(t, p)
	if t.err != nil {
		return nil, t.err
	}
	var termination int32
	if err := t.interruptibly(ctx, func() int32 { return w.lib.optimizetrm(t.id, &termination) }); err != nil {
		return nil, err
	}
	return w.read(t, f, termination)
}

// read returns the problem's solution from a task that ended with the given termination code.
func (w *workspace) read(t *task, f form, termination int32) (*conic.Solution, error) {
	var iterations int32
	t.check(w.lib.getnaintinf(t.id, "MSK_IINF_INTPNT_ITER", &iterations))
	s := &conic.Solution{Stop: stopOf(termination), Iterations: int(iterations)}
	// There is only a basic solution if a native option chose the simplex method.
	for _, solution := range []int32{interiorSolution, basicSolution} {
		var defined, status int32
		t.check(w.lib.solutiondef(t.id, solution, &defined))
		if defined == 0 {
			continue
		}
		t.check(w.lib.getsolsta(t.id, solution, &status))
		x, z := f.point(t, solution)
		s.X, s.Z = fromLinear(w.problem, x, z)
		infeasible, unbounded := f.certificates()
		switch status {
		case statusOptimal:
			s.Status = conic.Optimal
		case infeasible:
			s.Status = conic.Infeasible
		case unbounded:
			s.Status = conic.Unbounded
		}
		break
	}
	if t.err != nil {
		return nil, t.err
	}
	return s, nil
}

func stopOf(termination int32) conic.Stop {
	switch termination {
	case responseOK:
		return conic.Converged
	case stopIterations:
		return conic.IterationLimit
	case stopTime:
		return conic.TimeLimit
	}
	return conic.Stalled
}
