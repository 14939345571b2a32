package mpc

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
)

// Status says where a step's plan came from. Either way, the plan keeps the limits.
type Status string

const (
	// Optimal is a new plan from the solver that has passed the check.
	Optimal Status = "optimal"
	// Fallback is the last plan shifted by a step, used when the solver fails or its plan does.
	Fallback Status = "fallback"
)

// Move is the outcome of a step. Its slices belong to the controller, and are valid until the next step.
type Move struct {
	// U is the input to apply now.
	U      []float64
	Status Status
	// Reason says why the status is Fallback.
	Reason error
	// Nu is 1 if the plan starts from the last plan's prediction, and 0 if from the estimate.
	Nu float64
	// Cost is the plan's predicted cost.
	Cost float64
	// Center and HalfWidth give, for each constraint and in the user's units, the interval
	// that is certified to hold its present value.
	Center, HalfWidth []float64
}

// Controller is a running instance of a design. It starts at the problem's initial estimate,
// and serves one goroutine at a time.
type Controller struct {
	loop    *scheme.Loop
	program *scheme.Program
	chain   *backends.Chain
	session *backends.Session

	// feedback is the state of the linear controller, and predicted the last plan's next start.
	feedback, nextFeedback []float64
	predicted              scheme.Start
	observer               *scheme.Observer
	// safe is always a feasible plan from predicted; candidate receives the solver's.
	safe, candidate *scheme.Plan
	move            Move
}

// NewController returns a controller that uses the solvers named in the design's problem.
// It solves the first step once, so that a solver that is missing or unlicensed shows up here.
func NewController(d *Design) (*Controller, error) {
	l, content := d.loop, d.loop.Design
	chain, err := backends.New(content.Problem.Solver)
	if err != nil {
		return nil, err
	}
	c := &Controller{
		loop: l, chain: chain, candidate: l.NewPlan(), nextFeedback: make([]float64, content.Controller.Order()),
		move: Move{
			U:      make([]float64, l.Plant.Sizes().U),
			Center: make([]float64, len(l.Bounds)), HalfWidth: make([]float64, len(l.Bounds)),
		},
	}
	c.Reset()
	if c.program, err = l.NewProgram(c.observer != nil); err != nil {
		return nil, err
	}
	if err := c.program.Set(c.predicted, c.predicted); err != nil {
		return nil, err
	}
	if c.session, err = chain.Open(c.program.Problem()); err != nil {
		return nil, err
	}
	if _, err := c.session.Solve(context.Background()); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Reset returns the controller to its state before the first step. The guarantee then needs
// the plant to be back within the initial box, and Δ at rest.
func (c *Controller) Reset() {
	l := c.loop
	c.feedback, c.predicted, c.safe = make([]float64, len(c.nextFeedback)), l.NewStart(), l.FirstPlan()
	if l.Design.Estimator != nil {
		c.observer = l.NewObserver()
	}
}

// Close releases the solvers' workspaces.
func (c *Controller) Close() error { return c.session.Close() }

// Usage says which solvers have answered so far, and why the others did not.
func (c *Controller) Usage() []backends.Usage { return c.chain.Usage() }

// Program returns the cone program of the latest step. The next step rewrites its numbers in
// place, and the caller must not change it.
func (c *Controller) Program() *conic.Problem { return c.program.Problem() }

// maxMeasurement keeps every square that a step computes far from overflow.
const maxMeasurement = 1e100

// Step takes the present measurement and returns the input to apply. With the built-in solver it
// does not allocate. If the measurement is refused, the controller's state is unchanged.
func (c *Controller) Step(y []float64) (Move, error) {
	k := &c.loop.Design.Controller
	if len(y) != k.D.Cols() {
		return Move{}, fmt.Errorf("the measurement has %d entries, but the plant has %d sensors", len(y), k.D.Cols())
	}
	for i, v := range y {
		if !(math.Abs(v) <= maxMeasurement) {
			return Move{}, fmt.Errorf("entry %d of the measurement is %g, but must be finite and within ±%g", i+1, v, maxMeasurement)
		}
	}
	estimated := c.predicted
	if c.observer != nil {
		c.observer.Measure(y)
		estimated = c.observer.Estimate
	}
	if c.move.Reason = c.solve(context.Background(), estimated); c.move.Reason == nil {
		c.move.Status, c.safe, c.candidate = Optimal, c.candidate, c.safe
	} else {
		c.move.Status = Fallback
		c.loop.Evaluate(c.safe, c.predicted, estimated)
	}
	c.apply(c.safe, y)
	return c.move, nil
}

var (
	errUnsolved = errors.New("the solver did not reach an optimum")
	errBadPlan  = errors.New("the solver's plan failed the check")
)

// solve leaves a checked plan in candidate, or says why it could not.
func (c *Controller) solve(ctx context.Context, estimated scheme.Start) error {
	if err := c.program.Set(c.predicted, estimated); err != nil {
		return err
	}
	solution, err := c.session.Solve(ctx)
	if err != nil {
		return err
	}
	if solution.Status != conic.Optimal && solution.Status != conic.Inaccurate {
		return errUnsolved
	}
	if err := c.program.Read(c.candidate, solution); err != nil {
		return err
	}
	if c.loop.Evaluate(c.candidate, c.predicted, estimated); !c.candidate.Feasible() {
		return errBadPlan
	}
	return nil
}

// apply computes the input from an evaluated plan, and moves every state on by a step.
func (c *Controller) apply(plan *scheme.Plan, y []float64) {
	k, move := &c.loop.Design.Controller, plan.Moves.Row(0)
	scheme.Apply(c.move.U, k.C, c.feedback, k.D, y)
	for j, v := range move {
		c.move.U[j] += v
	}
	c.move.Nu, c.move.Cost = plan.Nu, plan.Cost
	for i := range c.loop.Bounds {
		unit := c.loop.Bounds[i].Unit
		c.move.Center[i], c.move.HalfWidth[i] = unit*plan.Center[i], unit*plan.HalfWidth[i]
	}

	scheme.Apply(c.nextFeedback, k.A, c.feedback, k.B, y)
	c.feedback, c.nextFeedback = c.nextFeedback, c.feedback
	if c.observer != nil {
		c.observer.Advance(move)
	}
	c.predicted.CopyFrom(plan.Next)
	plan.Shift()
}
