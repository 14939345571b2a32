package mpc

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// ErrLate is the Reason of a step whose solver reached the deadline or its own time limit.
var ErrLate = program.ErrLate

// Step takes the present measurement and returns the input to apply. With the built-in solver it does
// not allocate while the guarantee stands. If the measurement is refused, the controller's state is unchanged.
func (c *Controller) Step(y []float64) (Move, error) { return c.StepBy(y, time.Time{}) }

// StepBy is Step with a deadline, unless that is zero. Once it has passed, the solver stops at the end
// of its present iteration, and the step falls back on the best plan that passes the check.
func (c *Controller) StepBy(y []float64, deadline time.Time) (Move, error) {
	origin := &c.active.Loop.Origin
	if err := deviation(c.y, y, origin.Y, "measurement", "the plant has %d sensors"); err != nil {
		return Move{}, err
	}
	if c.move.Void == nil {
		c.void(c.certifiedInput(deadline))
	}
	if c.move.Void != nil {
		c.move.Iterations, c.move.Reason = c.active.Propose(c.u, c.y, deadline)
		c.active.State.Confine(c.u)
	}
	floats.AddTo(c.move.U, c.u, origin.U)
	c.report()
	c.active.State.Advance(c.u, c.y)
	c.steps++
	return c.move, nil
}

// certifiedInput sets u by the design, or returns the monitor's alarm.
func (c *Controller) certifiedInput(deadline time.Time) error {
	if alarm := c.certified.State.CheckMeasured(c.y); alarm != nil {
		return alarm
	}
	c.move.Iterations, c.move.Reason = c.certified.Propose(c.u, c.y, deadline)
	return c.certified.State.CheckInput(c.u)
}

// void ends the guarantee if there is a cause.
func (c *Controller) void(cause error) {
	if cause != nil {
		c.move.Void = fmt.Errorf("the guarantee is void, as the plant has left its model: at step %d, %w",
			c.steps, cause)
		c.handOver()
	}
}

// handOver lets the ordinary MPC go on from the certified state.
func (c *Controller) handOver() {
	if c.ordinary != nil {
		c.active, c.ordinary.State = c.ordinary, c.ordinary.Loop.TakeOver(c.certified.State)
		c.ordinary.Forget()
	}
}

// report fills the move from the step's plan.
func (c *Controller) report() {
	l, s, m := c.active.Loop, c.active.State, &c.move
	m.Status, m.Nu, m.Cost = Optimal, s.Safe.Nu, s.Safe.Predicted
	if m.Reason != nil {
		m.Status = Fallback
	}
	for i := range m.Center {
		b := &l.Bounds[i]
		m.Center[i], m.HalfWidth[i] = b.Origin+b.Unit*s.Safe.Centers.At(0, i), b.Unit*s.Safe.HalfWidths.At(0, i)
		if m.Void != nil {
			m.Nu, m.HalfWidth[i] = 0, math.Inf(1)
		}
	}
	for j := range m.Target {
		m.Target[j] = l.Origin.Outputs[j] + s.Safe.Target[j] + s.Bias[j]
	}
}
