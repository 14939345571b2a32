package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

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
	return sampledScenario(p, s.seed, s.replayed)
}

// sampledScenario returns the scenario of a run, from 1. All but every fourth are extreme.
func sampledScenario(p *spec.Problem, seed uint64, run int) (sim.Scenario, error) {
	return sim.Sample(p, rand.NewPCG(seed, uint64(run)).Uint64(), run%4 != 0)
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
		part := shard{1, 1}
		if flags.Changed("shard") {
			var err error
			if part, err = parseShard(s.share); err != nil {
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
func (s *sampling) sample(ctx context.Context, path string, part shard, dir string) (report, error) {
	d, err := mpc.Load(path, s.overrides()...)
	if err != nil {
		return nil, err
	}
	b, err := s.newBatch(d, path, part)
	if err != nil {
		return nil, err
	}
	file := "runs.json"
	if s.share != "" {
		file = part.file()
	}
	return s.deliverRuns(dir, file, path, func() (*runsReport, error) {
		if err := s.fill(ctx, d, b); err != nil {
			return nil, err
		}
		return newRunsReport(b, s.share != ""), nil
	})
}

// fill adds the batch's runs to its tallies, as many at a time as there are cores.
func (s *sampling) fill(ctx context.Context, d *mpc.Design, b *batch) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var lock sync.Mutex
	shown := time.Now()
	for run := b.Shard.Index; run <= b.Runs && running.Err() == nil; run += b.Shard.Count {
		group.Go(func() error {
			robust, err := s.tallyRun(d.Problem(), run, func(c sim.Scenario) (*sim.Result, error) { return sim.Run(running, d, c) })
			var nominal *tally
			if err == nil && s.nominal {
				nominal, err = s.tallyRun(d.Problem(), run, func(c sim.Scenario) (*sim.Result, error) { return sim.RunNominal(running, d.Problem(), c) })
			}
			if err != nil {
				return err
			}
			lock.Lock()
			defer lock.Unlock()
			b.add(robust, nominal)
			if time.Since(shown) >= progressPeriod {
				shown = time.Now()
				fmt.Fprintf(s.stderr, "%d of %d runs, %s\n", b.Robust.Runs, b.Shard.size(b.Runs), count(b.Robust.Violations, "violation"))
			}
			return nil
		})
	}
	return errors.Join(group.Wait(), ctx.Err())
}

// tallyRun simulates one sampled scenario. A run that breaks down is part of the tally, and no error.
func (s *sampling) tallyRun(p *spec.Problem, run int, simulate func(sim.Scenario) (*sim.Result, error)) (*tally, error) {
	scenario, err := sampledScenario(p, s.seed, run)
	if err != nil {
		return nil, err
	}
	result, err := simulate(scenario)
	if result == nil || errors.Is(err, context.Canceled) {
		return nil, err
	}
	return tallyOf(run, result, err), nil
}
