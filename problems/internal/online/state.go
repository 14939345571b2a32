package online

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// State is what a controller carries from step to step. A step is Measure, then the choice of Safe
// between the two starts, and then Advance. Neither allocates.
type State struct {
	// Safe is a feasible plan from the start Predicted.
	Predicted Start
	Safe      *Plan
	// Feedback is K's state.
	Feedback []float64
	// Observation is nil if the loop has no observer.
	Observation *Observation
	// Size is the largest size that the nominal state has had, as the monitor measures it.
	Size float64

	loop *Loop
	// estimates says that the present step's estimated start is the observer's.
	estimates    bool
	next, sensed []float64
}

// NewState returns the state before the first step, given feasible moves from the initial estimate.
func (l *Loop) NewState(moves matrix.Dense) *State {
	order := l.Feedback.Order()
	s := &State{
		Predicted: l.Initial.Clone(), Safe: l.PlanOf(moves), Feedback: vector(order),
		loop: l, next: vector(order), sensed: vector(l.Feedback.D.Cols()),
	}
	if o := l.Observer; o != nil {
		s.Observation = l.newObservation()
		copy(s.Observation.State, o.Initial)
		copy(s.Observation.Radii, o.InitialRadii)
		s.Observation.Fade = 1
	}
	s.Size = l.Monitor.size(s.Predicted.State)
	return s
}

// Valid reports whether a state whose numbers were set from outside holds a feasible plan, and no negative bound.
func (s *State) Valid() bool {
	// A shifted plan is feasible in exact arithmetic.
	const roundOff = 1e-9
	bounds := slices.Concat(s.Predicted.Radii, s.Predicted.Shares.Data(), []float64{s.Size})
	if o := s.Observation; o != nil {
		bounds = slices.Concat(bounds, o.Radii, []float64{o.Fade})
	}
	s.loop.Evaluate(s.Safe, s.Predicted, s.Predicted)
	return s.Safe.Tightest.Margin >= -roundOff && slices.Min(bounds) >= 0 && s.loop.Covers(s.Predicted)
}

// Measure begins a step. If monitored is set, it returns an error for a measurement that the tubes cannot explain.
func (s *State) Measure(y []float64, monitored bool) (alarm error) {
	l := s.loop
	s.Size = max(s.Size, l.Monitor.size(s.Predicted.State))
	if monitored {
		alarm = s.checkMeasured(y)
	}
	if s.Observation != nil {
		l.observe(s.Observation, y)
		s.estimates = l.Covers(s.Observation.start)
		for i := range l.Bounds {
			s.estimates = s.estimates && !l.OnLimit(i, s.Predicted)
		}
	}
	return alarm
}

// Estimated returns the second start of the present step, which is the predicted one if there is no better.
func (s *State) Estimated() Start {
	if s.estimates {
		return s.Observation.start
	}
	return s.Predicted
}

// Advance sets u from the evaluated plan Safe, and ends the step. If monitored is set, it returns
// an error for an input that the tubes cannot explain.
func (s *State) Advance(u, y []float64, monitored bool) (alarm error) {
	l, k, plan := s.loop, &s.loop.Feedback, s.Safe
	state, move := plan.States.Row(0), plan.Moves.Row(0)
	copy(s.sensed, y)
	if l.OnError {
		multiply(s.sensed, l.Nominal.Cy, state)
		floats.SubTo(s.sensed, y, s.sensed)
		if s.estimates {
			blend(s.Feedback, s.Feedback, s.Observation.feedback, plan.Nu)
		}
	}
	apply(u, k.C, s.Feedback, k.D, s.sensed)
	floats.Add(u, move)
	observed := move
	if l.OnError {
		l.Applied.AddMulVec(u, state)
		observed = u
	}
	if monitored {
		alarm = s.checkApplied(u)
	}

	apply(s.next, k.A, s.Feedback, k.B, s.sensed)
	copy(s.Feedback, s.next)
	shares := s.Predicted.Shares
	blend(shares.Data(), shares.Data(), s.Estimated().Shares.Data(), plan.Nu)
	l.shiftShares(shares)
	copy(s.Predicted.State, plan.States.Row(1))
	copy(s.Predicted.Radii, plan.Radii.Row(1))
	if s.Observation != nil {
		l.advanceObserver(s.Observation, observed)
	}
	s.estimates = false
	plan.shift()
	return alarm
}
