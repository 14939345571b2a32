package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) analyzeCommand() *cobra.Command {
	var gain, channel string
	cmd := a.command("analyze PROBLEM --gain G", "Bound the stability, decay rate or a gain of an uncertain plant",
		func(ctx context.Context, path string) (report, error) {
			if (gain == "") == (channel == "") {
				return nil, errors.New("analyze needs one property: add either --gain with stability, rate, l2, " +
					"e2p or p2p, or --channel with a name")
			}
			work, err := a.startRobust(path, "")
			if err != nil {
				return nil, err
			}
			var bound robust.Bound
			if channel == "" {
				bound, err = robust.Analyze(ctx, work.problem, robust.Gain(gain), work.options)
			} else {
				bound, err = robust.AnalyzeChannel(ctx, work.problem, channel, work.options)
			}
			if err != nil {
				return nil, computed(err, path)
			}
			for _, c := range work.problem.Channels {
				if c.Name == channel {
					gain = c.Gain
				}
			}
			r := analysisReport{
				boundReport: newBoundReport(robust.Gain(gain), bound), effort: work.effort(),
				ClosedLoop: work.problem.Controller != nil,
			}
			return r, work.verdict(bound.Certified, bound.Reason)
		})
	cmd.Flags().StringVar(&gain, "gain", "", "the property `G`: stability, rate, l2, e2p or p2p")
	cmd.Flags().StringVar(&channel, "channel", "",
		"bound the gain of the [[channel]] called `NAME`, in place of --gain")
	return cmd
}

// robustWork is a call into package robust that is under way.
type robustWork struct {
	problem *spec.Problem
	options robust.Options
	chain   *backends.Chain
	start   time.Time
}

// startRobust reads the problem, and checks that the output file, if there is one, can be written.
func (a *app) startRobust(path, output string) (robustWork, error) {
	problem, err := a.loadProblem(path)
	if err == nil && output != "" {
		err = outfile.Check(output, path)
	}
	if err != nil {
		return robustWork{}, err
	}
	chain, err := backends.New(problem.Solver)
	start := time.Now()
	return robustWork{
		problem, robust.Options{Solver: chain, Progress: a.progress(start), Seed: a.seed}, chain, start,
	}, err
}

// effort says what a result took.
type effort struct {
	Seconds  float64          `json:"seconds"`
	Backends []backends.Usage `json:"backends"`
}

func (w robustWork) effort() effort { return effort{time.Since(w.start).Seconds(), w.chain.Usage()} }

func (e effort) summarize(w io.Writer) {
	fmt.Fprintf(w, "  time\t%.1f s; %s\n", e.Seconds, cmp.Or(describeUsage(e.Backends), "no solver was needed"))
}

// verdict returns the failure that a result without a certificate amounts to.
func (w robustWork) verdict(certified bool, reason string) error {
	if certified {
		return nil
	}
	if failure := unanswered(w.chain.Usage()); failure != nil {
		return failure
	}
	return exitError{exitNegative, errors.New(reason)}
}

type boundReport struct {
	Gain      robust.Gain `json:"gain"`
	Certified bool        `json:"certified"`
	Value     number      `json:"value"`
	Rho       number      `json:"rho"`
	Lower     number      `json:"lower_bound"`
	// Unstable says that the loop was seen to grow with some admissible Δ.
	Unstable bool `json:"unstable_sample"`
}

func newBoundReport(gain robust.Gain, b robust.Bound) boundReport {
	isRate := gain == robust.Stability || gain == robust.Rate
	return boundReport{
		gain, b.Certified, number(b.Value), number(b.Rho), number(b.Lower),
		math.IsInf(b.Lower, 1) || isRate && b.Lower > 1,
	}
}

func (r boundReport) summarize(w io.Writer) {
	name := string(r.Gain) + " gain"
	if r.Gain == robust.Stability || r.Gain == robust.Rate {
		name = "decay rate"
	}
	switch {
	case !r.Certified && r.Gain == robust.Stability:
		fmt.Fprintln(w, "Not certified: stability")
	case !r.Certified:
		fmt.Fprintf(w, "Not certified: no bound on the %s\n", name)
	case r.Gain == robust.Stability:
		fmt.Fprintln(w, "Certified: stable for every admissible uncertainty")
	case r.Gain == robust.PeakToPeak:
		fmt.Fprintf(w, "Certified: %s ≤ %.6g, at ρ = %.4g\n", name, roundUp(float64(r.Value)), r.Rho)
	default:
		fmt.Fprintf(w, "Certified: %s ≤ %.6g\n", name, roundUp(float64(r.Value)))
	}
	switch {
	case r.Unstable:
		fmt.Fprintln(w, "  worst sample\tunstable, so no bound exists")
	case math.IsNaN(float64(r.Lower)):
		fmt.Fprintln(w, "  worst sample\tnone, as the uncertainty cannot be sampled")
	case r.Certified && r.Lower > 0 && name != "decay rate":
		fmt.Fprintf(w, "  worst sample\t%s %.6g, so the bound is at most %.3g %% too high\n",
			name, r.Lower, 100*(r.Value/r.Lower-1))
	default:
		fmt.Fprintf(w, "  worst sample\t%s %.6g\n", name, r.Lower)
	}
}

// roundUp rounds a positive bound up to six digits, so that what is printed is still a bound.
func roundUp(v float64) float64 {
	if v == 0 {
		return 0
	}
	unit := math.Pow(10, math.Floor(math.Log10(v))-5)
	return math.Ceil(v/unit-1e-9) * unit
}

type analysisReport struct {
	boundReport
	ClosedLoop bool `json:"closed_loop"`
	effort
}

func (r analysisReport) summarize(w io.Writer) {
	r.boundReport.summarize(w)
	if r.ClosedLoop {
		fmt.Fprintln(w, "  loop\tclosed with the file's controller")
	} else {
		fmt.Fprintln(w, "  loop\topen, with u = 0")
	}
	r.effort.summarize(w)
}
