package online

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Tracking lets each plan choose the steady state at which it ends, by a constant move v_s.
// The set point enters the cost alone, so that none can make a plan infeasible.
type Tracking struct {
	// State, Q, Z and Outputs give the steady θ, q̂, ẑ and outputs from v_s.
	State, Q, Z, Outputs matrix.Dense
	// Present gives the outputs from θ, without a move.
	Present matrix.Dense
	// ForSetpoint gives the v_s whose outputs are nearest to a set point, at the least cost.
	ForSetpoint matrix.Dense
	// A steady state costs ‖Weights∘(outputs − set point)‖² + ‖Spare·v_s‖². The second term
	// chooses among the steady states with the same outputs.
	Weights []float64
	Spare   matrix.Dense
	// Stride bounds the first term's root for a solver. A set point that is farther from the
	// present steady state is approached through nearer ones.
	Stride float64
	// ReachZ and ReachQ hold Loop.Reach for each constraint.
	ReachZ, ReachQ []float64
	// Offset is nil if no offset is removed.
	Offset *Offset
}

// Offset estimates how far the measured outputs settle from their nominal values. It is a linear
// system with the state ξ, which begins with the plant's, followed by a low-pass filter.
type Offset struct {
	// Next gives ξ a step later from [ξ; y; u], and Error the filter's input from [ξ; y].
	Next, Error matrix.Dense
	// Gain is the share of its input that the filter takes at each step.
	Gain float64
	// Measured says which outputs have an offset that is estimated.
	Measured []bool
}

// Inset returns the distance that a steady state keeps from a limit, beyond its tube. It leaves
// room to move from one steady state to the next along that limit.
func (l Limit) Inset() float64 { return 1e-3 * min(l.Room, 1) }

// SteadyMargin returns how far constraint i's tube at rest is inside its limits and their inset, at a steady state.
func (l *Loop) SteadyMargin(i int, z float64, q []float64) float64 {
	return l.Bounds[i].Margin(z, l.SteadyHalfWidth(i, q))
}

// SteadyHalfWidth returns that of constraint i's tube at rest at a steady state, with its inset.
func (l *Loop) SteadyHalfWidth(i int, q []float64) float64 {
	b := &l.Bounds[i]
	w := b.Drive(q, l.Tau(l.Settled.Rest))
	return b.HalfWidth(b.Steady(w), w, l.Sigma(i, l.Settled.Rest)) + b.Inset()
}

// evaluateSteady checks that a plan ends in an invariant set around its steady state, and adds that
// state's cost. The set has the least ellipsoid and radii that hold the plan's end.
func (l *Loop) evaluateSteady(p *Plan, predicted, estimated Start) {
	t, end := l.Tracking, l.Stages()
	floats.SubTo(p.point[:len(p.steadyState)], p.States.Row(end), p.steadyState)
	p.EndRadius = math.Sqrt(squaredNorm(l.Basis.Inverse, p.point[:len(p.steadyState)]))
	multiply(p.SteadyQ, t.Q, p.Steady)
	multiply(p.SteadyZ, t.Z, p.Steady)
	floats.Add(p.SteadyZ[:len(predicted.Shift)], predicted.Shift)
	multiply(p.Target, t.Outputs, p.Steady)
	blend(p.shares, predicted.Shares.Row(end), estimated.Shares.Row(end), p.Nu)
	p.TerminalMargin = math.Inf(1)
	for i := range l.Bounds {
		b := &l.Bounds[i]
		margin := l.SteadyMargin(i, p.SteadyZ[i], p.SteadyQ)
		p.Settles = p.Settles && margin >= 0
		if b.Soft {
			p.Penalty += l.SoftPrice * SteadyFactor * b.Passed(p.SteadyZ[i], l.SteadyHalfWidth(i, p.SteadyQ))
		}
		if b.Soft || l.Open {
			continue
		}
		w := b.Within(b.Nominal(p.SteadyQ, l.Tau(p.shares)), t.ReachQ[i]*p.EndRadius)
		half := b.HalfWidth(max(p.Radii.At(end, i), b.Steady(w)), w, l.Sigma(i, p.shares))
		margin = b.Margin(p.SteadyZ[i], t.ReachZ[i]*p.EndRadius+half)
		p.note(end, i, margin)
		p.TerminalMargin = min(p.TerminalMargin, margin)
	}
	for j, o := range p.Target {
		miss := t.Weights[j] * (o - predicted.Aim[j])
		p.Penalty += miss * miss
	}
	p.Penalty += squaredNorm(t.Spare, p.Steady)
}

// SteadyFactor is the price of passing a soft limit at the steady state, relative to one stage.
const SteadyFactor = 50

// aim sets the predicted start's set point to the user's less the offset, and its aim to within a stride.
func (s *State) aim() {
	t, start := s.loop.Tracking, s.Predicted
	floats.SubTo(start.Setpoint, s.Setpoint, s.Bias)
	multiply(start.Aim, t.Outputs, s.Safe.Steady)
	distance := 0.0
	for j, o := range start.Aim {
		distance = math.Hypot(distance, t.Weights[j]*(start.Setpoint[j]-o))
	}
	blend(start.Aim, start.Setpoint, start.Aim, min(1, t.Stride/(distance+negligible)))
}

// advanceOffset ends a step of the offset's estimate.
func (s *State) advanceOffset(y, u []float64) {
	o, n := s.loop.Tracking.Offset, len(s.Reference)
	copy(s.known, s.Reference)
	copy(s.known[n+copy(s.known[n:], y):], u)
	multiply(s.offset, o.Error, s.known[:n+len(y)])
	gain := o.Gain
	if s.loop.Open {
		gain *= 1 - s.Observation.Fade[0]
	}
	blend(s.Bias, s.offset, s.Bias, gain)
	multiply(s.Reference, o.Next, s.known)
}

// Holdable returns the lowest and the highest value of output j among the safe steady states that
// differ from the given one in that output alone, as far as they can. An end may be infinite.
func (l *Loop) Holdable(steady []float64, j int) (low, high float64) {
	t := l.Tracking
	direction := t.ForSetpoint.SliceCols(j, j+1).Data()
	v, z, q := vector(len(steady)), vector(len(l.Bounds)), vector(t.Q.Rows())
	safe := func(change float64) bool {
		floats.AddScaledTo(v, steady, change, direction)
		multiply(z, t.Z, v)
		multiply(q, t.Q, v)
		for i := range l.Bounds {
			if !l.Bounds[i].Soft && !(l.SteadyMargin(i, z[i], q) >= -l.Bounds[i].Inset()/100) {
				return false
			}
		}
		return true
	}
	// A limit this many strides away is one that only round-off lets the output reach.
	const farthest = 1e9
	end := func(sign float64) float64 {
		inside, outside := 0.0, sign*farthest*t.Stride/t.Weights[j]
		slope := floats.Dot(t.Outputs.Row(j), direction)
		if safe(outside) && slope > 1e-9 {
			return math.Inf(int(sign))
		}
		for range 100 {
			if middle := (inside + outside) / 2; safe(middle) {
				inside = middle
			} else {
				outside = middle
			}
		}
		return floats.Dot(t.Outputs.Row(j), steady) + inside*slope
	}
	return end(-1), end(1)
}
