package mpc

import (
	"context"
	"errors"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// Status says where a step's plan came from. Either way, the plan keeps the limits.
type Status string

const (
	// Optimal is a new plan from the solver that has passed the check.
	Optimal Status = "optimal"
	// Fallback is the last plan shifted by a step, or a cheaper checked one from a solver that ran
	// out of time. It is used when the solver fails, is late, or returns a plan that fails the check.
	Fallback Status = "fallback"
)

// Move is the outcome of a step. Its slices belong to the controller, and are valid until the next step.
type Move struct {
	// U is the input to apply now.
	U      []float64
	Status Status
	// Reason says why the status is Fallback.
	Reason error
	// Void is nil while the guarantee stands. From the first measurement that the certified tubes
	// cannot explain until Reset, it says which one that was: the plant has left its model. The
	// controller goes on, but the limits and the intervals below are then no longer certain.
	Void error
	// Nu is 1 if the plan starts from the last plan's prediction, and 0 if from the estimate.
	Nu float64
	// Cost is the plan's predicted cost.
	Cost float64
	// Iterations counts the solver's iterations, of which a step may need none.
	Iterations int
	// Center and HalfWidth give, for each constraint and in the user's units, the interval
	// that is certified to hold its present value.
	Center, HalfWidth []float64
}

// Controller is a running instance of a design. It starts at the problem's initial estimate,
// and serves one goroutine at a time.
type Controller struct {
	design  *Design
	loop    *online.Loop
	state   *online.State
	planner *program.Planner
	chain   *backends.Chain
	session *backends.Session

	move Move
	// steps counts the steps since Reset.
	steps int64
}

// NewController returns a controller that uses the solvers named in the design's problem.
// It solves the first step in advance, so that a solver that is missing or unlicensed shows up here.
func NewController(d *Design) (*Controller, error) {
	l := d.verified().Loop()
	chain, err := backends.New(d.Problem().Solver)
	if err != nil {
		return nil, err
	}
	c := &Controller{
		design: d, loop: l, chain: chain,
		move: Move{
			U:      make([]float64, l.Nominal.Sizes().U),
			Center: make([]float64, len(l.Bounds)), HalfWidth: make([]float64, len(l.Bounds)),
		},
	}
	if c.planner, err = program.NewPlanner(l); err != nil {
		return nil, err
	}
	if c.session, err = chain.Open(c.Program()); err != nil {
		return nil, err
	}
	c.planner.Solve = func(hint driver.Hint) (*conic.Solution, error) {
		return c.session.SolveWith(context.Background(), hint)
	}
	if err := c.Reset(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Reset returns the controller to its state before the first step. The guarantee then needs
// the plant to be back within the initial box, and Δ at rest.
//
// It solves the first plan again, for the first step to start from. If that fails, the
// controller is reset all the same.
func (c *Controller) Reset() error {
	c.state, c.steps, c.move.Void = c.loop.NewState(c.design.verified().File().FirstPlan), 0, nil
	return c.planner.Prepare(c.state)
}

// Close releases the solvers' workspaces.
func (c *Controller) Close() error { return c.session.Close() }

// Usage says which solvers have answered so far, and why the others did not.
func (c *Controller) Usage() []backends.Usage { return c.chain.Usage() }

// Program returns the cone program of the latest step. The next step rewrites its numbers in
// place, and the caller must not change it.
func (c *Controller) Program() *conic.Problem { return c.planner.Program.Problem() }
