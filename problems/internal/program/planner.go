package program

import (
	"errors"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Reasons to fall back.
var (
	ErrLate     = errors.New("the solver ran out of time")
	errUnsolved = errors.New("the solver did not reach an optimum")
	errBadPlan  = errors.New("the solver's plan failed the check")
)

// Planner chooses each step's plan. Given a solver that does not allocate, neither does Choose.
type Planner struct {
	// Solve solves Program's problem as it stands. It must be set before the first use.
	Solve   func(driver.Hint) (*conic.Solution, error)
	Program *Program

	loop      *online.Loop
	free      *online.Free
	candidate *online.Plan
}

// NewPlanner compiles the loop's program.
func NewPlanner(l *online.Loop) (*Planner, error) {
	p, err := New(l, Form{Blends: l.Observer != nil})
	if err != nil {
		return nil, err
	}
	p.guess = p.newGuess()
	return &Planner{Program: p, loop: l, free: l.NewFree(), candidate: l.NewPlan()}, nil
}

// Prepare solves for a plan from the state's predicted start, so that the next step has a guess.
func (p *Planner) Prepare(s *online.State) error {
	if err := p.Program.Set(s.Predicted, s.Predicted, s.Safe.Steady); err != nil {
		return err
	}
	p.Program.Remember(nil)
	// The second solve is from a guess, so that whatever the solver sets up for guesses is ready.
	var hint driver.Hint
	for range 2 {
		first, err := p.Solve(hint)
		if err != nil {
			return err
		}
		p.Program.Remember(first.Z)
		hint.Guess = p.Program.Guess(s.Safe, s.Predicted)
	}
	return nil
}

// Begin gives a state that has taken no step its first plan, and reports whether there is one.
// It leaves no trace in the planner.
func (p *Planner) Begin(s *online.State) (bool, error) {
	plan := p.loop.NewPlan()
	p.free.Plan(plan, s.Predicted, s.Predicted)
	if !plan.Feasible() || !plan.Settles {
		if err := p.Program.Set(s.Predicted, s.Predicted, s.Safe.Steady); err != nil {
			return false, err
		}
		solution, err := p.Solve(driver.Hint{})
		if err != nil {
			return false, err
		}
		if p.Program.Read(plan, solution) != nil {
			return false, nil //nolint:nilerr // The solver has answered that there is no plan.
		}
		p.loop.Evaluate(plan, s.Predicted, s.Predicted)
	}
	s.Safe = plan
	return plan.Feasible(), nil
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
	p.Program.Shift()
	return iterations, reason
}

// search reports whether it has left a plan in candidate that passed the check, and why if that is not the optimal one.
func (p *Planner) search(s *online.State, deadline time.Time) (usable bool, iterations int, reason error) {
	if err := p.Program.Set(s.Predicted, s.Estimated(), s.Safe.Steady); err != nil {
		return false, 0, err
	}
	p.free.Plan(p.candidate, s.Predicted, s.Estimated())
	if p.candidate.Feasible() && p.candidate.Settles {
		p.Program.Remember(nil)
		return true, 0, nil
	}
	solution, err := p.Solve(driver.Hint{Guess: p.Program.Guess(s.Safe, s.Predicted), Deadline: deadline})
	if err != nil {
		return false, 0, err
	}
	if p.Program.Read(p.candidate, solution) == nil {
		p.loop.Evaluate(p.candidate, s.Predicted, s.Estimated())
		// An open loop has no safe plan to prefer, and its input is confined in any case.
		usable = p.candidate.Feasible() || p.loop.Open
	}
	solved := solution.Status == conic.Optimal || solution.Status == conic.Inaccurate
	switch {
	case solved && usable:
		p.Program.Remember(solution.Z)
	case solution.Stop == conic.TimeLimit:
		reason = ErrLate
	case solved:
		reason = errBadPlan
	default:
		usable, reason = false, errUnsolved
	}
	return usable, solution.Iterations, reason
}
