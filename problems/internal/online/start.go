package online

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Start is where a plan may begin: a nominal state, and what bounds the error around it.
type Start struct {
	State, Radii []float64
	// Shares bounds what the disturbance and the initial error add to each signal. It has a row
	// for each stage, and a last one for all later stages. Its columns are the constraints' σ, then
	// τ for each entry of q, and then the monitor's signals. Without a split tube it has none.
	Shares matrix.Dense
	// Setpoint is where the nominal outputs should settle, and Aim the point on the way there that a solver is given.
	Setpoint, Aim []float64
	// Shift is what the observer's drift adds to z, and is empty if it has none.
	Shift []float64
}

// Clone returns a copy that shares nothing with s.
func (s Start) Clone() Start {
	return Start{
		slices.Clone(s.State), slices.Clone(s.Radii), s.Shares.Clone(), slices.Clone(s.Setpoint), slices.Clone(s.Aim),
		slices.Clone(s.Shift),
	}
}

// CopyFrom overwrites s with a start of the same loop.
func (s Start) CopyFrom(from Start) {
	copy(s.State, from.State)
	copy(s.Radii, from.Radii)
	copy(s.Shares.Data(), from.Shares.Data())
	copy(s.Setpoint, from.Setpoint)
	copy(s.Aim, from.Aim)
	copy(s.Shift, from.Shift)
}

// Settled describes the shares beyond a plan's end, column by column.
type Settled struct {
	// Each share approaches Rest, and its excess over that shrinks by Rate with every stage.
	Rest []float64
	Rate float64
	// Ceiling is the most that the terminal set allows for in the last row.
	Ceiling []float64
}

// Sigma returns constraint i's σ from a row of shares.
func (l *Loop) Sigma(i int, shares []float64) float64 {
	if !l.Bounds[i].Split {
		return 0
	}
	return shares[i]
}

// Tau returns τ from a row of shares.
func (l *Loop) Tau(shares []float64) []float64 {
	if len(shares) == 0 {
		return nil
	}
	return shares[len(l.Bounds):][:l.Nominal.Cq.Rows()]
}

// RestHalfWidth returns the half-width at which constraint i's tube settles around a plan at rest.
func (l *Loop) RestHalfWidth(i int) float64 {
	b := &l.Bounds[i]
	w := b.Drive(vector(len(b.Weights)), l.Tau(l.Settled.Rest))
	return b.HalfWidth(b.Steady(w), w, l.Sigma(i, l.Settled.Rest))
}

// Covers reports whether the terminal set allows for a start's shares.
func (l *Loop) Covers(s Start) bool {
	if l.Tracking != nil {
		return true
	}
	for j, v := range s.Shares.Row(l.Stages()) {
		if !(v <= l.Settled.Ceiling[j]) {
			return false
		}
	}
	return true
}

// OnLimit reports whether constraint i has a value at the start that no move changes, and that
// keeps its limit without the room for a back-off.
func (l *Loop) OnLimit(i int, s Start) bool {
	b := &l.Bounds[i]
	if s.Radii[i] > 0 || !l.FixedAtFirst(i) {
		return false
	}
	z := 0.0
	for j, c := range l.Nominal.Cz.Row(i) {
		z += c * s.State[j]
	}
	margin := b.Margin(z, l.Sigma(i, s.Shares.Row(0)))
	return margin >= 0 && margin < b.BackOff
}

// FixedAtFirst reports whether constraint i is hard, and neither a move nor a feedthrough changes its present value.
func (l *Loop) FixedAtFirst(i int) bool {
	b := &l.Bounds[i]
	return !l.Open && !b.Soft && !b.Feedthrough && !slices.ContainsFunc(l.Nominal.Dzu.Row(i), nonzero)
}

func nonzero(v float64) bool { return v != 0 }

// shiftShares moves a table of shares one stage ahead.
func (l *Loop) shiftShares(shares matrix.Dense) {
	copy(shares.Data(), shares.Data()[shares.Cols():])
	last := shares.Row(l.Stages())
	for j, rest := range l.Settled.Rest {
		last[j] = rest + flush(l.Settled.Rate*max(last[j]-rest, 0))
	}
}
