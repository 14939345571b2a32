// Package online is a controller at run time, as plain numbers: the tubes' recursion, the exact
// check of a plan, the estimator and the monitor. It knows no problem file, certificate or solver.
package online

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Loop holds all that a running controller needs. It does not change once it is built.
type Loop struct {
	// Nominal is the stable system that plans predict, with the state θ, the move v as its input,
	// and the normalised constraints as z. Its input to the plant is Applied·θ + v.
	Nominal lti.Plant
	Applied matrix.Dense
	// Feedback is K. With OnError, u = Applied·θ + v + K(y − ŷ). Otherwise u = K(y) + v, and θ
	// holds a prediction of K's state.
	Feedback lti.System
	OnError  bool

	// A plan has Horizon moves and then Tail steps without one, and ends with ‖Basis.Inverse·θ‖ ≤ Radius.
	Horizon, Tail int
	Basis         statespace.Basis
	Radius        float64
	// Tracking, unless it is nil, replaces that set by one around a steady state that the plan chooses.
	Tracking *Tracking
	// Open says that the loop is not certified: it has no tubes and no terminal set, and each plan
	// starts from the observer's estimate.
	Open bool
	// A step costs ‖StageCost·[θ; v]‖², and all steps after the horizon ‖FinalCost·θ‖².
	StageCost, FinalCost matrix.Dense
	// SoftPrice is the cost of passing a soft limit by its unit for a step.
	SoftPrice float64
	// TypicalCost is a positive cost on the scale of this loop's plans, and TypicalSize the size in
	// Basis of the states that they begin with.
	TypicalCost, TypicalSize float64

	// Bounds has the problem's constraints, and then those on their changes.
	Bounds []Bound
	Inputs []InputLimit
	// Embed gives θ at a start from the plant's state and the last input, and Initial is the problem's own start.
	Embed   matrix.Dense
	Initial Start
	Origin  Origin
	Settled Settled
	// Observer is nil if every plan starts from the last one.
	Observer *Observer
	Monitor  Monitor
}

// Stages returns the number of steps that a plan is checked for: its moves and its tail.
func (l *Loop) Stages() int { return l.Horizon + l.Tail }

// MoveUnits returns, for each input, a move that matters about as much as the limits allow.
func (l *Loop) MoveUnits() []float64 {
	effect := matrix.VStack(l.Basis.Inverse.Mul(l.Nominal.Bu), l.Nominal.Dzu)
	units := make([]float64, effect.Cols())
	for j := range units {
		units[j] = 1 / statespace.PowerOfTwo(effect.SliceCols(j, j+1).Norm())
	}
	return units
}

// StateUnit returns the size in Basis that a solver counts as one. The terminal ellipsoid may be far
// smaller than the states that plans begin with.
func (l *Loop) StateUnit() float64 { return statespace.PowerOfTwo(max(1, l.TypicalSize)) }

// CostUnit returns the cost that a solver counts as one.
func (l *Loop) CostUnit() float64 { return statespace.PowerOfTwo(l.TypicalCost / 64) }

// Inside is the share of the terminal set that a solver may use.
const Inside = 1 - 1e-4

// Origin holds the operating point, which all other numbers count from, and the problem's start.
type Origin struct {
	X, U, Y, Outputs []float64
	Estimate, Input  []float64
	// The last states may stand for transfer functions. Under a steady input u, they are within Spread·|u|
	// of Steady·u. AddedError is their part of the initial box.
	Steady, Spread matrix.Dense
	AddedError     []float64
}

// Settle moves the last states of x to where the input leaves them, and reports whether the initial box covers that.
func (o *Origin) Settle(x, input []float64) bool {
	added := x[len(x)-len(o.AddedError):]
	for i, allowed := range o.AddedError {
		spread := 0.0
		added[i] = 0
		for j, u := range input {
			added[i] += o.Steady.At(i, j) * u
			spread += o.Spread.At(i, j) * math.Abs(u)
		}
		if !(spread <= allowed*(1+1e-12)) {
			return false
		}
	}
	return true
}
