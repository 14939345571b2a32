package program

import (
	"context"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Runner is a loop with its state and its solvers.
type Runner struct {
	*Planner
	Loop  *online.Loop
	State *online.State

	session *backends.Session
}

// NewRunner returns a runner that has no state yet.
func NewRunner(l *online.Loop, chain *backends.Chain) (*Runner, error) {
	planner, err := NewPlanner(l)
	if err != nil {
		return nil, err
	}
	r := &Runner{Planner: planner, Loop: l}
	if r.session, err = chain.Open(planner.Program.Problem()); err != nil {
		return nil, err
	}
	r.Solve = func(hint driver.Hint) (*conic.Solution, error) {
		return r.session.SolveWith(context.Background(), hint)
	}
	return r, nil
}

// Close releases the solvers' workspaces.
func (r *Runner) Close() error { return r.session.Close() }

// Propose takes a measurement, chooses a plan and sets u, as Planner.Choose does. The state's Advance must follow.
func (r *Runner) Propose(u, y []float64, deadline time.Time) (iterations int, reason error) {
	r.State.Measure(y)
	iterations, reason = r.Choose(r.State, deadline)
	r.State.Input(u, y)
	return iterations, reason
}
