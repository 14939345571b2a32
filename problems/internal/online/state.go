package online

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// State is what a controller carries from step to step, in deviations from the operating point.
// A step is Measure, the choice of Safe between the two starts, Input and Advance. None allocates.
type State struct {
	// Safe is a feasible plan from the start Predicted.
	Predicted Start
	Safe      *Plan
	// Feedback is K's state.
	Feedback []float64
	// Observation is nil if the loop has no observer.
	Observation *Observation
	// Size is the largest size that the nominal state has had, as the monitor measures it.
	Size [1]float64
	// Previous is the last input, and Anchor one that keeps the limits on the inputs now.
	Previous, Anchor []float64
	// Setpoint is the user's, Bias the estimate of the outputs' offset, and Reference the state behind it.
	Setpoint, Bias, Reference []float64

	loop *Loop
	// estimates says that the present step's estimated start is the observer's.
	estimates                   bool
	next, sensed, known, offset []float64
}

// NewState returns the state before the first step, given the plant's state and the last input.
// Its plan makes no move, and need not be feasible.
func (l *Loop) NewState(x, previous []float64) *State {
	order, n := l.Feedback.Order(), l.Nominal.Sizes()
	s := &State{
		Predicted: l.Initial.Clone(), Safe: l.NewPlan(), Feedback: vector(order), Previous: vector(n.U),
		Anchor:   vector(n.U),
		Setpoint: slices.Clone(l.Initial.Setpoint), Bias: vector(len(l.Initial.Setpoint)),
		loop: l, next: vector(order), sensed: vector(n.Y), offset: vector(len(l.Initial.Setpoint)),
	}
	if l.Observer != nil {
		s.Observation = l.newObservation()
	}
	if t := l.Tracking; t != nil && t.Offset != nil {
		s.Reference, s.known = vector(t.Offset.Next.Rows()), vector(t.Offset.Next.Cols())
	}
	s.begin(x, previous)
	return s
}

// begin moves a state that has taken no step to the given start.
func (s *State) begin(x, previous []float64) {
	l, state := s.loop, s.Predicted.State
	multiply(state, l.Embed, slices.Concat(x, previous))
	copy(s.Previous, previous)
	copy(s.Anchor, previous)
	copy(s.Reference, state)
	if o := s.Observation; o != nil {
		copy(o.State, state)
		copy(o.Radii, l.Observer.InitialRadii)
		o.Fade[0] = 1
	}
	s.Size[0] = max(l.Monitor.LeastSize, l.Monitor.size(state))
	if t := l.Tracking; t != nil {
		s.Safe.NearestSteady(l, state)
		s.aim()
	}
}

// FirstState returns the state at the problem's own start, with the given plan.
func (l *Loop) FirstState(moves matrix.Dense, steady []float64) *State {
	s := l.NewState(l.Origin.Estimate, l.Origin.Input)
	s.Safe = l.PlanOf(moves, steady)
	return s
}

// TakeOver returns the state of an open loop that goes on from another loop's state.
func (l *Loop) TakeOver(from *State) *State {
	s := l.NewState(from.Predicted.State[:len(l.Origin.Estimate)], from.Previous)
	copy(s.Setpoint, from.Setpoint)
	if !s.admits(s.Anchor) {
		// This is the first step, whose nominal input keeps every limit.
		from.loop.Evaluate(from.Safe, from.Predicted, from.Predicted)
		from.nominalInput(s.Anchor)
	}
	return s
}

// Valid reports whether a state whose numbers were set from outside holds a feasible plan, and no negative bound.
func (s *State) Valid() bool {
	// A shifted plan is feasible in exact arithmetic.
	const roundOff = 1e-9
	bounds := slices.Concat(s.Predicted.Radii, s.Predicted.Shares.Data(), []float64{s.Size[0]})
	if o := s.Observation; o != nil {
		bounds = slices.Concat(bounds, o.Radii, []float64{o.Fade[0]})
	}
	s.loop.Evaluate(s.Safe, s.Predicted, s.Predicted)
	return s.Safe.Tightest.Margin >= -roundOff && slices.Min(bounds) >= 0 && s.loop.Covers(s.Predicted)
}

// Measure begins a step.
func (s *State) Measure(y []float64) {
	l := s.loop
	if l.Tracking != nil {
		s.aim()
	}
	if s.Observation == nil {
		return
	}
	l.observe(s.Observation, y)
	if l.Open {
		floats.SubTo(s.Predicted.State, s.Observation.start.State, s.Observation.Drift)
		multiply(s.Predicted.Shift, l.Nominal.Cz, s.Observation.Drift)
		return
	}
	s.estimates = l.Covers(s.Observation.start)
	for i := range l.Bounds {
		s.estimates = s.estimates && !l.OnLimit(i, s.Predicted)
	}
}

// Estimated returns the second start of the present step, which is the predicted one if there is no better.
func (s *State) Estimated() Start {
	if s.estimates {
		return s.Observation.start
	}
	return s.Predicted
}

// nominalInput sets u to the first input that the evaluated plan Safe predicts.
func (s *State) nominalInput(u []float64) {
	floats.AddTo(u, s.Safe.Moves.Row(0), s.Safe.Steady)
	s.loop.Applied.AddMulVec(u, s.Safe.States.Row(0))
}

// Input sets u from the evaluated plan Safe.
func (s *State) Input(u, y []float64) {
	l, k, plan := s.loop, &s.loop.Feedback, s.Safe
	copy(s.sensed, y)
	copy(u, plan.Moves.Row(0))
	if l.OnError {
		multiply(s.sensed, l.Nominal.Cy, plan.States.Row(0))
		floats.SubTo(s.sensed, y, s.sensed)
		if s.estimates {
			blend(s.Feedback, s.Feedback, s.Observation.feedback, plan.Nu)
		}
		s.nominalInput(u)
	}
	if l.Open {
		l.Applied.AddMulVec(u, s.Observation.Drift)
	}
	k.C.AddMulVec(u, s.Feedback)
	k.D.AddMulVec(u, s.sensed)
}

// Advance ends the step in which u was applied.
func (s *State) Advance(u, y []float64) {
	l, k, plan := s.loop, &s.loop.Feedback, s.Safe
	apply(s.next, k.A.Data(), s.Feedback, k.B.Data(), s.sensed)
	copy(s.Feedback, s.next)
	shares := s.Predicted.Shares
	blend(shares.Data(), shares.Data(), s.Estimated().Shares.Data(), plan.Nu)
	l.shiftShares(shares)
	copy(s.Predicted.State, plan.States.Row(1))
	copy(s.Predicted.Radii, plan.Radii.Row(1))
	if s.Reference != nil {
		s.advanceOffset(y, u)
	}
	if s.Observation != nil && l.OnError {
		l.advanceObserver(s.Observation, u)
	} else if s.Observation != nil {
		l.advanceObserver(s.Observation, plan.Moves.Row(0))
	}
	copy(s.Previous, u)
	copy(s.Anchor, u)
	s.estimates = false
	plan.shift()
}
