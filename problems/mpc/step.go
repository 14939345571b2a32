package mpc

import (
	"fmt"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
)

// maxMeasurement keeps every square that a step computes far from overflow.
const maxMeasurement = 1e100

// Step takes the present measurement and returns the input to apply. With the built-in solver it
// does not allocate. If the measurement is refused, the controller's state is unchanged.
func (c *Controller) Step(y []float64) (Move, error) { return c.StepBy(y, time.Time{}) }

// StepBy is Step with a deadline, unless that is zero. Once it has passed, the solver stops at the end
// of its present iteration, and the step falls back on the best plan that passes the check.
func (c *Controller) StepBy(y []float64, deadline time.Time) (Move, error) {
	k := &c.loop.Design.Controller
	if len(y) != k.D.Cols() {
		return Move{}, fmt.Errorf("the measurement has %d entries, but the plant has %d sensors", len(y), k.D.Cols())
	}
	for i, v := range y {
		if !(math.Abs(v) <= maxMeasurement) {
			return Move{}, fmt.Errorf("entry %d of the measurement is %g, but must be finite and within ±%g", i+1, v, maxMeasurement)
		}
	}
	estimated := c.planner.Predicted
	if c.move.Void == nil {
		c.void(c.monitor.Measured(estimated, y, c.feedback))
	}
	if c.observer != nil {
		c.observer.Measure(y)
		estimated = c.observer.Estimate
	}
	c.move.Status = Optimal
	if c.move.Iterations, c.move.Reason = c.planner.Choose(estimated, deadline); c.move.Reason != nil {
		c.move.Status = Fallback
	}
	c.apply(c.planner.Safe, y)
	if c.move.Void == nil {
		c.void(c.monitor.Applied(c.planner.Safe, c.move.U))
	}
	c.steps++
	return c.move, nil
}

// void ends the guarantee if there is a cause.
func (c *Controller) void(cause error) {
	if cause != nil {
		c.move.Void = fmt.Errorf("the guarantee is void, as the plant has left its model: at step %d, %w", c.steps, cause)
	}
}

// ErrLate is the Reason of a step whose solver reached the deadline or its own time limit.
var ErrLate = scheme.ErrLate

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
	c.planner.Advance()
}
