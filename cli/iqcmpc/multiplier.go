package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/falsify"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) multiplierCommand() *cobra.Command {
	var options falsify.Options
	check := a.command("check BLOCK", "Search for a counterexample to a multiplier's constraint",
		func(ctx context.Context, target string) (report, error) {
			if options.Trials < 1 || options.Horizon < 1 {
				return nil, errors.New("--trials and --horizon must be at least 1")
			}
			options.Seed = a.seed
			return a.checkMultipliers(ctx, target, options)
		})
	check.Long = `Search sampled Δ's, admissible multipliers, signals, horizons and ρ for a negative value of the IQC.
The exit code is 1 if there is one. Passing is evidence and not proof.

BLOCK is a text block's file or a library type, with --set key=value for each parameter,
or a .toml problem file or .json design file, all of whose blocks are checked.`
	check.Example = `  iqcmpc multiplier check drift.lmi --set bound=0.5 --set rate=0.1
  iqcmpc multiplier check sector --set min=0 --set max=1
  iqcmpc multiplier check problem.toml`
	check.Flags().IntVar(&options.Trials, "trials",
		falsify.DefaultTrials, "search from `N` starting points for each block")
	check.Flags().IntVar(&options.Horizon, "horizon", falsify.DefaultHorizon, "try signals of up to `N` steps")
	cmd := &cobra.Command{
		Use: "multiplier", Short: "Work with IQC multipliers", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return errors.New("multiplier needs the subcommand check") },
	}
	cmd.AddCommand(check)
	return cmd
}

// loadBlocks returns the blocks that a target stands for, and the solver's configuration.
func (a *app) loadBlocks(target string) ([]spec.Uncertainty, backends.Config, error) {
	var problem *spec.Problem
	var err error
	switch strings.ToLower(filepath.Ext(target)) {
	case ".toml":
		problem, err = a.loadProblem(target)
	case ".json":
		var d *mpc.Design
		d, err = mpc.Load(target, a.overrides()...)
		if err == nil {
			problem = d.Problem()
		}
	default:
		block, config, err := spec.LoadBlock(target, a.overrides()...)
		a.warnOfBlocks(block)
		return []spec.Uncertainty{block}, config, err
	}
	if err != nil {
		return nil, backends.Config{}, err
	}
	if len(problem.Uncertainty) == 0 {
		return nil, backends.Config{}, fmt.Errorf("%s has no [[uncertainty]] block to check", target)
	}
	return problem.Uncertainty, problem.Solver, nil
}

func (a *app) checkMultipliers(ctx context.Context, target string, options falsify.Options) (report, error) {
	blocks, config, err := a.loadBlocks(target)
	if err != nil {
		return nil, err
	}
	r := multiplierReport{Seed: options.Seed}
	var failures []error
	for i, block := range blocks {
		name := target
		if len(blocks) > 1 {
			name = fmt.Sprintf("block %d (%s) of %s", i+1, block.Type, target)
		}
		chain, err := backends.New(config)
		if err != nil {
			return nil, err
		}
		result, err := falsify.Search(ctx, block.Multiplier, chain, options)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			if failure := unanswered(chain.Usage()); failure != nil {
				err = failure
			}
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
			continue
		}
		r.Blocks = append(r.Blocks, checkedBlock{name, i + 1, block.Type, result})
		if result.Counterexample != nil {
			r.Falsified = true
			failures = append(failures,
				exitError{exitNegative, fmt.Errorf("%s: the constraint is false for a sampled Δ", name)})
		}
	}
	if len(r.Blocks) == 0 {
		return nil, errors.Join(failures...)
	}
	if !r.Falsified {
		r.Note = "Passing is evidence and not proof: it covers only the sampled Δ's and the signals that were tried."
	}
	return r, errors.Join(failures...)
}

type multiplierReport struct {
	Falsified bool           `json:"falsified"`
	Seed      uint64         `json:"seed"`
	Blocks    []checkedBlock `json:"blocks"`
	// Note says what passing is worth. It is empty if a block was falsified.
	Note string `json:"note,omitempty"`
}

type checkedBlock struct {
	name   string
	Number int    `json:"block"`
	Type   string `json:"type"`
	falsify.Result
}

func (r multiplierReport) summarize(w io.Writer) {
	for _, b := range r.Blocks {
		if b.Counterexample != nil {
			summarizeCounterexample(w, b.name, b.Counterexample)
			continue
		}
		fmt.Fprintf(w, "No counterexample: %s passed %s", b.name, count(b.Trials, "trial"))
		if b.Skipped > 0 {
			fmt.Fprintf(w, ", and %d more found no multiplier or no finite signal", b.Skipped)
		}
		fmt.Fprintf(w, "\n  tried %d Δ's and %d multipliers, with ρ from %.4g to %.4g and up to %s\n",
			b.Deltas, b.Multipliers, b.RhoMin, b.RhoMax, count(b.Horizon, "step"))
	}
	if r.Note != "" {
		fmt.Fprintln(w, r.Note)
	}
}

func summarizeCounterexample(w io.Writer, name string, c *falsify.Counterexample) {
	fmt.Fprintf(w, "Falsified: %s has Σ s'Ms + ψ'Xψ = %.6g < 0\n", name, c.Value)
	fmt.Fprintf(w, "  ρ\t%.9g\n  horizon\t%s\n", c.Rho, count(c.Horizon, "step"))
	if c.Delta != "" {
		fmt.Fprintf(w, "  Δ\t%s\n", c.Delta)
	}
	fmt.Fprintf(w, "  round-off\tat most %.2g\n  M\t%s\n  X\t%s\n", c.RoundOff, matlab(c.M), matlab(c.X))
	for _, variable := range slices.Sorted(maps.Keys(c.Variables)) {
		if v := c.Variables[variable]; variable != "M" && variable != "X" {
			fmt.Fprintf(w, "  variable %s\t%s\n", variable, matlab(v))
		}
	}
	fmt.Fprint(w, "\nThe filter maps [q; p]/ρ^t to s, and ends in the state ψ.\n  t\tq\tp\ts\tterm\n")
	for t := range c.Horizon {
		row := func(signal matrix.Dense) string { return matlab(signal.SliceRows(t, t+1)) }
		fmt.Fprintf(w, "  %d\t%s\t%s\t%s\t%.6g\n", t, row(c.Q), row(c.P), row(c.S), c.Terms[t])
	}
	if len(c.Psi) > 0 {
		fmt.Fprintf(w, "  ψ\t\t\t%s\t%.6g\n", matlab(matrix.Column(c.Psi...).T()), c.Terms[c.Horizon])
	}
	fmt.Fprintf(w, "  sum\t\t\t\t%.6g\n", c.Value)
}

// matlab writes a matrix on one line, in MATLAB's notation.
func matlab(m matrix.Dense) string {
	rows := make([]string, m.Rows())
	for i := range rows {
		rows[i] = strings.Trim(fmt.Sprintf("%.6g", m.Row(i)), "[]")
	}
	if len(m.Data()) == 1 {
		return rows[0]
	}
	return "[" + strings.Join(rows, "; ") + "]"
}
