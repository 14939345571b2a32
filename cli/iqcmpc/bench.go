package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/bench"
	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/model/shard"
)

func (a *app) benchCommand() *cobra.Command {
	var o bench.Options
	var out benchOutput
	var share string
	var cmd *cobra.Command
	cmd = a.command("bench SUITE",
		"Compare the backends on a suite (design, mpc, chain, a .toml file, a folder), or design a folder of problems",
		func(ctx context.Context, suite string) (report, error) {
			for _, name := range []string{"repeats", "threads", "time-limit", "memory-limit"} {
				if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "0" {
					return nil, fmt.Errorf("--%s must be above 0", name)
				}
			}
			files := wholeRunFiles
			if cmd.Flags().Changed("shard") {
				part, err := shard.Parse(share)
				if err != nil {
					return nil, err
				}
				o.Shard, o.Shards, files = part.Index, part.Count, []benchFile{{part.File(), "json"}}
			}
			self, err := os.Executable()
			if err != nil {
				return nil, unexpected(fmt.Errorf("cannot find this program, to start it as a worker: %w", err))
			}
			o.Worker, o.Overrides = []string{self, "bench", "worker"}, a.overrides()
			o.Progress = func(line string) { fmt.Fprintln(a.stderr, line) }
			r, err := out.deliver(files, suite, func() (benchResults, error) { return bench.Run(ctx, suite, o) })
			if err != nil {
				return r, err
			}
			return r, refutedDesigns(r)
		})
	flags := cmd.Flags()
	flags.IntVar(&o.Repeats, "repeats",
		0, "solve each problem `N` times, and take the median (default: the suite's, or 3)")
	flags.IntVar(&o.Threads, "threads", 0, "let each solver use `N` threads (default: the suite's, or 1)")
	flags.Float64Var(&o.TimeLimit, "time-limit", 0, "stop a solve after `SECONDS` (default: the suite's, or 60)")
	flags.Float64Var(&o.MemoryLimit, "memory-limit",
		0, "stop a solver that needs more than `GIB` of memory, on Linux (default: the suite's, or 4)")
	flags.StringSliceVar(&o.Match, "match",
		nil, "run only the files and designs whose names fit a `PATTERN`, as in 'control*,hinf*'")
	flags.StringVar(&share, "shard", "", "run only share `I/N` of the suite, for bench merge")
	out.addFlags(cmd)
	cmd.AddCommand(a.benchMergeCommand(), a.benchMassesCommand(), a.benchSynthesisCommand(), &cobra.Command{
		Use: "worker", Hidden: true, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.started = true
			return bench.Work(cmd.Context(), a.stdin, a.stdout)
		},
	})
	return cmd
}

// refutedDesigns returns the error for results in which a sampled run contradicts a design.
func refutedDesigns(r report) error {
	var counts struct{ Refuted int }
	data, err := json.Marshal(r)
	if err == nil {
		err = json.Unmarshal(data, &counts)
	}
	if err != nil || counts.Refuted == 0 {
		return err
	}
	return exitError{exitNegative, fmt.Errorf("sampled runs contradict %s", count(counts.Refuted, "design"))}
}

func (a *app) benchMergeCommand() *cobra.Command {
	var out benchOutput
	cmd := &cobra.Command{
		Use: "merge SHARD...", Short: "Join the JSON files of all shards of a run", Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, paths []string) (err error) {
			a.started = true
			a.report, err = out.deliver(wholeRunFiles, paths[0], func() (benchResults, error) {
				return bench.Merge(paths...)
			})
			return err
		},
	}
	out.addFlags(cmd)
	return cmd
}

