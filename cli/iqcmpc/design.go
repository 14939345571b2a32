package main

import (
	"context"
	"errors"
	"fmt"
	"io"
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
			problem, err := spec.Load(path, a.overrides()...)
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
func (a *app) design(ctx context.Context, problem *spec.Problem, path, output string) (*mpc.Design, *designReport, error) {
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
		err = inFile(err, path)
		if failure := unanswered(chain.Usage()); failure != nil && errors.Is(err, mpc.ErrNotCertified) {
			err = failure
		}
		return nil, nil, err
	}
	r := &designReport{Name: problem.Name, Summary: d.Summary(), Seconds: time.Since(start).Seconds(), Backends: chain.Usage(), File: output}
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
	Seconds  float64          `json:"seconds"`
	Backends []backends.Usage `json:"backends"`
	File     string           `json:"file"`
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
	if len(r.Tubes) == 0 {
		return
	}
	fmt.Fprint(w, "\n  tube\tγ\tγ°\tρ\thalf-width at rest\n")
	for _, t := range r.Tubes {
		gammaO := "-"
		if t.GammaO > 0 {
			gammaO = fmt.Sprintf("%.4g", t.GammaO)
		}
		fmt.Fprintf(w, "  %s\t%.4g\t%s\t%.4g\t%.4g\n", t.Name, t.Gamma, gammaO, t.Rho, t.RestHalfWidth)
	}
}
