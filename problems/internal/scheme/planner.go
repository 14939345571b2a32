package scheme

import (
	"errors"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Reasons to fall back.
var (
	ErrLate     = errors.New("the solver ran out of time")
	errUnsolved = errors.New("the solver did not reach an optimum")
	errBadPlan  = errors.New("the solver's plan failed the check")
)

// Planner chooses each step's plan, and always holds one that is safe to fall back on.
// Given a solver that does not allocate, neither do Choose and Advance.
type Planner struct {
	// Solve solves Program's problem as it stands. It must be set before Reset.
	Solve   func(driver.Hint) (*conic.Solution, error)
	Program *Program
	// Safe is a feasible plan from the start Predicted.
	Predicted Start
	Safe      *Plan

	loop      *Loop
	free      *Free
	candidate *Plan
}

// NewPlanner compiles the loop's program.
func (l *Loop) NewPlanner() (*Planner, error) {
	program, err := l.NewProgram(l.Design.Estimator != nil)
	return &Planner{Program: program, loop: l, free: l.NewFree(), candidate: l.NewPlan()}, err
}

// Reset returns to the design's first plan, and solves for it again so that the first step has a
// guess. If that fails, the planner is reset all the same.
func (p *Planner) Reset() error {
	p.Predicted, p.Safe = p.loop.NewStart(), p.loop.FirstPlan()
	p.Program.Guess(p.Safe, p.Predicted)
	p.Program.Remember(nil)
	if err := p.Program.Set(p.Predicted, p.Predicted); err != nil {
		return err
	}
	// The second solve is from a guess, so that whatever the solver sets up for guesses is ready.
	var hint driver.Hint
	for range 2 {
		first, err := p.Solve(hint)
		if err != nil {
			return err
		}
		p.Program.Remember(first.Z)
		hint.Guess = p.Program.Guess(p.Safe, p.Predicted)
	}
	return nil
}

// Choose makes Safe the optimal plan from between the predicted and the estimated start, evaluated.
// If it cannot, it says why, and Safe is the best plan that has passed the check.
func (p *Planner) Choose(estimated Start, deadline time.Time) (iterations int, reason error) {
	usable, iterations, reason := p.search(estimated, deadline)
	if reason != nil {
		p.loop.Evaluate(p.Safe, p.Predicted, estimated)
		usable = usable && p.candidate.Cost < p.Safe.Cost
	}
	if usable {
		p.Safe, p.candidate = p.candidate, p.Safe
	}
	return iterations, reason
}

// search reports whether it has left a plan in candidate that passed the check, and why if that is not the optimal one.
func (p *Planner) search(estimated Start, deadline time.Time) (usable bool, iterations int, reason error) {
	if err := p.Program.Set(p.Predicted, estimated); err != nil {
		return false, 0, err
	}
	if p.free.Plan(p.candidate, p.Predicted, estimated); p.candidate.Feasible() {
		p.Program.Remember(nil)
		return true, 0, nil
	}
	solution, err := p.Solve(driver.Hint{Guess: p.Program.Guess(p.Safe, p.Predicted), Deadline: deadline})
	if err != nil {
		return false, 0, err
	}
	if p.Program.Read(p.candidate, solution) == nil {
		p.loop.Evaluate(p.candidate, p.Predicted, estimated)
		usable = p.candidate.Feasible()
	}
	switch solved := solution.Status == conic.Optimal || solution.Status == conic.Inaccurate; {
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

// Advance ends the step in which Safe's first move was applied.
func (p *Planner) Advance() {
	p.Predicted.CopyFrom(p.Safe.Next)
	p.Safe.Shift()
	p.Program.Shift()
}