func (a *app) benchSynthesisCommand() *cobra.Command {
	var o bench.SynthesisOptions
	var out benchOutput
	cmd := a.command("synthesis FOLDER",
		"Synthesise a robust controller for each COMPleib plant in a folder, and confirm it by a sweep",
		func(ctx context.Context, folder string) (report, error) {
			o.Overrides, o.Progress = a.overrides(), func(line string) { fmt.Fprintln(a.stderr, line) }
			var results *bench.SynthesisResults
			r, err := out.deliver(tableFiles, folder, func() (_ benchResults, err error) {
				results, err = bench.Synthesis(ctx, folder, o)
				return results, err
			})
			if err == nil && results.Refuted() > 0 {
				err = exitError{
					exitNegative, fmt.Errorf("the sweep contradicts %s", count(results.Refuted(), "certificate")),
				}
			}
			return r, err
		})
	cmd.Flags().StringSliceVar(&o.Match, "match",
		nil, "run only the plants whose names fit a `PATTERN`, as in 'AC*,NN2'")
	cmd.Flags().Float64Var(&o.TimeLimit, "time-limit", 0, "give up on a plant after `SECONDS` (default: never)")
	out.addFlags(cmd)
	return cmd
}

func (a *app) benchMassesCommand() *cobra.Command {
	return a.command("masses N", "Print the problem file of a chain of N masses",
		func(_ context.Context, arg string) (report, error) {
			masses, err := strconv.Atoi(arg)
			if err != nil {
				return nil, fmt.Errorf("%q is not a number of masses; 10 gives a plant with 20 states", arg)
			}
			text, err := bench.Chain(masses)
			if err != nil {
				return nil, err
			}
			return chainReport{string(text)}, nil
		})
}

type chainReport struct {
	Problem string `json:"problem"`
}

func (r chainReport) summarize(w io.Writer) { fmt.Fprint(w, r.Problem) }

// benchOutput says how results are printed, and where they are written.
type benchOutput struct{ dir, format string }

type benchFile struct{ name, format string }

var (
	tableFiles    = []benchFile{{"results.json", "json"}, {"results.csv", "csv"}, {"results.md", "markdown"}}
	wholeRunFiles = slices.Concat(tableFiles, []benchFile{{"profile.svg", "svg"}, {"profile.png", "png"}})
)

func (o *benchOutput) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&o.dir, "output", "o", "",
		"write the results as JSON, CSV and Markdown, with any performance profile, into `DIR`")
	cmd.Flags().StringVar(&o.format, "format", "table", "print the results in the `FORMAT` table, markdown or csv")
}

// deliver checks the destinations, gets the results, and writes the files if there is a folder for them.
func (o *benchOutput) deliver(files []benchFile, input string, get func() (benchResults, error)) (report, error) {
	if !slices.Contains([]string{"table", "markdown", "csv"}, o.format) {
		return nil, fmt.Errorf("--format is %q; use table, markdown or csv, or --json", o.format)
	}
	if o.dir == "" {
		files = nil
	} else if _, err := outfile.MakeDir(o.dir); err != nil {
		// It stays after a failure, since other shards may share it.
		return nil, err
	}
	for _, f := range files {
		if err := outfile.Check(filepath.Join(o.dir, f.name), input); err != nil {
			return nil, err
		}
	}
	results, err := get()
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	errs := []error{results.Write(&text, o.format)}
	for _, f := range files {
		var data bytes.Buffer
		err = results.Write(&data, f.format)
		if err == nil {
			err = outfile.Write(filepath.Join(o.dir, f.name), data.Bytes())
		}
		// Not all results have a performance profile.
		if data.Len() > 0 || !errors.Is(err, errors.ErrUnsupported) {
			errs = append(errs, err)
		}
	}
	return benchReport{results, text.String()}, errors.Join(errs...)
}

// benchResults is the outcome of any benchmark.
type benchResults interface {
	Write(w io.Writer, format string) error
}

// benchReport has the JSON form of its results.
type benchReport struct {
	results benchResults
	text    string
}

func (r benchReport) MarshalJSON() ([]byte, error) { return json.Marshal(r.results) }

func (r benchReport) summarize(w io.Writer) { fmt.Fprint(w, r.text) }
