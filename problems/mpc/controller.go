package mpc

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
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
	// controller goes on as an ordinary MPC, which keeps the limits on the inputs alone and their changes.
	Void error
	// Nu is 1 if the plan starts from the last plan's prediction, and 0 if from the estimate.
	Nu float64
	// Cost is the plan's predicted cost, counted from its steady state and without the price of soft limits.
	Cost float64
	// Iterations counts the solver's iterations, of which a step may need none.
	Iterations int
	// Center and HalfWidth give, for each constraint and in the user's units, the interval
	// that is certified to hold its present value. HalfWidth is +Inf once the guarantee is void.
	Center, HalfWidth []float64
	// Target holds the value at which each output is planned to settle. It differs from a set point
	// that is out of reach.
	Target []float64
}

// Controller is a running instance of a design. It starts at the problem's initial estimate,
// and serves one goroutine at a time.
type Controller struct {
	design *Design
	chain  *backends.Chain
	// certified runs the design, and ordinary takes over once the guarantee is void. The second is nil
	// for a plant whose LQR or Kalman filter cannot be computed; the first then goes on.
	certified, ordinary *program.Runner
	// active is the one of the two that takes the steps.
	active *program.Runner

	move Move
	// y and u count from the operating point.
	y, u []float64
	// steps counts the steps since Reset.
	steps int64
}

// NewController returns a controller that uses the solvers named in the design's problem.
// An external one solves the first step in advance, so that it shows up here if it is missing or unlicensed.
func NewController(d *Design) (*Controller, error) {
	p, n := d.Problem(), d.Problem().Plant.Sizes()
	chain, err := backends.New(p.Solver)
	if err != nil {
		return nil, err
	}
	vector := func(n int) []float64 { return make([]float64, n) }
	c := &Controller{
		design: d, chain: chain, y: vector(n.Y), u: vector(n.U),
		move: Move{U: vector(n.U), Center: vector(len(p.Constraints)), HalfWidth: vector(len(p.Constraints))},
	}
	if len(p.Outputs) > 0 {
		c.move.Target = vector(len(p.Outputs))
	}
	c.certified = program.NewRunner(d.verified().Loop(), chain)
	if l := d.verified().Uncertified(); l != nil {
		c.ordinary = program.NewRunner(l, chain)
	}
	if err := c.Reset(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Reset returns the controller to its state before the first step, with the design's set points. The
// guarantee then needs the plant to be back within the initial box, and Δ at rest.
//
// If an external solver fails on the first plan, the controller is reset all the same.
func (c *Controller) Reset() error {
	c.begin(c.firstState())
	return c.certified.Probe()
}

func (c *Controller) firstState() *online.State {
	file := c.design.verified().File()
	return c.certified.Loop.FirstState(file.FirstPlan, file.FirstSteady)
}

func (c *Controller) begin(s *online.State) {
	c.certified.State, c.active, c.steps, c.move.Void = s, c.certified, 0, nil
	c.certified.Forget()
}

// Restart is Reset for another start: an estimate of the state, whose error must lie in the design's
// box, and the input before the first step. Nil stands for the design's own. The estimate may leave out
// the states that stand for transfer functions and weights, which are then at rest under that input.
//
// If no safe plan exists from there, the error is an ErrNotCertified. After any error, nothing has changed.
func (c *Controller) Restart(estimate, input []float64) error {
	l := c.certified.Loop
	x, previous := slices.Clone(l.Origin.Estimate), slices.Clone(l.Origin.Input)
	given := len(x) - len(l.Origin.AddedError)
	if len(estimate) == len(x) {
		given = len(x)
	}
	if estimate != nil {
		err := deviation(x[:given], estimate, l.Origin.X[:given], "estimate", "the plant has %d states")
		if err != nil {
			return err
		}
	}
	if input != nil {
		if err := deviation(previous, input, l.Origin.U, "input", "the plant has %d inputs"); err != nil {
			return err
		}
	}
	if given < len(x) && !l.Origin.Settle(x, previous) {
		return fmt.Errorf("%w: the design does not cover where the plant may rest under that input; design with "+
			"an initial.input that is at least as far from the operating point", ErrNotCertified)
	}
	if !l.OnError && scheme.HasDelay(c.design.Problem()) && floats.Norm(previous, 1) > 0 {
		return fmt.Errorf("%w: by the paper's procedure, a delay must start with the operating point's input; "+
			"design again without disturbance.scale", ErrNotCertified)
	}
	s := l.NewState(x, previous)
	found, err := c.certified.Begin(s)
	if err != nil {
		return err
	}
	if !found {
		return fmt.Errorf("%w: no plan from that estimate keeps the limits; bring the plant nearer to its set point, "+
			"or design for that start", ErrNotCertified)
	}
	c.begin(s)
	return nil
}

// SetSetpoint gives each output a set point, which lasts until the next call. Any set point is safe:
// one that is out of reach leads to the nearest safe steady state. After an error, nothing has changed.
func (c *Controller) SetSetpoint(values []float64) error {
	if c.active.Loop.Tracking == nil {
		return errors.New("the design has no set point; add an [[output]] to its problem, and design again")
	}
	return deviation(c.active.State.Setpoint, values, c.active.Loop.Origin.Outputs, "set point",
		"the design has %d outputs")
}

// maxEntry keeps every square that a step computes far from overflow.
const maxEntry = 1e100

// deviation sets dst to values − origin, unless it refuses the values. The format says why dst has its length.
func deviation(dst, values, origin []float64, noun, format string) error {
	if len(values) != len(dst) {
		return fmt.Errorf("the %s has %d entries, but "+format, noun, len(values), len(dst))
	}
	for i, v := range values {
		if !(math.Abs(v) <= maxEntry) {
			return fmt.Errorf("entry %d of the %s is %g, but must be finite and within ±%g", i+1, noun, v, maxEntry)
		}
	}
	floats.SubTo(dst, values, origin)
	return nil
}

// Close releases the solvers' workspaces.
func (c *Controller) Close() error {
	if c.ordinary == nil {
		return c.certified.Close()
	}
	return errors.Join(c.certified.Close(), c.ordinary.Close())
}

// Usage says which solvers have answered so far, and why the others did not.
func (c *Controller) Usage() []backends.Usage { return c.chain.Usage() }

// Program returns the cone program of the latest step. The next step rewrites its numbers in
// place, and the caller must not change it.
func (c *Controller) Program() *conic.Problem {
	problem, _ := c.active.Problem() // The design has compiled this very program.
	return problem
}
