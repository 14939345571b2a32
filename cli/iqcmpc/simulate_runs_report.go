package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// outcome is how one controller did in one or more runs.
type outcome struct {
	Cost           number `json:"cost"`
	CostLeast      number `json:"cost_least"`
	CostWorst      number `json:"cost_worst"`
	Steps          int    `json:"steps"`
	Violations     int    `json:"violations"`
	SoftViolations int    `json:"soft_violations"`
	ViolatingRuns  int    `json:"violating_runs"`
	StoppedRuns    int    `json:"stopped_runs"`
	Fallbacks      int    `json:"fallbacks"`
	StepMS         struct {
		Median float64 `json:"median"`
		Max    float64 `json:"max"`
	} `json:"step_ms"`
	margins
	WorstRun int `json:"worst_run"`
}

func newOutcome(from *sim.Outcome) *outcome {
	o := &outcome{
		Cost: number(from.MeanCost), CostLeast: number(from.LeastCost), CostWorst: number(from.WorstCost),
		Steps:      from.Steps,
		Violations: from.Violations, SoftViolations: from.SoftViolations, ViolatingRuns: from.Violating.Runs,
		StoppedRuns: from.Stopped.Runs, Fallbacks: from.Fallbacks, margins: newMargins(), WorstRun: from.WorstRun,
	}
	o.StepMS.Median, o.StepMS.Max = 1e3*from.MedianTime.Seconds(), 1e3*from.LongestTime.Seconds()
	for _, l := range from.Limits {
		o.add(l.Limit, l.LeastMargin, &l.Run)
	}
	return o
}

type runsReport struct {
	Runs int    `json:"runs"`
	Seed uint64 `json:"seed"`
	*outcome
	TubeExits   int        `json:"tube_exits"`
	FalseAlarms int        `json:"false_alarms"`
	Replay      string     `json:"replay"`
	Warnings    []string   `json:"warnings"`
	Nominal     *outcome   `json:"nominal,omitempty"`
	Report      string     `json:"report,omitempty"`
	Batch       *sim.Batch `json:"merge,omitempty"`
}

// newRunsReport reports a batch, which it includes for merging if that is only a shard.
func newRunsReport(b *sim.Batch, sharded bool) *runsReport {
	t := b.Robust
	r := &runsReport{
		Runs: t.Runs, Seed: b.Options.Seed, outcome: newOutcome(t), TubeExits: t.TubeExits, FalseAlarms: t.Alarmed.Runs,
		Warnings: []string{},
	}
	command := cmp.Or(b.Options.Command, fmt.Sprint("iqcmpc simulate DESIGN --seed ", r.Seed))
	r.Replay = fmt.Sprintf("%s --run %d -o run-%[2]d", command, r.WorstRun)
	warn := func(n sim.Incidents, what string) {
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
		r.Nominal = newOutcome(b.Nominal)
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
		return exitError{
			exitNegative, fmt.Errorf("a limit is violated in %d of %s", r.ViolatingRuns, count(r.Runs, "run")),
		}
	case r.StoppedRuns > 0:
		return exitError{exitNegative, fmt.Errorf("%d of %s stopped early", r.StoppedRuns, count(r.Runs, "run"))}
	}
	return nil
}

func (r *runsReport) summarize(w io.Writer) {
	runs := count(r.Runs, "sampled run")
	switch {
	case r.Violations > 0:
		fmt.Fprintf(w, "Limits violated: at %s, in %d of %s\n", count(r.Violations, "step"), r.ViolatingRuns, runs)
	case r.StoppedRuns > 0:
		fmt.Fprintf(w, "Stopped early: %d of %s\n", r.StoppedRuns, runs)
	default:
		fmt.Fprintf(w, "Limits kept: no violation in %s, %s in all\n", runs, count(r.Steps, "step"))
	}
	if r.Batch != nil {
		fmt.Fprintf(w, "  shard\t%d/%d of %s\n",
			r.Batch.Options.Shard, r.Batch.Options.Shards, count(r.Batch.Options.Runs, "run"))
	}
	fmt.Fprintf(w, "  cost\t%.6g mean, %.6g least, %.6g worst\n", r.Cost, r.CostLeast, r.CostWorst)
	fmt.Fprintf(w, "  fallbacks\t%d\n  tube exits\t%d\n  false alarms\t%d\n", r.Fallbacks, r.TubeExits, r.FalseAlarms)
	fmt.Fprintf(w, "  step time\t%.3g ms median, %.3g ms max\n", r.StepMS.Median, r.StepMS.Max)
	r.summarizeSoft(w, r.SoftViolations)
	if r.Report != "" {
		fmt.Fprintf(w, "  report\t%s\n", r.Report)
	}
	r.tabulate(w)
	if r.Nominal != nil {
		compareOutcomes(w, r.outcome, r.Nominal, r.Runs > 1)
	}
	fmt.Fprintf(w, "\nTo replay the worst run:\n  %s\n", r.Replay)
}

// compareOutcomes writes the outcomes of the design and of the nominal MPC side by side.
func compareOutcomes(w io.Writer, robust, nominal *outcome, many bool) {
	fmt.Fprint(w, "\n  \tthis design\tnominal MPC\n")
	if many {
		fmt.Fprintf(w, "  mean cost\t%.6g\t%.6g\n  worst cost\t%.6g\t%.6g\n",
			robust.Cost, nominal.Cost, robust.CostWorst, nominal.CostWorst)
		fmt.Fprintf(w, "  runs with a violation\t%d\t%d\n", robust.ViolatingRuns, nominal.ViolatingRuns)
	} else {
		fmt.Fprintf(w, "  cost\t%.6g\t%.6g\n", robust.Cost, nominal.Cost)
	}
	fmt.Fprintf(w, "  steps with a violation\t%d\t%d\n  steps with softened limits\t-\t%d\n",
		robust.Violations, nominal.Violations, nominal.Fallbacks)
	if robust.anySoft() {
		fmt.Fprintf(w, "  steps beyond a soft limit\t%d\t%d\n", robust.SoftViolations, nominal.SoftViolations)
	}
	theirs := nominal.rows()
	for i, ours := range robust.rows() {
		fmt.Fprintf(w, "  least margin of %s\t%.4g\t%.4g\n", ours.label, ours.Margin, theirs[i].Margin)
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
	r.Nominal = newOutcome(result.Outcome(d.Problem(), max(s.replayed, 1), err))
	return r, failure
}

func (r *annotatedReport) summarize(w io.Writer) {
	r.simulationReport.summarize(w)
	if r.Nominal == nil {
		return
	}
	robust := &outcome{Cost: r.Cost, Violations: r.Violations, SoftViolations: r.SoftViolations, margins: r.margins}
	compareOutcomes(w, robust, r.Nominal, false)
}
