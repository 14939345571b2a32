// Package bench compares solver backends on suites of conic problems. Each backend solves each
// problem in a process of its own, so that one which hangs or crashes costs one result.
// See docs/benchmarks.md for the suite files and the method.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/shard"
)

// Options adjust a run. Worker is required; any other zero field leaves the choice to the suite.
type Options struct {
	// Worker is a program and its arguments. The program must call Work on its standard input
	// and output, with the same backends registered, and then exit.
	Worker []string
	// Overrides change the suite's [solver] table, as in "solver.clarabel.tolerance=1e-7".
	// The backends in solver.backends are compared; by default, all that are available.
	Overrides []string
	// Match keeps the sources (files, designs, horizons, chains) whose names fit one of these
	// patterns, in the syntax of path.Match.
	Match []string

	Repeats, Threads int
	// TimeLimit bounds one solve, in seconds, and MemoryLimit one worker, in GiB.
	TimeLimit, MemoryLimit float64

	// Shard, from 1 to Shards, is the share of the sources to run. See Merge.
	Shard, Shards int
	// Progress hears a line for each piece of work.
	Progress func(line string)
}

// Run measures a suite: "design", "mpc" or "chain", or the path of a TOML file, a folder of
// problem files, or one problem file.
//
// A folder that has TOML files and no conic problem is a suite of control problems. Each is designed,
// with Overrides applied to it, and the design is confirmed by extreme runs.
//
// A backend's failure on a problem is a result, and no error. The error wraps backends.ErrNoAnswer
// if a backend that was asked for by name is unavailable.
func Run(ctx context.Context, suite string, o Options) (*Results, error) {
	if len(o.Worker) == 0 {
		return nil, errors.New("bench.Options.Worker is empty; give it a command that calls bench.Work")
	}
	files := controlProblems(suite)
	if len(files) > 0 {
		return runDesigns(ctx, files, o)
	}
	// A shard takes its sources with all backends, so that those are compared on one machine.
	part, err := shard.New(o.Shard, o.Shards)
	if err != nil {
		return nil, err
	}
	s, err := loadSuite(suite, o)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "iqcmpc-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	r := runner{suite: s, worker: o.Worker, dir: dir, progress: o.Progress}
	if r.progress == nil {
		r.progress = func(string) {}
	}
	return r.run(ctx, part)
}

// runner holds what all measurements of a run share.
type runner struct {
	*suite
	worker []string
	// dir holds the stored problems, and the temporary files of the solvers.
	dir      string
	progress func(line string)
}

// instance is one problem, stored for the workers.
type instance struct {
	name, file      string
	source          int
	variables, rows int
	// steps is zero for a problem that is solved once, from scratch.
	steps   int
	optimum *optimum
}

func (r *runner) run(ctx context.Context, part shard.Shard) (*Results, error) {
	d := document{
		Format: formatName, Suite: r.name, Settings: r.settings, Shard: part, Sources: len(r.sources),
		Date: time.Now().UTC().Format(time.DateOnly), Version: programVersion(), Machines: []machine{thisMachine()},
		Records: []record{},
	}
	var err error
	d.Solvers, d.Skipped, err = r.findSolvers(ctx)
	if err != nil {
		return nil, err
	}
	d.Fingerprint, err = r.fingerprint()
	if err != nil {
		return nil, err
	}
	instances, err := r.prepare(ctx, part)
	if err != nil {
		return nil, err
	}
	for k, in := range instances {
		trials := make([]trial, len(d.Solvers))
		for i, s := range d.Solvers {
			trials[i], err = r.try(ctx, s.Name, in)
			if err != nil {
				return nil, err
			}
		}
		records := grade(in, trials, r.settings.Tolerance)
		r.progress(fmt.Sprintf("%d of %d, %s: %s", k+1, len(instances), printable(in.name), describeRecords(records)))
		d.Records = append(d.Records, records...)
	}
	return newResults(d), nil
}

// prepare stores every problem of the shard. Doing so first makes a bad file fail at once, and
// keeps the work of designing away from the timings.
func (r *runner) prepare(ctx context.Context, part shard.Shard) ([]instance, error) {
	var instances []instance
	for k, src := range r.sources {
		if !part.Holds(k + 1) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if src.path == "" {
			r.progress("designing " + printable(src.name))
		}
		before := len(instances)
		err := src.generate(ctx, func(name string, steps bool, problems ...*conic.Problem) error {
			in := instance{
				name: name, source: k, variables: len(problems[0].Q), rows: len(problems[0].B), optimum: src.optimum,
			}
			if steps {
				in.steps = len(problems)
			}
			var err error
			in.file, err = store(r.dir, problems)
			instances = append(instances, in)
			return err
		})
		if err == nil && len(instances) == before {
			err = errors.New(
				"its design has no stage that fits `stages`; `iqcmpc export` lists the programs of a design")
		}
		if err != nil && src.path == "" {
			err = fmt.Errorf("%s: %w", src.name, err)
		}
		if err != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
	}
	return instances, nil
}
