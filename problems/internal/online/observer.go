package online

import "github.com/iqcmpc/iqcmpc/model/matrix"

// Observer gives a plan its second start. It is a linear system with the state ξ, driven by y and by
// an input that is u if the loop is OnError, and otherwise the move. Its signals act on [ξ; y; input].
type Observer struct {
	// Next gives ξ a step later, and Q the known part of Δ's input.
	Next, Q matrix.Dense
	// State and Feedback give, from [ξ; y], the nominal state and K's state at the estimated start.
	// Feedback has no rows unless the loop is OnError.
	State, Feedback matrix.Dense
	// Unavoidable gives for each tube, from [ξ; y], the part of Q that no present input cancels.
	Unavoidable []matrix.Dense

	// Drift gives, from [ξ; y], where a lasting innovation would shift the nominal state to. Only an open
	// loop has it. A low-pass filter with the gain DriftGain follows it, and the plan counts from there.
	Drift     matrix.Dense
	DriftGain float64

	// InitialRadii is what each error bound has accumulated at the first step, where ξ begins with θ.
	InitialRadii []float64
	// At step t, the estimated start has the shares Steady + Rateᵗ·Fading, and the error in Q has
	// the shares SteadyTau + Rateᵗ·FadingTau.
	Steady, Fading       matrix.Dense
	SteadyTau, FadingTau []float64
	Rate                 float64
}

// Observation is the state of an Observer.
type Observation struct {
	// State is ξ, Radii is what each error bound has accumulated, and Fade is Rateᵗ.
	State, Radii []float64
	Fade         [1]float64

	// Drift is the state of that filter.
	Drift []float64

	// start and feedback are the estimate from the last measurement.
	start                      Start
	feedback                   []float64
	known, q, tau, next, drift []float64
}

func (l *Loop) newObservation() *Observation {
	o := l.Observer
	return &Observation{
		State: vector(o.Next.Rows()), Radii: vector(len(l.Bounds)), start: l.Initial.Clone(),
		Drift: vector(o.Drift.Rows()), drift: vector(o.Drift.Rows()),
		feedback: vector(o.Feedback.Rows()), known: vector(o.Next.Cols()), next: vector(o.Next.Rows()),
		q: vector(o.Q.Rows()), tau: vector(len(o.SteadyTau)),
	}
}

// observe sets the estimate from the present measurement. It changes nothing that outlasts the step.
func (l *Loop) observe(s *Observation, y []float64) {
	o, known := l.Observer, s.known[:len(s.State)+len(y)]
	copy(known[copy(known, s.State):], y)
	multiply(s.start.State, o.State, known)
	multiply(s.feedback, o.Feedback, known)
	addScaled(s.start.Shares.Data(), o.Steady.Data(), s.Fade[0], o.Fading.Data())
	addScaled(s.tau, o.SteadyTau, s.Fade[0], o.FadingTau)
	for i := range l.Bounds {
		b := &l.Bounds[i]
		multiply(s.q, o.Unavoidable[i], known)
		s.start.Radii[i] = widen(s.Radii[i], b.Estimate.Direct*b.Drive(s.q, s.tau))
	}
}

// advanceObserver ends the step of the last measurement.
func (l *Loop) advanceObserver(s *Observation, input []float64) {
	o := l.Observer
	copy(s.known[len(s.known)-len(input):], input)
	multiply(s.q, o.Q, s.known)
	for i := range l.Bounds {
		b := l.Bounds[i]
		b.Gains = b.Estimate
		s.Radii[i] = b.Next(s.Radii[i], b.Drive(s.q, s.tau))
	}
	if len(s.Drift) > 0 {
		// The first innovations show the filter's own start, and nothing that lasts.
		multiply(s.drift, o.Drift, s.known[:o.Drift.Cols()])
		blend(s.Drift, s.drift, s.Drift, o.DriftGain*(1-s.Fade[0]))
	}
	multiply(s.next, o.Next, s.known)
	copy(s.State, s.next)
	s.Fade[0] = flush(s.Fade[0] * o.Rate)
}
