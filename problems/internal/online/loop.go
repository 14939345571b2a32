// Package online is a controller at run time, as plain numbers: the tubes' recursion, the exact
// check of a plan, the estimator and the monitor. It knows no problem file, certificate or solver.
package online

import (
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
	// A step costs ‖StageCost·[θ; v]‖², and all steps after the horizon ‖FinalCost·θ‖².
	StageCost, FinalCost matrix.Dense

	Bounds  []Bound
	Initial Start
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

// TypicalCost returns a positive cost on the scale of this loop's plans: that of making no move
// from the initial estimate, plus that of one step at the edge of the limits.
func (l *Loop) TypicalCost() float64 {
	step := l.StageCost.Mul(matrix.BlockDiag(l.Basis.T, matrix.Diagonal(l.MoveUnits()...))).Norm()
	return squaredNorm(l.FinalCost, l.Initial.State, make([]float64, l.FinalCost.Rows())) + step*step
}
