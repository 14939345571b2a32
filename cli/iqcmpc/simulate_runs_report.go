package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// outcome is how one controller did in one or more runs.
type outcome struct {
	Cost          number `json:"cost"`
	CostLeast     number `json:"cost_least"`
	CostWorst     number `json:"cost_worst"`
	Steps         int    `json:"steps"`
	Violations    int    `json:"violations"`
	ViolatingRuns int    `json:"violating_runs"`
	StoppedRuns   int    `json:"stopped_runs"`
	Fallbacks     int    `json:"fallbacks"`
	StepMS        struct {
		Median float64 `json:"median"`
		Max    float64 `json:"max"`
	} `json:"step_ms"`
	Constraints []leastMargin `json:"constraints"`
	// WorstRun has the least margin of any constraint, as a share of that constraint's size.
	// Without constraints, it has the largest cost.
	WorstRun int `json:"worst_run"`
}

type leastMargin struct {
	limits
	Margin number `json:"margin"`
	Run    int    `json:"run"`
}

func newOutcome(t *tally, all []limits) *outcome {
	o := &outcome{
		Cost: number(t.meanCost()), CostLeast: number(t.LeastCost.Value), CostWorst: number(-t.NegatedCost.Value), Steps: t.Steps,
		Violations: t.Violations, ViolatingRuns: t.Violating.Runs, StoppedRuns: t.Stopped.Runs, Fallbacks: t.Fallbacks,
		Constraints: []leastMargin{},
	}
	o.StepMS.Median, o.StepMS.Max = 1e3*t.medianTime().Seconds(), 1e3*t.Longest.Seconds()
	var worst least
	for i, margin := range t.Margins {
		if margin.Run == 0 {
			margin.Value = math.Inf(1)
		}
		o.Constraints = append(o.Constraints, leastMargin{all[i], number(margin.Value), margin.Run})
		worst.add(least{margin.Value / all[i].size(), margin.Run})
	}
	o.WorstRun = cmp.Or(t.Stopped.First, worst.Run, t.NegatedCost.Run)
	return o
}

// ends returns the range, with infinite ends where it has none.
func (l limits) ends() (low, high float64) {
	return *cmp.Or(l.Min, new(math.Inf(-1))), *cmp.Or(l.Max, new(math.Inf(1)))
}

// size returns half the range's width, or the size of its only end.
func (l limits) size() float64 {
	low, high := l.ends()
	if l.Min == nil || l.Max == nil {
		return min(high, -low)
	}
	return high/2 - low/2
}

type runsReport struct {
	Runs int    `json:"runs"`
	Seed uint64 `json:"seed"`
	*outcome
	TubeExits   int      `json:"tube_exits"`
	FalseAlarms int      `json:"false_alarms"`
	Replay      string   `json:"replay"`
	Warnings    []string `json:"warnings"`
	Nominal     *outcome `json:"nominal,omitempty"`
	Batch       *batch   `json:"merge,omitempty"`
}

// newRunsReport reports a batch, which it includes for merging if that is only a shard.
func newRunsReport(b *batch, sharded bool) *runsReport {
	t := b.Robust
	r := &runsReport{Runs: t.Runs, Seed: b.Seed, outcome: newOutcome(t, b.Limits), TubeExits: t.TubeExits, FalseAlarms: t.Alarmed.Runs, Warnings: []string{}}
	r.Replay = fmt.Sprintf("%s --run %d -o run-%[2]d", b.Command, r.WorstRun)
	warn := func(n incidents, what string) {
		if n.Runs > 0 {
			warning := fmt.Sprintf("%s in %s, first in --run %d", what, count(n.Runs, "run"), n.First)
			if n.Cause != "" {
				warning += ": " + n.Cause
			}
			r.Warnings = append(r.Warnings, warning)
		}
	}
	warn(t.Stopped, "the loop stopped early")
	warn(t.Exiting, "a value left its tube")
	warn(t.Alarmed, "the controller raised a false alarm")
	if b.Nominal != nil {
		r.Nominal = newOutcome(b.Nominal, b.Limits)
		warn(b.Nominal.Stopped, "the nominal MPC stopped early")
	}
	if sharded {
		r.Batch = b
	}
	return r
}

// failure returns the error that a violation or a breakdown gives. Those of the nominal MPC give none.
func (r *runsReport) failure() error {
	switch {
	case r.Violations > 0:
		return exitError{exitNegative, fmt.Errorf("a limit is violated in %d of %s", r.ViolatingRuns, count(r.Runs, "run"))}
	case r.StoppedRuns > 0:
		return exitError{exitNegative, fmt.Errorf("%d of %s stopped early", r.StoppedRuns, count(r.Runs, "run"))}
	}
	return nil
}

