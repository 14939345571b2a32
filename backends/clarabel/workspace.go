package clarabel

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// outcomes follows the order of Outcome in shim/src/workspace.rs.
var outcomes = [...]struct {
	status conic.Status
	stop   conic.Stop
}{
	{conic.Failed, conic.Stalled},
	{conic.Optimal, conic.Converged},
	{conic.Infeasible, conic.Converged},
	{conic.Unbounded, conic.Converged},
	{conic.Inaccurate, conic.Stalled},
	{conic.Infeasible, conic.Stalled},
	{conic.Unbounded, conic.Stalled},
	{conic.Failed, conic.IterationLimit},
	{conic.Failed, conic.TimeLimit},
}

// coneKinds holds the library's number for each kind of cone.
var coneKinds = [...]int{conic.Zero: 0, conic.NonNegative: 1, conic.SecondOrder: 2, conic.Semidefinite: 3}

type workspace struct {
	library *library
	handle  uintptr // zero once closed
	problem *conic.Problem
	cones   [][2]int
	x, z    []float64

	solution conic.Solution
	why      text
}

func newWorkspace(p *conic.Problem, o driver.Options) (*workspace, error) {
	settings, err := encodeSettings(p, o)
	if err != nil {
		return nil, err
	}
	l, err := load(o.Path)
	if err != nil {
		return nil, err
	}
	w := &workspace{library: l, problem: p, x: make([]float64, len(p.Q)), z: make([]float64, len(p.B))}
	for _, cone := range p.Cones {
		w.cones = append(w.cones, [2]int{coneKinds[cone.Kind], cone.Size})
	}
	if err := l.create(settings, &w.handle, &w.why).err(&w.why); err != nil {
		return nil, err
	}
	return w, nil
}

// Solve notices the end of ctx at Clarabel's next iteration.
func (w *workspace) Solve(ctx context.Context) (*conic.Solution, error) {
	if w.handle == 0 {
		return nil, errors.New("the workspace is closed")
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// Each solve has its own flag, so that a late cancellation cannot reach the next one.
	var cancel atomic.Uint32
	defer context.AfterFunc(ctx, func() { cancel.Store(1) })()

	p := w.problem
	problem := cProblem{p: sparseOf(&p.P), q: sliceOf(p.Q), a: sparseOf(&p.A), b: sliceOf(p.B), cones: sliceOf(w.cones)}
	answer := cAnswer{x: sliceOf(w.x), z: sliceOf(w.z)}
	result := w.library.solve(w.handle, &problem, &cancel, &answer, &w.why)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case result == codePanic:
		// That is how Clarabel reports a failed factorisation in a semidefinite cone.
		w.solution = conic.Solution{Status: conic.Failed, Stop: conic.Stalled}
	case result != codeOK:
		return nil, result.err(&w.why)
	default:
		outcome := outcomes[answer.outcome]
		w.solution = conic.Solution{
			Status: outcome.status, Stop: outcome.stop, X: w.x, Z: w.z, Iterations: int(answer.iterations),
		}
	}
	return &w.solution, nil
}

// Close frees the solver. Closing twice is harmless.
func (w *workspace) Close() error {
	w.library.free(w.handle)
	w.handle = 0
	return nil
}

func sparseOf(s *conic.Sparse) cSparse {
	return cSparse{start: sliceOf(s.Start), index: sliceOf(s.Index), value: sliceOf(s.Value)}
}
