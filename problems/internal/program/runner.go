package program

import (
	"context"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/stagewise"
)

// Runner is a loop with its state and its solvers.
type Runner struct {
	*Planner
	Loop  *online.Loop
	State *online.State

	chain   *backends.Chain
	session *backends.Session
	// timeLimit, if positive, bounds each stage-wise solve.
	timeLimit time.Duration
}

// NewRunner returns a runner that has no state yet. If the chain begins with the built-in solver, the stage-wise one
// answers in its name. Only what that leaves unsolved goes to the chain, and only if the chain has other solvers.
func NewRunner(l *online.Loop, chain *backends.Chain) *Runner {
	r := &Runner{Planner: NewPlanner(l), Loop: l, chain: chain}
	options, builtin := chain.BeginsBuiltin()
	if builtin {
		r.Stagewise = stagewise.New(l, r.free, options.MaxIterations, options.Tolerance)
		r.Report, r.timeLimit = chain.RecordFirst, options.TimeLimit
	}
	if !builtin || len(chain.Usage()) > 1 {
		r.Solve = r.solve
	}
	return r
}

func (r *Runner) solve(
	p *conic.Problem, deadline time.Time, accept func(*conic.Solution) error,
) (_ *conic.Solution, err error) {
	if r.session == nil {
		r.session, err = r.chain.Open(p)
		if err != nil {
			return nil, err
		}
	}
	return r.session.SolveChecked(context.Background(), driver.Hint{Deadline: deadline}, accept)
}

// Probe solves the program from the state's predicted start, unless the stage-wise solver is in use.
// A solver that is missing or unlicensed thereby shows before the first step.
func (r *Runner) Probe() error {
	if err := r.Set(r.State); err != nil || r.Stagewise != nil {
		return err
	}
	problem, err := r.Problem()
	if err == nil {
		_, err = r.solve(problem, time.Time{}, nil)
	}
	return err
}

// Close releases the solvers' workspaces.
func (r *Runner) Close() error {
	if r.session == nil {
		return nil
	}
	return r.session.Close()
}

// Propose takes a measurement, chooses a plan and sets u, as Planner.Choose does. The state's Advance must follow.
func (r *Runner) Propose(u, y []float64, deadline time.Time) (iterations int, reason error) {
	if r.timeLimit > 0 && r.Solve == nil && (deadline.IsZero() || time.Until(deadline) > r.timeLimit) {
		deadline = time.Now().Add(r.timeLimit)
	}
	r.State.Measure(y)
	iterations, reason = r.Choose(r.State, deadline)
	r.State.Input(u, y)
	return iterations, reason
}
