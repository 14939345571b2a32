// Package spec reads problem files: a plant, its limits, and what is not known about it.
package spec

import (
	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Problem is the checked content of a problem file, in the user's units, with defaults
// filled in and every matrix at its full shape. Parameters, transfer functions, vertices and whatever is
// given by a signal's name have been turned into matrices and blocks.
type Problem struct {
	Name string

	// Plant is in continuous time if Continuous is set.
	Plant      lti.Plant
	Continuous bool
	// Held says that p and d of a continuous plant are constant within each sample.
	Held bool
	// DeadTimes lists the signals that reach a continuous plant late.
	DeadTimes []DeadTime
	// SampleTime is zero for a discrete plant that states none.
	SampleTime     float64
	States, Inputs []string
	// Measurements names the entries of y. It is nil for the names that MeasurementNames gives.
	Measurements []string
	// OperatingPoint is the equilibrium about which the plant's matrices hold. Limits, set points,
	// starts, measurements and inputs are absolute, and Δ acts on deviations from it.
	OperatingPoint OperatingPoint
	// Units maps the names of some signals to labels such as "m/s".
	// They are only shown, and convert nothing.
	Units map[string]string

	Disturbance Disturbance
	// EntryPeaks, unless it is nil, bounds each entry of d. Disturbance.Peak is then its length.
	EntryPeaks []float64
	// Disturbances names the entries of d. It is nil for the names that DisturbanceNames gives.
	Disturbances []string
	// Uncertainty lists the diagonal blocks of Δ; each takes the next channels of q and p.
	Uncertainty []Uncertainty
	Constraints []Constraint
	// Outputs lists the signals to track. Without any, the controller regulates to the operating point.
	Outputs  []Output
	Channels []Channel
	MPC      MPC
	Initial  Initial

	// Controller (y to u) and Estimator (y to the plant's and controller's states) are
	// discrete-time. If given, they are analysed and used unchanged.
	Controller, Estimator *lti.System

	Design     Design
	Simulation Simulation
	Solver     backends.Config
}

// OperatingPoint holds a state, an input and a measurement. X and U are zero if nil, and Y is Cy·X.
type OperatingPoint struct{ X, U, Y []float64 }

// Output is a signal that the controller steers to a set point.
type Output struct {
	Signal
	// Setpoint holds until the controller is given another, and Weight is the cost of a unit error.
	Setpoint, Weight float64
	// Range, unless it is nil, holds the lowest and the highest set point to tune for.
	Range []float64
}

// Disturbance bounds d.
type Disturbance struct {
	// Peak bounds ‖d‖₂ at every step.
	Peak float64
	// Scale, if positive, asks for the paper's procedure, and weighs d against the uncertainty's input in its tubes.
	Scale float64
}

// Uncertainty is one diagonal block of Δ.
type Uncertainty struct {
	// Type is the name under which the multiplier is registered, or "custom" for a text block.
	Type       string
	Multiplier iqc.Multiplier
	// Parameter, if set, names the physical parameter that is Nominal plus the block's δ.
	Parameter string
	Nominal   float64
	// At, if set, names the input or measurement that the block makes (1 + Δ) times itself.
	// Weight, if set, is the transfer function that filters the block's input, as it was written.
	At, Weight string
	// Vertices, if positive, counts those of the plant that the block moves it among.
	Vertices int
}

// Constraint is Min ≤ C x + Dp p + Dd d + Du u ≤ Max. Each matrix is one row, and a missing limit
// is infinite. Without outputs, the operating point lies strictly within each limit that is not soft.
type Constraint struct {
	Name          string
	C, Dp, Dd, Du matrix.Dense
	Min, Max      float64
	// Measurement is as in Signal.
	Measurement string
	// MaxChange, if positive, is the most that the signal may change from one sample to the next.
	MaxChange float64
	// Soft limits are kept where possible, and are not certified.
	Soft bool
}

// Channel is a gain from a part of d to a part of z, which a controller's synthesis minimises or
// bounds. If the plant has no z, the constraints stand for it.
type Channel struct {
	Name string
	// Gain is "l2", "e2p" or "p2p".
	Gain string
	// D and Z list entries of the two signals, from 0. Nil stands for all.
	D, Z []int
	// Weight is the gain's factor in the sum that is minimised, and Max is the most that the gain
	// may be. One of the two is positive, and the other is zero.
	Weight, Max float64
}

// MPC holds the number of free moves and the stage cost x'Qx + u'Ru, where x and u count from the
// steady state that is aimed for.
type MPC struct {
	// Horizon is zero if the file has no [mpc] table.
	Horizon int
	Q, R    matrix.Dense
	// ChangeWeight, unless it is empty, is the weight of u(t) − u(t−1).
	ChangeWeight matrix.Dense
	// OffsetFree says whether to remove the offset of measured outputs. Nil stands for true.
	OffsetFree *bool
	// OffsetTime is the time constant with which that happens, in the units of the sample time, or in
	// steps if there is none. Zero leaves it to the design.
	OffsetTime float64
}

// Initial says that the first state lies within Error of Estimate, entry by entry.
type Initial struct {
	Estimate, Error []float64
	// Input is the input before the first step. Nil stands for the operating point's.
	Input []float64
	// Added counts the last states, which stand for transfer functions and weights. Their entries of Estimate and
	// Error follow from Input.
	Added int
}

// Design holds the choices for the offline design.
type Design struct {
	// Estimator lets each plan start from a robust state estimate, not only from the last plan.
	Estimator bool
}

// Simulation is the scenario to simulate. The design never reads it.
type Simulation struct {
	Steps int
	// X0 and the constant Disturbance are sampled where they are nil.
	X0, Disturbance []float64
	// Delta holds the true Δ of each block, in discrete time, and nil where it is sampled.
	Delta []*lti.System
	// Setpoints lists the changes of the set points, in the order of their steps.
	Setpoints []Setpoint
}

// Setpoint holds a value for each output, from a step on.
type Setpoint struct {
	Step  int
	Value []float64
}

// Multipliers returns the multiplier of each block of Δ.
func (p *Problem) Multipliers() []iqc.Multiplier {
	blocks := make([]iqc.Multiplier, len(p.Uncertainty))
	for i, u := range p.Uncertainty {
		blocks[i] = u.Multiplier
	}
	return blocks
}
