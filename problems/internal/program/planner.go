package program

import (
	"errors"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/stagewise"
)

// Reasons to fall back.
var (
	ErrLate     = errors.New("the solver ran out of time")
	errUnsolved = errors.New("the solver did not reach an optimum")
	errBadPlan  = errors.New("the solver's plan failed the check")
)

// Solve solves a conic problem as it stands, by a deadline unless that is zero. If it has several solvers, it goes on
// to the next while accept refuses an answer.
type Solve func(p *conic.Problem, deadline time.Time, accept func(*conic.Solution) error) (*conic.Solution, error)

// Planner chooses each step's plan. It needs Stagewise or Solve, and tries them in that order.
// With Stagewise alone, Choose does not allocate.
type Planner struct {
	Stagewise *stagewise.Solver
	// Report, unless it is nil, hears of each outcome of Stagewise.
	Report func(reason error)
	Solve  Solve

	loop      *online.Loop
	free      *online.Free
	candidate *online.Plan
	// program is compiled when it is first needed. The rest are the latest step's starts and anchor.
	program              *Program
	predicted, estimated online.Start
	anchor               []float64
}

// NewPlanner returns a planner that has no solver yet.
func NewPlanner(l *online.Loop) *Planner {
	return &Planner{
		loop: l, free: l.NewFree(), candidate: l.NewPlan(),
		predicted: l.Initial.Clone(), estimated: l.Initial.Clone(), anchor: l.NewPlan().Steady,
	}
}

// Problem returns the conic form of the latest step's program. Later steps rewrite its numbers in place.
func (p *Planner) Problem() (_ *conic.Problem, err error) {
	if p.program == nil {
		p.program, err = New(p.loop, Form{Blends: p.loop.Observer != nil})
		if err != nil {
			return nil, err
		}
		err = p.program.Set(p.predicted, p.estimated, p.anchor)
	}
	return p.program.Problem(), err
}

// Set makes a state's starts those of the latest step.
func (p *Planner) Set(s *online.State) error {
	p.predicted.CopyFrom(s.Predicted)
	p.estimated.CopyFrom(s.Estimated())
	copy(p.anchor, s.Safe.Steady)
	if p.program == nil {
		return nil
	}
	return p.program.Set(p.predicted, p.estimated, p.anchor)
}

// Forget makes the next solve independent of the steps so far.
func (p *Planner) Forget() {
	if p.Stagewise != nil {
		p.Stagewise.Forget()
	}
}

// Begin gives a state that has taken no step its first plan, and reports whether there is one.
func (p *Planner) Begin(s *online.State) (bool, error) {
	p.Forget()
	defer p.Forget()
	usable, _, reason := p.search(s, time.Time{})
	if usable {
		s.Safe, p.candidate = p.candidate, s.Safe
	}
	if usable || errors.Is(reason, errUnsolved) || errors.Is(reason, errBadPlan) {
		return usable, nil
	}
	return false, reason
}

// Choose makes s.Safe the optimal plan from between the predicted and the estimated start, evaluated.
// If it cannot, it says why, and s.Safe is the best plan that has passed the check.
func (p *Planner) Choose(s *online.State, deadline time.Time) (iterations int, reason error) {
	usable, iterations, reason := p.search(s, deadline)
	if reason != nil {
		p.loop.Evaluate(s.Safe, s.Predicted, s.Estimated())
		usable = usable && p.candidate.Cost < s.Safe.Cost
	}
	if usable {
		s.Safe, p.candidate = p.candidate, s.Safe
	}
	return iterations, reason
}

// search reports whether it has left a plan in candidate that passed the check, and why if that is not the optimal one.
func (p *Planner) search(s *online.State, deadline time.Time) (usable bool, iterations int, reason error) {
	if err := p.Set(s); err != nil {
		return false, 0, err
	}
	if p.free.Suffices(p.candidate, p.predicted, p.estimated) {
		p.Forget()
		return true, 0, nil
	}
	if p.Stagewise != nil {
		var stop stagewise.Stop
		iterations, stop = p.Stagewise.Solve(p.candidate, s.Safe, p.predicted, p.estimated, deadline)
		usable = p.passes()
		reason = outcome(stop == stagewise.Solved, stop == stagewise.Late, usable)
		if reason == nil || stop == stagewise.Late || p.Solve == nil {
			if p.Report != nil {
				p.Report(reason)
			}
			return usable, iterations, reason
		}
	}
	usable, more, reason := p.searchConic(deadline)
	return usable, iterations + more, reason
}

// passes reports whether the evaluated candidate may be used. An open loop has no safe plan to prefer,
// and its input is confined in any case.
func (p *Planner) passes() bool {
	return p.candidate.Feasible() || p.loop.Open && p.candidate.Cost < math.Inf(1)
}

func (p *Planner) searchConic(deadline time.Time) (usable bool, iterations int, reason error) {
	problem, err := p.Problem()
	if err != nil {
		return false, 0, err
	}
	var checked *conic.Solution
	check := func(solution *conic.Solution) error {
		checked, usable = solution, false
		if p.program.Read(p.candidate, solution) != nil {
			return nil //nolint:nilerr // A certificate holds no plan, and another backend could not change it.
		}
		p.loop.Evaluate(p.candidate, p.predicted, p.estimated)
		usable = p.passes()
		if !usable {
			return errBadPlan
		}
		return nil
	}
	solution, err := p.Solve(problem, deadline, check)
	if err != nil {
		return false, 0, err
	}
	if solution != checked {
		_ = check(solution) // The outcome is in usable.
	}
	solved, late := solution.Status == conic.Optimal || solution.Status == conic.Inaccurate,
		solution.Stop == conic.TimeLimit
	return usable && (solved || late), solution.Iterations, outcome(solved, late, usable)
}

// outcome returns why a solver's plan is not the optimal one, or nil.
func outcome(solved, late, usable bool) error {
	switch {
	case solved && usable:
		return nil
	case late:
		return ErrLate
	case solved:
		return errBadPlan
	}
	return errUnsolved
}
