package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	// extremeRuns is how many sampled runs confirm a design.
	extremeRuns = 8
	// designTimeLimit is the default bound on one design, in seconds.
	designTimeLimit = 600
)

// designRecord is what became of one control problem.
type designRecord struct {
	Name    string `json:"name"`
	States  int    `json:"states"`
	Outcome string `json:"outcome"`
	Seconds figure `json:"seconds"`
	// Memory is the worker's largest resident size up to the end of the design, in MiB.
	Memory figure `json:"memory_mib"`
	// Share is the largest half-width of a tube at rest over the distance to its nearer limit.
	Share figure `json:"rest_share"`
	// Runs counts the extreme runs without a fault, and Fallbacks their steps that fell back.
	Runs      int    `json:"runs"`
	Fallbacks int    `json:"fallbacks"`
	Detail    string `json:"detail,omitempty"`
}

func newDesignRecord(name string, states int) designRecord {
	none := figure(math.NaN())
	return designRecord{Name: name, States: states, Seconds: none, Memory: none, Share: none}
}

// controlProblems returns the TOML files of a suite that is a folder without conic problems, and else none.
func controlProblems(suite string) (files []source) {
	_, err := builtinSuites.ReadFile("suites/" + suite + ".toml")
	if err == nil {
		return nil
	}
	entries, _ := os.ReadDir(suite) // loadSuite reports a suite that cannot be read.
	for _, e := range entries {
		name, isTOML := strings.CutSuffix(e.Name(), ".toml")
		switch {
		case e.IsDir():
		case isProblemFile(e.Name()):
			return nil
		case isTOML:
			files = append(files, source{name: name, path: filepath.Join(suite, e.Name())})
		}
	}
	return files
}

// runDesigns designs each control problem in a worker, and confirms the design there.
func runDesigns(ctx context.Context, files []source, o Options) (*Results, error) {
	if o.Repeats != 0 || o.Shards != 0 {
		return nil, errors.New("control problems are designed once each and in one run, so without repeats or shards")
	}
	s := defaultSettings
	s.Threads, s.TimeLimit = cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), cmp.Or(o.TimeLimit, designTimeLimit)
	s.MemoryLimit = cmp.Or(o.MemoryLimit, s.MemoryLimit)
	files, err := matching(files, o.Match)
	if err := cmp.Or(err, s.check()); err != nil {
		return nil, err
	}
	// Reading all files first makes a bad one fail at once.
	records := make([]designRecord, len(files))
	for k, f := range files {
		p, err := spec.Load(f.path, o.Overrides...)
		if err != nil {
			return nil, err
		}
		records[k] = newDesignRecord(f.name, p.Plant.Sizes().X)
	}
	dir, err := os.MkdirTemp("", "iqcmpc-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	r := runner{suite: &suite{settings: s}, worker: o.Worker, dir: dir}
	for k, f := range files {
		t, err := r.supervise(ctx, job{File: f.path, Design: true, Overrides: o.Overrides})
		if err != nil {
			return nil, err
		}
		record := &records[k]
		record.take(t)
		if o.Progress != nil {
			o.Progress(printable(fmt.Sprintf("%d of %d, %s: %s, in %s",
				k+1, len(files), record.Name, record.Outcome, duration(record.Seconds))))
		}
	}
	return &Results{designs: &designResults{records, s}}, nil
}

// take fills the record in from what its worker reported.
func (r *designRecord) take(t trial) {
	if t.design != nil {
		t.design.Name, t.design.States = r.Name, r.States
		*r = *t.design
	}
	if t.outcome != solved {
		r.Outcome, r.Detail = string(t.outcome), t.detail
	}
}

// design designs the job's problem, and sends its record after the design and again after each run.
func (w *worker) design(ctx context.Context) error {
	p, err := spec.Load(w.File, w.Overrides...)
	if err != nil {
		return err
	}
	r := newDesignRecord(p.Name, p.Plant.Sizes().X)
	w.send(reply{})
	start := time.Now()
	d, err := design.Run(ctx, p, design.Options{})
	r.Seconds, r.Memory = figure(time.Since(start).Seconds()), figure(peakMemory()/(1<<20))
	switch {
	case errors.Is(err, mpc.ErrNotCertified):
		r.Outcome, r.Detail, err = notCertified, err.Error(), nil
	case err == nil && float64(r.Seconds) > w.Options.TimeLimit.Seconds():
		r.Outcome = outOfTime
	case err == nil:
		r.Outcome, r.Share = confirmed, restShare(d)
	}
	w.send(reply{Design: &r})
	for err == nil && r.Outcome == confirmed && r.Runs < extremeRuns {
		err = r.simulate(ctx, d)
		w.send(reply{Design: &r})
	}
	return err
}

// restShare returns the largest share of the room within a certified limit that its tube takes at rest.
func restShare(d *mpc.Design) figure {
	share, summary := figure(math.NaN()), d.Summary()
	tubes := slices.Concat(summary.Tubes, summary.Changes)
	for i, l := range sim.Limits(d.Problem()) {
		if !l.Soft {
			share = share.raise(figure(tubes[i].RestHalfWidth / l.Room()))
		}
	}
	return share
}

// simulate adds the next extreme run to the record, or marks the record as refuted by it.
func (r *designRecord) simulate(ctx context.Context, d *mpc.Design) error {
	seed := uint64(r.Runs + 1)
	scenario, err := sim.Sample(d.Problem(), seed, true)
	if err != nil {
		return err
	}
	result, err := sim.Run(ctx, d, scenario)
	if result == nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), err)
	}
	r.count(result, err)
	return nil
}

// count adds a run, which stop ended early unless it is nil.
func (r *designRecord) count(result *sim.Result, stop error) {
	faults := []error{stop, result.Void}
	if result.Violations > 0 {
		faults = append(faults, fmt.Errorf("a limit is violated at %d of its steps", result.Violations))
	}
	if result.TubeExits > 0 {
		faults = append(faults, fmt.Errorf("a value is outside its tube at %d of its steps", result.TubeExits))
	}
	fault := errors.Join(faults...)
	if fault != nil {
		r.Outcome, r.Detail = refuted, fmt.Sprintf("run %d: %v", r.Runs+1, fault)
		return
	}
	r.Runs++
	r.Fallbacks += result.Fallbacks
}
