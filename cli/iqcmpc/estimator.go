package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) estimatorCommand() *cobra.Command {
	var output string
	cmd := a.command("estimator PROBLEM [-o FILE]",
		"Design a robust state estimator alone, with a certified bound on its error",
		func(ctx context.Context, path string) (report, error) {
			work, err := a.startRobust(path, output)
			if err != nil {
				return nil, err
			}
			e, err := robust.Estimate(ctx, work.problem, work.options)
			if err != nil {
				return nil, computed(err, path)
			}
			r := estimatorReport{
				Certified: e.Certified, ClosedLoop: work.problem.Controller != nil, effort: work.effort(),
			}
			if !e.Certified {
				return r, work.verdict(false, e.Reason)
			}
			r.estimatorFile = newEstimatorFile(work.problem, e)
			if output != "" {
				err = writeIndented(output, r.estimatorFile)
			}
			if err == nil {
				r.File = output
			}
			return r, err
		})
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the estimator and its bounds to `FILE`, as JSON")
	return cmd
}

// estimatorFile holds all that running an estimator and its bounds takes.
type estimatorFile struct {
	System lti.System    `json:"system"`
	Start  []float64     `json:"start"`
	Peak   float64       `json:"peak"`
	Norm   errorReport   `json:"norm"`
	States []errorReport `json:"states"`
	Lower  number        `json:"lower_bound"`
	// Origin holds the x, u and y from which the system's signals count, if the problem states them.
	Origin map[string][]float64 `json:"operating_point,omitempty"`
}

type errorReport struct {
	Name string `json:"name,omitempty"`
	// Rest is the bound that the disturbance alone gives.
	Rest float64 `json:"rest"`
	robust.ErrorBound
}

func newEstimatorFile(p *spec.Problem, e robust.Estimator) *estimatorFile {
	peak := p.Disturbance.Peak
	f := &estimatorFile{
		System: e.System, Start: e.Start, Peak: peak, Norm: errorReport{"", e.Norm.Disturbance * peak, e.Norm},
		Lower: number(e.Lower),
	}
	stated, origin := p.OperatingPoint, p.Origin()
	if stated.X != nil || stated.U != nil || stated.Y != nil {
		f.Origin = map[string][]float64{"x": origin.X, "u": origin.U, "y": origin.Y}
	}
	for i, b := range e.States {
		name := fmt.Sprint("past value ", i+1-len(p.States))
		if i < len(p.States) {
			name = p.States[i]
		}
		f.States = append(f.States, errorReport{name, b.Disturbance * peak, b})
	}
	return f
}

type estimatorReport struct {
	Certified bool `json:"certified"`
	*estimatorFile
	ClosedLoop bool   `json:"closed_loop"`
	File       string `json:"file,omitempty"`
	effort
}

func (r estimatorReport) summarize(w io.Writer) {
	if !r.Certified {
		fmt.Fprintln(w, "Not certified: no estimator with a bound on its error")
		r.effort.summarize(w)
		return
	}
	fmt.Fprintf(w, "Certified: at every step t, error² ≤ (a·peak)² + max ‖b∘q̂‖² + (c·ρᵗ)², "+
		"with the max over the steps so far and peak = %g\n", r.Peak)
	fmt.Fprintln(w, "  error in\tat rest\ta (disturbance)\tb (nominal q)\tc (initial error)\tρ")
	r.Norm.Name = "the norm"
	for _, e := range append([]errorReport{r.Norm}, r.States...) {
		gains := make([]string, len(e.Nominal))
		for i, gain := range e.Nominal {
			gains[i] = fmt.Sprintf("%.6g", roundUp(gain))
		}
		fmt.Fprintf(w, "  %s\t%.6g\t%.6g\t[%s]\t%.6g\t%.6g\n",
			e.Name, roundUp(e.Rest), roundUp(e.Disturbance), strings.Join(gains, ", "), roundUp(e.Initial),
			roundUp(e.Rho))
	}
	fmt.Fprintf(w, "\n  estimator\t%s, from [y; u] to [x̂; q̂]\n", count(r.System.Order(), "state"))
	if r.Origin != nil {
		fmt.Fprintln(w, "  signals\tdeviations from the operating point: subtract it from y and u, and add it to x̂")
	}
	if r.ClosedLoop {
		fmt.Fprintln(w, "  loop\tclosed with the file's controller")
	} else {
		fmt.Fprintln(w, "  loop\topen")
	}
	if !math.IsNaN(float64(r.Lower)) {
		fmt.Fprintf(w, "  worst sample\tgain %.6g from d alone to ‖x − x̂‖\n", r.Lower)
	}
	r.effort.summarize(w)
	if r.File != "" {
		fmt.Fprintf(w, "  file\t%s\n", r.File)
	} else {
		fmt.Fprintln(w, "  file\tnone; add -o FILE or --json to get the matrices")
	}
}
