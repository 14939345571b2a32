// Package synthesis designs output-feedback controllers that minimise a certified robust gain.
//
// Everything here only proposes controllers. Each one counts once package analysis has
// certified it, so a step that goes wrong numerically costs performance and never soundness.
package synthesis

import (
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Result is a controller with its certificates.
type Result struct {
	Controller lti.System
	// Solution is the certificate of the goal, or of the first channel. Its problem's blocks have
	// the filter poles that the search chose.
	*analysis.Solution
	// Channels holds a certificate for each of the task's channels, or else the goal's alone.
	Channels []*analysis.Solution

	// excess is the largest ratio of a gain to its bound, or 1 if all bounds hold, and cost is
	// the weighted sum of the other gains.
	excess, cost float64
	// penalty is the factor on the cost for the controller's gain.
	penalty float64
	// pole is that of the filters whose pole was open.
	pole float64
}

// Pole returns that of the filters whose pole was open.
func (r *Result) Pole() float64 { return r.pole }

// Channel is a gain from a part of d to a part of z, to be minimised or bounded.
type Channel struct {
	Gain analysis.Gain
	// Inputs and Outputs are indices into d and z, from 0. Without any, they stand for all.
	Inputs, Outputs []int
	// Weight is the channel's factor in the sum that is minimised. Zero stands for 1.
	Weight float64
	// Bound, if positive, is the most that the gain may be. The channel is then not in the sum.
	Bound float64
}

// Task is the search for a controller.
type Task struct {
	// Goal is the analysis whose objective is to be least. Its plant is the open loop.
	Goal analysis.Problem
	// Channels, if there are any, replace the goal's gain, which must then have no tube.
	// If all are bounded, the search makes their largest ratio to a bound least.
	Channels []Channel
	// Quick asks only for a good robust controller of low order, for a caller that tunes it further.
	Quick  bool
	Solver conic.Solver
	// Progress, if set, hears of each stage and the best objective so far, which is zero until there is one.
	Progress func(stage string, best float64)
}

func (t Task) report(stage string, best *Result) {
	switch {
	case t.Progress == nil:
	case best == nil:
		t.Progress(stage, 0)
	case len(t.Channels) > 1:
		t.Progress(stage, best.cost)
	default:
		t.Progress(stage, best.Gamma)
	}
}

func (r *Result) objectives() []float64 {
	return r.each(func(s *analysis.Solution) float64 { return s.Objective })
}

func (r *Result) each(f func(*analysis.Solution) float64) []float64 {
	values := make([]float64, len(r.Channels))
	for i, s := range r.Channels {
		values[i] = f(s)
	}
	return values
}

// within reports whether r is worse than other by at most the given share, which may be negative.
// Meeting the bounds comes before any cost.
func (r *Result) within(share float64, other *Result) bool {
	if other.excess > 1 {
		return r.excess == 1 || r.excess <= (1+share)*other.excess
	}
	return r.excess == 1 && r.cost*r.penalty <= (1+share)*other.cost*other.penalty
}

// better returns the better result, or a if they are as good. Either may be nil.
func better(a, b *Result) *Result {
	if a == nil || b != nil && !a.within(0, b) {
		return b
	}
	return a
}
