package backends

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Session solves one problem repeatedly, and keeps each backend's workspace between solves.
// It adds no allocation to a backend's own, and serves one goroutine at a time.
type Session struct {
	chain    *Chain
	problem  *conic.Problem
	checker  *conic.Checker
	attempts []attempt
	// relaxed is nil until a solve meets a huge bound.
	relaxed *relaxation
}

// attempt is one backend's workspaces and its latest outcome: an error or a graded solution.
type attempt struct {
	// The workspaces are for the caller's problem and for its relaxation. Each is nil until it is needed.
	stated, relaxed driver.Workspace
	// z holds the multipliers of an answer to the relaxation.
	z []float64

	err       error
	solution  conic.Solution
	claimed   conic.Status
	residuals conic.Residuals
	// refusal is the verdict of the caller's check.
	refusal error
}

// Solve returns the first answer that the residual check confirms as optimal, infeasible or
// unbounded, or else the best of the others, with the status that the check gives it.
// The solution is valid until the next call.
//
// A bound of 1e17 or more means none, and a backend is given it only if the problem without it yields no
// usable answer. The check is always made with it.
//
// It fails if ctx ends, if an option is bad, or if no backend returns any point; the error
// then wraps each backend's own.
func (s *Session) Solve(ctx context.Context) (*conic.Solution, error) {
	return s.SolveWith(ctx, driver.Hint{})
}

// SolveWith is Solve with a guess, for the backends that can use one, and a deadline for them all.
func (s *Session) SolveWith(ctx context.Context, hint driver.Hint) (*conic.Solution, error) {
	return s.SolveChecked(ctx, hint, nil)
}

// SolveChecked is SolveWith, with a check of the caller's own unless that is nil. It sees every answer that the
// residual check does not fail. One that it refuses goes to the next backend, and ranks behind all other points.
// If that is returned all the same, it has the status that the residual check gave it.
func (s *Session) SolveChecked(
	ctx context.Context, hint driver.Hint, check func(*conic.Solution) error,
) (*conic.Solution, error) {
	if guess := hint.Guess; guess != nil && (len(guess.X) != len(s.problem.Q) || len(guess.Z) != len(s.problem.B)) {
		return nil, errors.New("a guess needs an entry of X for each variable, and one of Z for each row")
	}
	relax := s.relax()
	best := -1
	for k := range s.attempts {
		a := &s.attempts[k]
		a.run(ctx, s, s.chain.links[k], hint, relax)
		usable := a.err == nil && a.solution.Status != conic.Failed
		confirmed := usable && a.solution.Status != conic.Inaccurate
		a.refusal = nil
		if usable && check != nil {
			a.refusal = check(&a.solution)
		}
		switch {
		case a.err != nil && ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(a.err, driver.ErrOption):
			return nil, fmt.Errorf("backend %s: %w", s.chain.links[k].backend.Name(), a.err)
		case a.err != nil:
		case confirmed && a.refusal == nil:
			s.chain.record(s.attempts[:k+1], k)
			return &a.solution, nil
		case best < 0 || a.worstResidual() < s.attempts[best].worstResidual():
			best = k
		}
	}
	if best >= 0 && s.attempts[best].solution.Status == conic.Inaccurate && s.attempts[best].refusal == nil {
		s.chain.record(s.attempts, best)
	} else {
		s.chain.record(s.attempts, -1)
	}
	if best >= 0 {
		return &s.attempts[best].solution, nil
	}
	errs := make([]error, len(s.attempts))
	for k, a := range s.attempts {
		errs[k] = fmt.Errorf("backend %s: %w", s.chain.links[k].backend.Name(), a.err)
	}
	return nil, fmt.Errorf("%w: %w", ErrNoAnswer, errors.Join(errs...))
}

// ErrNoAnswer means that every backend of a chain was unavailable or broke down.
var ErrNoAnswer = errors.New("no solver answered")

