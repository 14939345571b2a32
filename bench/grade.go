package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// outcome is the verdict on one backend and one problem. All but solved are failures.
type outcome string

const (
	solved outcome = "solved"
	// wrong is an answer that the residual check or the reference contradicts.
	wrong outcome = "wrong"
	// failed is a solver's own admission that it has no answer.
	failed      outcome = "failed"
	timeout     outcome = "timeout"
	memory      outcome = "memory"
	crashed     outcome = "crashed"
	unsupported outcome = "unsupported"
	unavailable outcome = "unavailable"
	// badOption ends the run, and is in no record.
	badOption outcome = "bad option"
)

// What answers are compared with, if not with those of another backend.
const (
	knownOptimum  = "known optimum"
	residualsOnly = "residuals only"
)

// record is the result of one backend on one problem. Errors and residuals are the worst of all solves.
type record struct {
	Problem string `json:"problem"`
	// Source is the place in the suite, from 0, of the file or design that the problem comes from.
	Source    int `json:"source"`
	Variables int `json:"variables"`
	Rows      int `json:"rows"`
	Steps     int `json:"steps"`

	Backend string  `json:"backend"`
	Outcome outcome `json:"outcome"`
	// Status is what the residual check found, and Claimed what the solver said.
	Status    string `json:"status"`
	Claimed   string `json:"claimed"`
	Objective figure `json:"objective"`
	Error     figure `json:"objective_error"`
	Reference string `json:"reference"`
	Primal    figure `json:"primal"`
	Dual      figure `json:"dual"`
	Gap       figure `json:"gap"`

	// Iterations and Seconds are medians over the steps of the medians over the repeats,
	// and Slowest is the largest of the latter times.
	Iterations figure `json:"iterations"`
	Seconds    figure `json:"seconds"`
	Slowest    figure `json:"slowest_seconds"`
	Repeats    int    `json:"repeats"`
	Detail     string `json:"detail"`
}

// grade returns a record for each backend's trial of a problem.
func grade(in instance, trials []trial, tolerance float64) []record {
	var expected []optimum
	reference := residualsOnly
	if in.optimum != nil {
		expected, reference = []optimum{*in.optimum}, knownOptimum
	} else if best := mostAccurate(trials); best != nil {
		reference = best.backend
		for _, s := range best.samples[:max(1, in.steps)] {
			expected = append(expected, optimum{status: s.Status, objective: float64(s.Objective)})
		}
	}
	records := make([]record, len(trials))
	for i, t := range trials {
		r := &records[i]
		*r = record{
			Problem: in.name, Source: in.source, Variables: in.variables, Rows: in.rows, Steps: in.steps,
			Backend: t.backend,
		}
		if t.backend == reference {
			r.grade(t, nil, residualsOnly, tolerance)
		} else {
			r.grade(t, expected, reference, tolerance)
		}
	}
	return records
}

// mostAccurate returns the trial with the least residuals among those with only usable answers, or nil.
func mostAccurate(trials []trial) *trial {
	var best *trial
	least := math.Inf(1)
	for i, t := range trials {
		if t.outcome != solved || slices.ContainsFunc(t.samples, func(s sample) bool { return !s.usable(t.limit) }) {
			continue
		}
		worst := 0.0
		for _, s := range t.samples {
			worst = max(worst, float64(max(s.Primal, s.Dual, s.Gap)))
		}
		if worst < least {
			best, least = &trials[i], worst
		}
	}
	return best
}

// grade fills in the verdict and the figures. Unless it is nil, expected has the answer for each step.
func (r *record) grade(t trial, expected []optimum, reference string, tolerance float64) {
	none := figure(math.NaN())
	r.Outcome, r.Detail, r.Reference = t.outcome, t.detail, reference
	r.Objective, r.Error, r.Primal, r.Dual, r.Gap = none, none, none, none, none
	seconds, iterations := make([][]float64, max(1, r.Steps)), make([][]float64, max(1, r.Steps))
	for k, s := range t.samples {
		seconds[s.Step], iterations[s.Step] = append(seconds[s.Step], s.Seconds),
			append(iterations[s.Step], float64(s.Iterations))
		r.Primal, r.Dual, r.Gap = r.Primal.raise(s.Primal), r.Dual.raise(s.Dual), r.Gap.raise(s.Gap)
		var want *optimum
		if expected != nil {
			want = &expected[s.Step]
			r.Error = r.Error.raise(figure(want.errorOf(s)))
		}
		verdict, detail := s.verdict(t.limit, want, tolerance)
		// The record shows the first solve that failed, or else one of the least accurate.
		if k == 0 || r.Outcome == solved && (verdict != solved || s.Status == conic.Inaccurate) {
			r.Status, r.Claimed, r.Objective = s.Status.String(), s.Claimed.String(), s.Objective
		}
		if r.Outcome == solved && verdict != solved {
			r.Outcome, r.Detail = verdict, detail
			if r.Steps > 0 {
				r.Detail = fmt.Sprintf("step %d: %s", s.Step, detail)
			}
		}
	}
	r.Repeats = len(seconds[0])
	r.Iterations, _ = medians(iterations)
	r.Seconds, r.Slowest = medians(seconds)
}

// errorOf returns |error| / max(1, |objective|), or NaN unless both answers have an objective.
func (o *optimum) errorOf(s sample) float64 {
	if !isPoint(o.status) {
		return math.NaN()
	}
	return math.Abs(float64(s.Objective)-o.objective) / max(1, math.Abs(o.objective))
}

func (s *sample) verdict(limit float64, want *optimum, tolerance float64) (outcome, string) {
	switch {
	case s.Seconds > limit || s.Status == conic.Failed && s.Stop == conic.TimeLimit:
		return timeout, "it reached the time limit"
	case s.Status == conic.Failed && (s.Claimed == conic.Failed || s.Claimed == conic.Inaccurate):
		return failed, fmt.Sprintf("it stopped without an accurate answer (%v)", s.Stop)
	case s.Status == conic.Failed:
		return wrong, fmt.Sprintf("it reported %v, which the residual check rejects", s.Claimed)
	case want == nil:
		return solved, ""
	case s.Status != want.status && (!isPoint(s.Status) || !isPoint(want.status)):
		return wrong, fmt.Sprintf("its answer is %v, and the reference is %v", s.Status, want.status)
	}
	tolerance = cmp.Or(want.tolerance, tolerance)
	if isPoint(s.Status) && !(want.errorOf(*s) <= tolerance) {
		return wrong, fmt.Sprintf("its objective is %.9g, and the reference is %.9g within %g",
			s.Objective, want.objective, tolerance)
	}
	return solved, ""
}

// medians returns the median and the largest of the medians of the groups that are not empty.
func medians(groups [][]float64) (middle, largest figure) {
	var each []float64
	for _, g := range groups {
		if len(g) > 0 {
			each = append(each, median(g))
		}
	}
	if len(each) == 0 {
		return figure(math.NaN()), figure(math.NaN())
	}
	return figure(median(each)), figure(slices.Max(each))
}

// median sorts v, which is not empty.
func median(v []float64) float64 {
	slices.Sort(v)
	return (v[(len(v)-1)/2] + v[len(v)/2]) / 2
}
