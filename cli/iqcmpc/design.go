package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) designCommand() *cobra.Command {
	var output string
	cmd := a.command("design PROBLEM -o FILE", "Design a certified controller and write it to a file",
		func(ctx context.Context, path string) (report, error) {
			if output == "" {
				return nil, errors.New("design needs a file to write: add -o FILE, as in -o design.json")
			}
			problem, err := a.loadProblem(path)
			if err != nil {
				return nil, err
			}
			if err := outfile.Check(output, path); err != nil {
				return nil, err
			}
			_, r, err := a.design(ctx, problem, path, output)
			if err != nil {
				return nil, err
			}
			return r, nil
		})
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the design to `FILE` (required)")
	return cmd
}

// design designs for the problem that was read from path, and writes the design to output.
func (a *app) design(
	ctx context.Context, problem *spec.Problem, path, output string,
) (*mpc.Design, *designReport, error) {
	chain, err := backends.New(problem.Solver)
	if err != nil {
		return nil, nil, err
	}
	start := time.Now()
	d, err := design.Run(ctx, problem, design.Options{Solver: chain, Progress: a.progress(start)})
	if err != nil {
		if ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		err = computed(err, path)
		if failure := unanswered(chain.Usage()); failure != nil && errors.Is(err, mpc.ErrNotCertified) {
			err = failure
		}
		return nil, nil, err
	}
	r := &designReport{
		Name: problem.Name, Summary: d.Summary(), Seconds: time.Since(start).Seconds(),
		Backends: chain.Usage(), File: output,
	}
	r.Warnings = setpointWarnings(problem, r.Outputs)
	if problem.Continuous {
		r.assumes = d.Problem().DescribeSampling()
	}
	data, err := d.Encode()
	if err != nil {
		return nil, nil, err
	}
	return d, r, outfile.Write(output, data)
}

// progress returns a function that prints each new stage, and at most once a second a better value.
func (a *app) progress(start time.Time) func(stage string, best float64) {
	var lastStage string
	var lastTime time.Time
	return func(stage string, best float64) {
		if stage == lastStage && time.Since(lastTime) < time.Second {
			return
		}
		lastStage, lastTime = stage, time.Now()
		if best > 0 {
			stage += fmt.Sprintf(" (best so far %.6g)", best)
		}
		fmt.Fprintf(a.stderr, "%6.1f s  %s\n", time.Since(start).Seconds(), stage)
	}
}

type designReport struct {
	Name string `json:"name"`
	mpc.Summary
	// Warnings names the stated set points that cannot be held.
	Warnings []string         `json:"warnings,omitempty"`
	Seconds  float64          `json:"seconds"`
	Backends []backends.Usage `json:"backends"`
	File     string           `json:"file"`
	// assumes says how a continuous plant may move within a sample.
	assumes string
}

func (r *designReport) summarize(w io.Writer) {
	fmt.Fprintf(w, "Certified: %s has γ = %.6g at ρ = %.4g\n", r.Name, r.Gamma, r.Rho)
	estimator := "none"
	if r.Estimator {
		estimator = count(r.EstimatorOrder, "state")
	}
	fmt.Fprintf(w, "  controller\t%s\n  estimator\t%s\n", count(r.ControllerOrder, "state"), estimator)
	fmt.Fprintf(w, "  first plan\tcost %.6g, tail of %s\n", r.PlanCost, count(r.Tail, "step"))
	fmt.Fprintf(w, "  time\t%.1f s; %s\n  file\t%s\n", r.Seconds, describeUsage(r.Backends), r.File)
	if r.assumes != "" {
		fmt.Fprintf(w, "  assumes\t%s\n", r.assumes)
	}
	if r.OffsetTime > 0 {
		fmt.Fprintf(w, "  offset\tremoved with a time constant of %.4g (mpc.offset_time)\n", r.OffsetTime)
	}
	r.summarizeOutputs(w)
	r.summarizeTubes(w)
}

func (r *designReport) summarizeOutputs(w io.Writer) {
	if len(r.Outputs) > 0 {
		fmt.Fprint(w, "\n  output\tsafe set points of the nominal plant\toffset\n")
	}
	for _, o := range r.Outputs {
		offset := "not removed"
		if o.OffsetFree {
			offset = "removed"
		}
		fmt.Fprintf(w, "  %s\t%s\t%s\n", o.Name, describeHeld(o), offset)
	}
	if slices.ContainsFunc(r.Outputs, func(o mpc.Output) bool { return o.Low != nil || o.High != nil }) {
		fmt.Fprint(w, "  On the real plant, these ends move by the model's error. Each step reports its target.\n")
	}
	for _, warning := range r.Warnings {
		fmt.Fprintf(w, "  Note: %s.\n", warning)
	}
}

func describeHeld(o mpc.Output) string {
	switch {
	case o.Low == nil && o.High == nil:
		return "any"
	case o.Low == nil:
		return fmt.Sprintf("up to %.6g", *o.High)
	case o.High == nil:
		return fmt.Sprintf("from %.6g up", *o.Low)
	}
	return fmt.Sprintf("%.6g to %.6g", *o.Low, *o.High)
}

// setpointWarnings names each output's set point and range that go beyond what can be held safely.
func setpointWarnings(p *spec.Problem, outputs []mpc.Output) (warnings []string) {
	for i, held := range outputs {
		beyond := func(v float64) bool { return held.Low != nil && v < *held.Low || held.High != nil && v > *held.High }
		o := p.Outputs[i]
		if beyond(o.Setpoint) {
			warnings = append(warnings, fmt.Sprintf("the set point %g of %s cannot be held safely, "+
				"so it leads to the nearest that can", o.Setpoint, o.Name))
		}
		if slices.ContainsFunc(o.Range, beyond) {
			warnings = append(warnings, fmt.Sprintf("the range %g to %g of %s goes beyond what can be held safely",
				o.Range[0], o.Range[1], o.Name))
		}
	}
	return warnings
}

func (r *designReport) summarizeTubes(w io.Writer) {
	if len(r.Tubes) == 0 {
		return
	}
	fmt.Fprint(w, "\n  tube\tγ\tγ°\tρ\thalf-width at rest\n")
	for _, t := range slices.Concat(r.Tubes, r.Changes) {
		if t.Soft {
			t.Name += softNote
		}
		gammaO := "-"
		if t.GammaO > 0 {
			gammaO = fmt.Sprintf("%.4g", t.GammaO)
		}
		fmt.Fprintf(w, "  %s\t%.4g\t%s\t%.4g\t%.4g\n", t.Name, t.Gamma, gammaO, t.Rho, t.RestHalfWidth)
	}
}
