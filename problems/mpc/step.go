package mpc

import (
	"fmt"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// maxMeasurement keeps every square that a step computes far from overflow.
const maxMeasurement = 1e100

// Step takes the present measurement and returns the input to apply. With the built-in solver it
// does not allocate. If the measurement is refused, the controller's state is unchanged.
func (c *Controller) Step(y []float64) (Move, error) { return c.StepBy(y, time.Time{}) }

// StepBy is Step with a deadline, unless that is zero. Once it has passed, the solver stops at the end
// of its present iteration, and the step falls back on the best plan that passes the check.
func (c *Controller) StepBy(y []float64, deadline time.Time) (Move, error) {
	k := &c.loop.Feedback
	if len(y) != k.D.Cols() {
		return Move{}, fmt.Errorf("the measurement has %d entries, but the plant has %d sensors", len(y), k.D.Cols())
	}
	for i, v := range y {
		if !(math.Abs(v) <= maxMeasurement) {
			return Move{}, fmt.Errorf("entry %d of the measurement is %g, but must be finite and within ±%g", i+1, v, maxMeasurement)
		}
	}
	c.void(c.state.Measure(y, c.move.Void == nil))
	c.move.Status = Optimal
	c.move.Iterations, c.move.Reason = c.planner.Choose(c.state, deadline)
	if c.move.Reason != nil {
		c.move.Status = Fallback
	}
	plan := c.state.Safe
	c.move.Nu, c.move.Cost = plan.Nu, plan.Cost
	for i := range c.loop.Bounds {
		unit := c.loop.Bounds[i].Unit
		c.move.Center[i], c.move.HalfWidth[i] = unit*plan.Centers.At(0, i), unit*plan.HalfWidths.At(0, i)
	}
	c.void(c.state.Advance(c.move.U, y, c.move.Void == nil))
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
var ErrLate = program.ErrLate
