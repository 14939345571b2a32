package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/cli/internal/htmlreport"
	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/model/shard"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	maxRuns = 1_000_000_000
	// progressPeriod is the least time between two lines of progress.
	progressPeriod = 2 * time.Second
)

// sampling holds the flags of simulate that choose scenarios and controllers.
type sampling struct {
	*app
	runs, replayed int
	share          string
	nominal        bool
}

// scenario returns the one scenario that the flags select.
func (s *sampling) scenario(p *spec.Problem) (sim.Scenario, error) {
	if s.replayed == 0 {
		return sim.Stated(p, s.seed)
	}
	return sim.SampleRun(p, s.seed, s.replayed)
}

// extend adds sampled runs and the comparison to a command that simulates one scenario.
func (s *sampling) extend(cmd *cobra.Command) *cobra.Command {
	flags, single := cmd.Flags(), cmd.RunE
	flags.IntVar(&s.runs, "runs", 0, "simulate `N` sampled scenarios in place of the problem's")
	flags.IntVar(&s.replayed, "run", 0, "replay sampled run number `K` alone, with its trajectory")
	flags.StringVar(&s.share, "shard", "", "do only share `I/N` of the runs, for simulate merge")
	flags.BoolVar(&s.nominal, "nominal", false, "compare with an MPC that ignores the uncertainty and the disturbance")
	cmd.MarkFlagsMutuallyExclusive("runs", "run")
	cmd.AddCommand(s.mergeCommand())
	cmd.RunE = s.action(func(ctx context.Context, args []string) (report, error) {
		for _, f := range []struct {
			name  string
			value int
		}{{"runs", s.runs}, {"run", s.replayed}} {
			if flags.Changed(f.name) && (f.value < 1 || f.value > maxRuns) {
				return nil, fmt.Errorf("--%s is %d, but must be from 1 to %d", f.name, f.value, maxRuns)
			}
		}
		part := shard.Shard{Index: 1, Count: 1}
		if flags.Changed("shard") {
			var err error
			part, err = shard.Parse(s.share)
			if err != nil {
				return nil, err
			}
			if part.Count > s.runs {
				return nil, fmt.Errorf("--shard %v needs --runs, with at least one run for each shard", part)
			}
		}
		if s.runs > 0 {
			return s.sample(ctx, args[0], part, flags.Lookup("output").Value.String())
		}
		err := single(cmd, args)
		if r, ok := s.report.(*simulationReport); ok && (s.nominal || s.replayed > 0) {
			return s.annotate(ctx, args[0], r, err)
		}
		return s.report, err
	})
	return cmd
}

// sample does a shard's runs, and writes their results into dir unless that is empty.
func (s *sampling) sample(ctx context.Context, path string, part shard.Shard, dir string) (report, error) {
	d, err := mpc.Load(path, s.overrides()...)
	if err != nil {
		return nil, err
	}
	shown := time.Now()
	o := sim.BatchOptions{
		Runs: s.runs, Seed: s.seed, Shard: part.Index, Shards: part.Count, Nominal: s.nominal,
		Version: programVersion(), Command: s.commandFor(path),
		Progress: func(done, total, violations int) {
			if time.Since(shown) >= progressPeriod {
				shown = time.Now()
				fmt.Fprintf(s.stderr, "%d of %d runs, %s\n", done, total, count(violations, "violation"))
			}
		},
	}
	files := wholeBatchFiles(dir)
	if s.share != "" {
		files = batchFiles{dir: dir, results: part.File(), sharded: true}
	}
	return s.deliverRuns(files, []string{path}, func() (*sim.Batch, error) { return sim.RunBatch(ctx, d, o) })
}

// commandFor returns the command that selects the design, the overrides and the seed.
func (s *sampling) commandFor(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	command := fmt.Sprintf("iqcmpc simulate %s --seed %d", shellWord(path), s.seed)
	for _, set := range s.sets {
		command += " --set " + shellWord(set)
	}
	if s.backend != "" {
		command += " --backend " + shellWord(s.backend)
	}
	return command
}

var plainWord = regexp.MustCompile(`^[\w./:=,+-]+$`)

// shellWord quotes a word for a POSIX shell, if it needs that.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func (a *app) mergeCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use: "merge SHARD...", Short: "Join the JSON files of all shards of sampled runs", Args: cobra.MinimumNArgs(1),
		Example: "  iqcmpc simulate merge runs/shard-*.json",
		RunE: a.action(func(_ context.Context, paths []string) (report, error) {
			return a.deliverRuns(wholeBatchFiles(dir), paths, func() (*sim.Batch, error) { return sim.Merge(paths...) })
		}),
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "", "write runs.json and report.html into `DIR`")
	return cmd
}

// batchFiles names what sampled runs write into dir. Nothing is written without a dir, and a shard has no page.
type batchFiles struct {
	dir, results, page string
	sharded            bool
}

func wholeBatchFiles(dir string) batchFiles {
	return batchFiles{dir: dir, results: "runs.json", page: "report.html"}
}

// prepare creates the folder, and checks that the files can be written and are none of the inputs.
// The folder stays after a failure, since other shards may share it.
func (f batchFiles) prepare(inputs []string) error {
	if f.dir == "" {
		return nil
	}
	_, err := outfile.MakeDir(f.dir)
	for _, input := range inputs {
		for _, name := range []string{f.results, f.page} {
			if err == nil && name != "" {
				err = outfile.Check(filepath.Join(f.dir, name), input)
			}
		}
	}
	return err
}

func (f batchFiles) write(b *sim.Batch, r *runsReport) error {
	if f.dir == "" {
		return nil
	}
	if f.page != "" {
		r.Report = filepath.Join(f.dir, f.page)
	}
	data, err := encode(r, nil)
	if err == nil {
		err = outfile.Write(filepath.Join(f.dir, f.results), data)
	}
	if err != nil || f.page == "" {
		return err
	}
	page, err := htmlreport.Sampled(b, r.Warnings, r.Replay)
	if err != nil {
		return unexpected(err)
	}
	return outfile.Write(r.Report, page)
}

// deliverRuns checks the destination, gets the runs, and writes their files.
func (a *app) deliverRuns(files batchFiles, inputs []string, get func() (*sim.Batch, error)) (report, error) {
	if err := files.prepare(inputs); err != nil {
		return nil, err
	}
	b, err := get()
	if err != nil {
		return nil, err
	}
	r := newRunsReport(b, files.sharded)
	for _, warning := range r.Warnings {
		fmt.Fprintf(a.stderr, "warning: %s\n", warning)
	}
	return r, cmp.Or(files.write(b, r), r.failure())
}
