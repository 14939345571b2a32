package sim

import (
	"cmp"
	"math"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Outcome is how one controller did in one or more runs.
type Outcome struct {
	Runs int
	// These count steps, as in Result, over all runs.
	Steps, Violations, SoftViolations, TubeExits, Fallbacks int
	// These count the runs with a violation, a tube exit, a void guarantee and an early end.
	Violating, Exiting, Alarmed, Stopped Incidents

	MeanCost, LeastCost, WorstCost float64
	// MedianTime, which is accurate to about 1%, and LongestTime are those of the controller's steps.
	MedianTime, LongestTime time.Duration
	// Limits is in the order of the function Limits.
	Limits []LimitOutcome
	// BandSteps is the number of steps that each Band covers.
	BandSteps int
	// WorstRun is the first run that ended early. If none did, it has the least margin to a limit that is
	// not soft, as a share of half that range or of Room. Without such limits, it has the largest cost.
	WorstRun int
}

// Incidents counts the runs in which something happened, and keeps the first one's number and cause.
type Incidents struct {
	Runs  int    `json:"runs"`
	First int    `json:"first"`
	Cause string `json:"cause,omitempty"`
}

// LimitOutcome is how near the runs came to a limit.
type LimitOutcome struct {
	Limit
	// LeastMargin is the least distance to an end, and Run the first that had it. If there is no end
	// or no step, they are +Inf and zero.
	LeastMargin float64
	Run         int
	// Bands follows the value through time, in up to 200 parts.
	Bands []Band
}

// Band holds the least and the greatest value of any run, over some consecutive steps.
type Band [2]float64

// Outcome sums up one run of a problem under the given number, which counts from 1.
// Stop is the error that ended it early, or nil.
func (r *Result) Outcome(p *spec.Problem, run int, stop error) *Outcome {
	limits := Limits(p)
	return tallyOf(limits, run, len(r.Steps), r, stop).outcome(limits)
}

func (t *tally) outcome(limits []Limit) *Outcome {
	o := &Outcome{
		Runs: t.Runs, Steps: t.Steps, Violations: t.Violations, SoftViolations: t.SoftViolations,
		TubeExits: t.TubeExits, Fallbacks: t.Fallbacks,
		Violating: t.Violating, Exiting: t.Exiting, Alarmed: t.Alarmed, Stopped: t.Stopped,
		MeanCost: t.meanCost(), LeastCost: t.LeastCost.Value, WorstCost: -t.NegatedCost.Value,
		MedianTime: t.medianTime(), LongestTime: t.Longest, BandSteps: t.BandSteps,
	}
	var worst least
	for i, margin := range t.Margins {
		l := LimitOutcome{Limit: limits[i], LeastMargin: margin.Value, Run: margin.Run}
		if margin.Run == 0 {
			l.LeastMargin = math.Inf(1)
		}
		if t.Bands != nil {
			l.Bands = t.Bands[i]
		}
		if !l.Soft {
			worst.add(least{margin.Value / l.size(), margin.Run})
		}
		o.Limits = append(o.Limits, l)
	}
	o.WorstRun = cmp.Or(t.Stopped.First, worst.Run, t.NegatedCost.Run)
	return o
}
