package sim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/iqcmpc/iqcmpc/model/shard"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// BatchOptions selects sampled runs.
type BatchOptions struct {
	// Runs counts the runs of all shards together.
	Runs int
	Seed uint64
	// Shard, from 1 to Shards, selects every Shards-th run. Two zeros select all. See Merge.
	Shard, Shards int
	// Nominal puts the MPC of RunNominal through the same scenarios.
	Nominal bool
	// Version and Command are notes that a batch keeps: the caller's version, in which shards must
	// agree, and the command that selects the design and the seed.
	Version, Command string
	// Progress, unless it is nil, is called after each run, and never twice at once.
	Progress func(done, total, violations int)
}

// Batch sums up sampled runs, in a size that does not grow with their number.
// Its JSON form is the file that Merge reads.
type Batch struct {
	// Options has no Progress.
	Options BatchOptions
	// Problem is nil if the batch was merged from shards that hold none that this program can read.
	Problem *spec.Problem
	// Robust is the design's outcome. Nominal is nil unless it was asked for.
	Robust, Nominal *Outcome

	record *record
}

// SampleRun returns the scenario of a batch's run, which counts from 1. All but every fourth are extreme.
func SampleRun(p *spec.Problem, seed uint64, run int) (Scenario, error) {
	return Sample(p, rand.NewPCG(seed, uint64(run)).Uint64(), run%4 != 0)
}

// RunBatch simulates a design in the scenarios of SampleRun, as many at a time as there are cores.
// A run that violates a limit or ends early is part of the outcome, and no error.
func RunBatch(ctx context.Context, d *mpc.Design, o BatchOptions) (*Batch, error) {
	part, err := shard.New(o.Shard, o.Shards)
	if err != nil {
		return nil, err
	}
	if o.Runs < part.Count {
		return nil, fmt.Errorf("Runs is %d, but must be at least %d, so that no shard is empty", o.Runs, part.Count)
	}
	r, err := newRecord(d, o, part)
	if err != nil {
		return nil, err
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var lock sync.Mutex
	p, total := d.Problem(), part.Size(o.Runs)
	for k := 0; k < total && running.Err() == nil; k++ {
		run := part.Index + k*part.Count
		group.Go(func() error {
			robust, err := tallyRun(p, o.Seed, run, func(s Scenario) (*Result, error) { return Run(running, d, s) })
			var nominal *tally
			if err == nil && o.Nominal {
				nominal, err = tallyRun(p, o.Seed, run, func(s Scenario) (*Result, error) {
					return RunNominal(running, p, s)
				})
			}
			if err != nil {
				return err
			}
			lock.Lock()
			defer lock.Unlock()
			r.add(robust, nominal)
			if o.Progress != nil {
				o.Progress(r.Robust.Runs, total, r.Robust.Violations)
			}
			return nil
		})
	}
	err = errors.Join(group.Wait(), ctx.Err())
	if err != nil {
		return nil, err
	}
	return r.batch(p), nil
}

// tallyRun simulates one sampled scenario. A run that breaks down is part of the tally, and no error.
func tallyRun(p *spec.Problem, seed uint64, run int, simulate func(Scenario) (*Result, error)) (*tally, error) {
	scenario, err := SampleRun(p, seed, run)
	if err != nil {
		return nil, err
	}
	result, err := simulate(scenario)
	if result == nil || errors.Is(err, context.Canceled) {
		return nil, err
	}
	return tallyOf(Limits(p), run, scenario.Steps, result, err), nil
}