// relax reports whether the problem now has a huge bound, and if so brings its relaxation up to date.
func (s *Session) relax() bool {
	if !hasHugeBound(s.problem) {
		return false
	}
	if s.relaxed == nil {
		s.relaxed = newRelaxation(s.problem)
	}
	s.relaxed.load(s.problem)
	return true
}

// run has one backend solve the relaxation if relax is set, and the caller's problem if that does not settle it.
func (a *attempt) run(ctx context.Context, s *Session, l link, hint driver.Hint, relax bool) {
	if errors.Is(a.err, driver.ErrUnavailable) || errors.Is(a.err, driver.ErrUnsupported) {
		return
	}
	spent := 0
	if relax {
		a.err = a.solve(ctx, l, &a.relaxed, s.relaxed.problem, hint)
		if a.err != nil {
			return
		}
		a.z = s.relaxed.multipliers(a.z, a.solution.Z)
		a.solution.Z = a.z
		a.solution.Status, a.residuals = s.relaxed.grade(s.checker, &a.solution)
		stop := a.solution.Stop
		if a.solution.Status != conic.Failed || stop == conic.TimeLimit || stop == conic.IterationLimit {
			return
		}
		spent = a.solution.Iterations
	}
	a.err = a.solve(ctx, l, &a.stated, s.problem, hint)
	if a.err != nil {
		return
	}
	a.solution.Iterations += spent
	if relax {
		a.solution.Status, a.residuals = s.relaxed.gradeStated(s.checker, &a.solution)
	} else {
		a.solution.Status, a.residuals = s.checker.Grade(&a.solution)
	}
}

// solve takes the backend's answer to p, ungraded. It prepares the workspace if that is nil.
func (a *attempt) solve(ctx context.Context, l link, w *driver.Workspace, p *conic.Problem, hint driver.Hint) error {
	if *w == nil {
		prepared, err := l.backend.Prepare(p, l.options)
		if err != nil {
			return err
		}
		*w = prepared
	}
	solution, err := solveWith(ctx, *w, hint)
	if err != nil {
		return err
	}
	if solution == nil {
		return errors.New("returned neither a solution nor an error")
	}
	a.solution, a.claimed = *solution, solution.Status
	return nil
}

func solveWith(ctx context.Context, w driver.Workspace, hint driver.Hint) (*conic.Solution, error) {
	if hinted, ok := w.(driver.HintedWorkspace); ok {
		return hinted.SolveWith(ctx, hint)
	}
	if hint.Deadline.IsZero() {
		return w.Solve(ctx)
	}
	limited, cancel := context.WithDeadline(ctx, hint.Deadline)
	defer cancel()
	solution, err := w.Solve(limited)
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return &conic.Solution{Stop: conic.TimeLimit}, nil
	}
	return solution, err
}

// worstResidual ranks answers that are not confirmed. A false certificate or a refused answer comes last.
func (a *attempt) worstResidual() float64 {
	if a.refusal != nil || a.claimed == conic.Infeasible || a.claimed == conic.Unbounded {
		return 0x1p1023
	}
	return max(a.residuals.Primal, a.residuals.Dual, a.residuals.Gap)
}

func (a *attempt) reason() string {
	if err := cmp.Or(a.err, a.refusal); err != nil {
		return err.Error()
	}
	return fmt.Sprintf("it reported %v (%v), and the residual check found %v: primal %.1e, dual %.1e, gap %.1e",
		a.claimed, a.solution.Stop, a.solution.Status, a.residuals.Primal, a.residuals.Dual, a.residuals.Gap)
}

// Close releases the workspaces.
func (s *Session) Close() error {
	var errs []error
	for k := range s.attempts {
		a := &s.attempts[k]
		for _, w := range []driver.Workspace{a.stated, a.relaxed} {
			if w != nil {
				errs = append(errs, w.Close())
			}
		}
		a.stated, a.relaxed = nil, nil
	}
	return errors.Join(errs...)
}