func (r *runsReport) summarize(w io.Writer) {
	switch runs := count(r.Runs, "sampled run"); {
	case r.Violations > 0:
		fmt.Fprintf(w, "Limits violated: at %s, in %d of %s\n", count(r.Violations, "step"), r.ViolatingRuns, runs)
	case r.StoppedRuns > 0:
		fmt.Fprintf(w, "Stopped early: %d of %s\n", r.StoppedRuns, runs)
	default:
		fmt.Fprintf(w, "Limits kept: no violation in %s, %s in all\n", runs, count(r.Steps, "step"))
	}
	if r.Batch != nil {
		fmt.Fprintf(w, "  shard\t%v of %s\n", r.Batch.Shard, count(r.Batch.Runs, "run"))
	}
	fmt.Fprintf(w, "  cost\t%.6g mean, %.6g least, %.6g worst\n", r.Cost, r.CostLeast, r.CostWorst)
	fmt.Fprintf(w, "  fallbacks\t%d\n  tube exits\t%d\n  false alarms\t%d\n", r.Fallbacks, r.TubeExits, r.FalseAlarms)
	fmt.Fprintf(w, "  step time\t%.3g ms median, %.3g ms max\n", r.StepMS.Median, r.StepMS.Max)
	if len(r.Constraints) > 0 {
		fmt.Fprint(w, "\n  constraint\tmin\tmax\tleast margin\tin run\n")
	}
	for _, c := range r.Constraints {
		low, high := c.ends()
		fmt.Fprintf(w, "  %s\t%.6g\t%.6g\t%.4g\t%d\n", c.Name, low, high, c.Margin, c.Run)
	}
	if r.Nominal != nil {
		compareOutcomes(w, r.outcome, r.Nominal, r.Runs > 1)
	}
	fmt.Fprintf(w, "\nTo replay the worst run:\n  %s\n", r.Replay)
}

// compareOutcomes writes the outcomes of the design and of the nominal MPC side by side.
func compareOutcomes(w io.Writer, robust, nominal *outcome, many bool) {
	fmt.Fprint(w, "\n  \tthis design\tnominal MPC\n")
	if many {
		fmt.Fprintf(w, "  mean cost\t%.6g\t%.6g\n  worst cost\t%.6g\t%.6g\n", robust.Cost, nominal.Cost, robust.CostWorst, nominal.CostWorst)
		fmt.Fprintf(w, "  runs with a violation\t%d\t%d\n", robust.ViolatingRuns, nominal.ViolatingRuns)
	} else {
		fmt.Fprintf(w, "  cost\t%.6g\t%.6g\n", robust.Cost, nominal.Cost)
	}
	fmt.Fprintf(w, "  steps with a violation\t%d\t%d\n  steps with softened limits\t-\t%d\n", robust.Violations, nominal.Violations, nominal.Fallbacks)
	for i, c := range nominal.Constraints {
		fmt.Fprintf(w, "  least margin of %s\t%.4g\t%.4g\n", c.Name, robust.Constraints[i].Margin, c.Margin)
	}
}

// annotatedReport is a single run, with its number if it is a sampled one, and any comparison.
type annotatedReport struct {
	*simulationReport
	Run     int      `json:"run,omitempty"`
	Nominal *outcome `json:"nominal,omitempty"`
}

// annotate adds what the flags ask for to the report of a single run, and passes on that run's failure.
func (s *sampling) annotate(ctx context.Context, path string, single *simulationReport, failure error) (report, error) {
	r := &annotatedReport{simulationReport: single, Run: s.replayed}
	if !s.nominal {
		return r, failure
	}
	d, err := mpc.Load(path, s.overrides()...)
	if err != nil {
		return r, err
	}
	scenario, err := s.scenario(d.Problem())
	if err != nil {
		return r, err
	}
	result, err := sim.RunNominal(ctx, d.Problem(), scenario)
	if result == nil || errors.Is(err, context.Canceled) {
		return r, err
	}
	if err != nil {
		warning := "the nominal MPC stopped early: " + err.Error()
		r.Warnings = append(r.Warnings, warning)
		fmt.Fprintf(s.stderr, "warning: %s\n", warning)
	}
	r.Nominal = newOutcome(tallyOf(max(s.replayed, 1), result, err), limitsOf(d.Problem()))
	return r, failure
}

func (r *annotatedReport) summarize(w io.Writer) {
	if r.simulationReport.summarize(w); r.Nominal == nil {
		return
	}
	robust := &outcome{Cost: r.Cost, Violations: r.Violations}
	for _, c := range r.Constraints {
		robust.Constraints = append(robust.Constraints, leastMargin{Margin: c.Margin})
	}
	compareOutcomes(w, robust, r.Nominal, false)
}
