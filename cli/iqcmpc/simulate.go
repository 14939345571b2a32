package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/cli/internal/htmlreport"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) simulateCommand() *cobra.Command {
	var output string
	sampled := &sampling{app: a}
	cmd := a.command("simulate DESIGN", "Simulate a design in closed loop, in its problem's scenario",
		func(ctx context.Context, path string) (report, error) {
			files, prune, err := simulationFiles(output, path)
			if err != nil {
				return nil, err
			}
			defer prune()
			d, err := mpc.Load(path, a.overrides()...)
			if err != nil {
				return nil, a.refuse(files, filepath.Base(path), nil, err)
			}
			scenario, err := sampled.scenario(d.Problem())
			if err != nil {
				return nil, err
			}
			r, err := a.simulate(ctx, d, scenario, files)
			if r == nil {
				return nil, err
			}
			return r, err
		})
	cmd.Flags().StringVarP(&output, "output", "o", "",
		"write trajectory.csv and report.html into `DIR`, or the trajectory alone if the name ends in .csv")
	return sampled.extend(cmd)
}

// simulate runs a scenario and writes those of its files that are named.
// A run that breaks down has a report of its steps so far, and one that is interrupted has none.
func (a *app) simulate(
	ctx context.Context, d *mpc.Design, scenario sim.Scenario, files runFiles,
) (*simulationReport, error) {
	result, err := sim.Run(ctx, d, scenario)
	if result == nil || errors.Is(err, context.Canceled) {
		return nil, err
	}
	r := newSimulationReport(d.Problem(), result)
	r.Seed, r.Complete = a.seed, len(result.Steps) == scenario.Steps
	for _, warning := range r.Warnings {
		fmt.Fprintf(a.stderr, "warning: %s\n", warning)
	}
	if writeError := files.write(d, htmlreport.Run{Result: result, Seed: a.seed, Stop: err}); writeError != nil {
		return r, errors.Join(err, writeError)
	}
	r.File, r.Report = files.trajectory, files.page
	if err == nil && r.Violations > 0 {
		err = exitError{exitNegative, fmt.Errorf("a limit is violated at %d of %s; "+
			"the guarantee needs the simulated start, disturbance and Δ within the problem's bounds",
			r.Violations, count(r.Steps, "step"))}
	}
	return r, err
}

type simulationReport struct {
	Steps          int    `json:"steps"`
	Complete       bool   `json:"complete"`
	Seed           uint64 `json:"seed"`
	Cost           number `json:"cost"`
	Violations     int    `json:"violations"`
	SoftViolations int    `json:"soft_violations"`
	TubeExits      int    `json:"tube_exits"`
	Fallbacks      int    `json:"fallbacks"`
	StepMS         struct {
		Median float64 `json:"median"`
		Max    float64 `json:"max"`
	} `json:"step_ms"`
	margins
	Parameters map[string]float64 `json:"parameters,omitempty"`
	drawn      string
	Warnings   []string         `json:"warnings"`
	Backends   []backends.Usage `json:"backends"`
	File       string           `json:"file,omitempty"`
	Report     string           `json:"report,omitempty"`
	X          [][]float64      `json:"x"`
	U          [][]float64      `json:"u"`
	// Outputs names the columns of the three after it, which have a row for each step.
	Outputs  []string    `json:"outputs,omitempty"`
	Output   [][]float64 `json:"output,omitempty"`
	Setpoint [][]float64 `json:"setpoint,omitempty"`
	Target   [][]float64 `json:"target,omitempty"`
}

func newSimulationReport(p *spec.Problem, result *sim.Result) *simulationReport {
	n := len(result.Steps)
	r := &simulationReport{
		Steps: n, Cost: number(result.Cost), Violations: result.Violations, TubeExits: result.TubeExits,
		Fallbacks: result.Fallbacks,
		margins:   newMargins(), SoftViolations: result.SoftViolations, Warnings: []string{}, Backends: result.Usage,
		X: make([][]float64, n), U: make([][]float64, n), Parameters: result.Parameters,
		drawn: result.DescribeParameters(),
	}
	median, longest := result.StepTimes()
	r.StepMS.Median, r.StepMS.Max = 1e3*median.Seconds(), 1e3*longest.Seconds()
	for _, l := range sim.Limits(p) {
		r.add(l, l.Margin(result), nil)
	}
	for _, o := range p.Outputs {
		r.Outputs = append(r.Outputs, o.Name)
	}
	var firstFallback string
	for t, s := range result.Steps {
		r.X[t], r.U[t] = s.X, s.U
		if len(p.Outputs) > 0 {
			r.Output, r.Setpoint, r.Target = append(r.Output, s.Output), append(r.Setpoint, s.Setpoint),
				append(r.Target, s.Target)
		}
		if s.Status == mpc.Fallback {
			firstFallback = cmp.Or(firstFallback, fmt.Sprintf("the first fallback is at step %d: %v", t, s.Reason))
		}
	}
	for _, excess := range result.Excesses {
		r.Warnings = append(r.Warnings, excess+", so the guarantee does not apply")
	}
	if result.Void != nil {
		r.Warnings = append(r.Warnings, result.Void.Error())
	}
	if r.TubeExits > 0 && len(result.Excesses) == 0 {
		r.Warnings = append(r.Warnings,
			"a value left its tube; check that [[simulation.delta]] is within the bounds of [[uncertainty]]")
	}
	r.Warnings = append(r.Warnings, result.Unchecked...)
	if firstFallback != "" {
		r.Warnings = append(r.Warnings, firstFallback)
	}
	return r
}

// clean reports whether the run kept every limit to its end.
func (r *simulationReport) clean() bool { return r.Complete && r.Violations == 0 }

func (r *simulationReport) summarize(w io.Writer) {
	steps := count(r.Steps, "step")
	switch {
	case r.clean():
		fmt.Fprintf(w, "Limits kept: no violation in %s\n", steps)
	case r.Complete:
		fmt.Fprintf(w, "Limits violated: at %d of %s\n", r.Violations, steps)
	default:
		fmt.Fprintf(w, "Stopped early: after %s, with %s\n", steps, count(r.Violations, "violation"))
	}
	if r.drawn != "" {
		fmt.Fprintf(w, "  plant\t%s\n", r.drawn)
	}
	fmt.Fprintf(w, "  cost\t%.6g\n  fallbacks\t%d\n  tube exits\t%d\n", r.Cost, r.Fallbacks, r.TubeExits)
	fmt.Fprintf(w, "  step time\t%.3g ms median, %.3g ms max\n", r.StepMS.Median, r.StepMS.Max)
	r.summarizeSoft(w, r.SoftViolations)
	if r.File != "" {
		fmt.Fprintf(w, "  file\t%s\n", r.File)
	}
	if r.Report != "" {
		fmt.Fprintf(w, "  report\t%s\n", r.Report)
	}
	last := len(r.Output) - 1
	if last >= 0 {
		fmt.Fprint(w, "\n  output at the end\tset point\ttarget\tvalue\n")
		for i, name := range r.Outputs {
			fmt.Fprintf(w, "  %s\t%.6g\t%.6g\t%.6g\n", name, r.Setpoint[last][i], r.Target[last][i], r.Output[last][i])
		}
		if floats.Distance(r.Output[last], r.Setpoint[last], 2) > floats.Distance(r.Output[0], r.Setpoint[last], 2)/2 {
			fmt.Fprintln(w,
				"  Note: the outputs end far from their set points. If those can be held, raise simulation.steps.")
		}
	}
	r.tabulate(w)
}
