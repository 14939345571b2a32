package bench

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// grace is how long a solve may overrun its limit, and how long a worker then has to clean up.
	grace = time.Second
	// untimed bounds what a worker does around the solves: loading, and checking an answer.
	untimed = 10 * time.Minute
)

// threadVariables set the threads of Go, the BLAS libraries, OpenMP and Rust's rayon.
var threadVariables = []string{
	"GOMAXPROCS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS",
	"RAYON_NUM_THREADS",
}

// trial is what a worker reported for one backend on one problem.
type trial struct {
	backend, version string
	limit            float64
	samples          []sample
	design           *designRecord
	// outcome and detail say how the worker ended, whatever the samples are worth.
	outcome outcome
	detail  string
}

// findSolvers has each backend solve a trivial problem, since some learn only then that they
// have no licence. It skips those that cannot, unless they were chosen.
func (r *runner) findSolvers(ctx context.Context) (found []solver, skipped []skip, err error) {
	probe := *r
	probe.suite = &suite{settings: defaultSettings, solver: r.solver}
	probe.settings.Repeats, probe.settings.Threads = 1, r.settings.Threads
	file, err := store(r.dir, []*conic.Problem{{
		Q: []float64{1}, A: conic.NewSparse(1, 1, []conic.Entry{{Value: -1}}), B: []float64{-1},
		Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 1}},
	}})
	if err != nil {
		return nil, nil, err
	}
	skipped = []skip{}
	for _, name := range r.solver.Backends {
		t, err := probe.try(ctx, name, instance{file: file})
		switch {
		case err != nil:
			return nil, nil, err
		case t.outcome != unavailable && t.version != "":
			found = append(found, solver{name, t.version, describeOptions(r.options(name))})
		case r.chosen:
			return nil, nil, fmt.Errorf("%w: backend %s: %s", backends.ErrNoAnswer, name, t.detail)
		default:
			skipped = append(skipped, skip{name, t.detail})
		}
	}
	if len(found) == 0 {
		return nil, nil, fmt.Errorf("%w: no backend could start: %s", backends.ErrNoAnswer, skipped[0].Reason)
	}
	return found, skipped, nil
}

// options returns what the named backend is run with.
func (s *suite) options(backend string) driver.Options {
	o, shared := s.solver.Options[backend], s.solver.Defaults
	o.Tolerance, o.MaxIterations = cmp.Or(o.Tolerance, shared.Tolerance), cmp.Or(o.MaxIterations, shared.MaxIterations)
	o.TimeLimit, o.Threads = time.Duration(s.settings.TimeLimit*float64(time.Second)), s.settings.Threads
	return o
}

// try measures a backend on a problem, and fails like supervise.
func (r *runner) try(ctx context.Context, backend string, in instance) (trial, error) {
	return r.supervise(ctx, job{Backend: backend, File: in.file, Reuse: in.steps > 0})
}

// supervise runs one worker to its end, under the suite's settings.
// It fails only if ctx ends, a backend's option is bad, or no process starts.
func (r *runner) supervise(ctx context.Context, j job) (trial, error) {
	backend := j.Backend
	j.Options, j.Repeats, j.Memory = r.options(backend), r.settings.Repeats, uint64(r.settings.MemoryLimit*(1<<30))
	watched, stop := context.WithCancel(ctx)
	defer stop()
	l := &listener{
		trial: trial{backend: backend, limit: r.settings.TimeLimit}, watchdog: time.AfterFunc(untimed, stop),
		patience: j.Options.TimeLimit + grace,
	}
	defer l.watchdog.Stop()

	cmd := exec.CommandContext(watched, r.worker[0], r.worker[1:]...)
	cmd.Env = append(os.Environ(), "TMPDIR="+r.dir, "TMP="+r.dir)
	for _, name := range threadVariables {
		cmd.Env = append(cmd.Env, fmt.Sprintf("%s=%d", name, r.settings.Threads))
	}
	input, err := cmd.StdinPipe()
	if err != nil {
		return trial{}, err
	}
	var messages head
	cmd.Stdout, cmd.Stderr, cmd.Cancel, cmd.WaitDelay = l, &messages, input.Close, grace
	killRest := isolate(cmd)
	if err := cmd.Start(); err != nil {
		return trial{}, cmp.Or(ctx.Err(), fmt.Errorf("cannot start a worker: %w", err))
	}
	_ = gob.NewEncoder(input).Encode(j) // A worker that cannot take its job shows as a crash.
	_ = cmd.Wait()
	killRest()

	t := &l.trial
	switch {
	case ctx.Err() != nil:
		return trial{}, ctx.Err()
	case t.outcome == badOption && j.Design:
		return trial{}, fmt.Errorf("%s: %s", j.File, t.detail)
	case t.outcome == badOption:
		return trial{}, fmt.Errorf("backend %s: %w%s",
			backend, driver.ErrOption, strings.TrimPrefix(t.detail, driver.ErrOption.Error()))
	case watched.Err() != nil && t.outcome != solved:
		t.outcome, t.detail = timeout, "it overran the time limit, and was stopped"
	case t.outcome == "" && outOfMemory.Match(messages):
		t.outcome, t.detail = memory, fmt.Sprintf("it needs more than %g GiB", r.settings.MemoryLimit)
	case t.outcome == "":
		first, _, _ := strings.Cut(strings.TrimSpace(string(messages)), "\n")
		t.outcome, t.detail = crashed, strings.TrimSuffix(fmt.Sprintf("%v: %.200s", cmd.ProcessState, first), ": ")
	}
	return l.trial, nil
}

// outOfMemory finds the words in which Go, Rust, C and C++ programs say that an allocation failed.
// Go's garbage collector says nothing when its queue cannot grow, and faults there instead.
var outOfMemory = regexp.MustCompile(
	`(?i)out of memory|cannot allocate memory|(memory|storage) allocation .*failed|bad_alloc` +
		`|SIGSEGV.*\n(.*\n){1,4}runtime\.\(\*spanQueue\)`)

func outcomeOf(err error) outcome {
	switch {
	case errors.Is(err, driver.ErrOption):
		return badOption
	case errors.Is(err, driver.ErrUnavailable):
		return unavailable
	case errors.Is(err, driver.ErrUnsupported):
		return unsupported
	case outOfMemory.MatchString(err.Error()):
		return memory
	}
	return failed
}

// listener reads a worker's output into a trial, and winds the watchdog up with each reply.
type listener struct {
	trial
	watchdog *time.Timer
	patience time.Duration
	line     head
}

func (l *listener) Write(data []byte) (int, error) {
	for piece := range bytes.Lines(data) {
		l.line.keep(piece)
		if bytes.HasSuffix(piece, []byte("\n")) {
			var r reply
			if text, marked := bytes.CutPrefix(l.line, []byte(replyMark)); marked && json.Unmarshal(text, &r) == nil {
				l.hear(r)
			}
			l.line = l.line[:0]
		}
	}
	return len(data), nil
}

func (l *listener) hear(r reply) {
	l.version, l.outcome, l.detail = cmp.Or(r.Version, l.version), r.Outcome, r.Detail
	l.design = cmp.Or(r.Design, l.design)
	if r.Sample != nil {
		l.samples = append(l.samples, *r.Sample)
	}
	if r == (reply{}) {
		l.watchdog.Reset(l.patience)
	} else {
		l.watchdog.Reset(untimed)
	}
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) keep(data []byte) {
	const size = 1 << 20
	*h = append(*h, data[:min(len(data), size-len(*h))]...)
}

func (h *head) Write(data []byte) (int, error) {
	h.keep(data)
	return len(data), nil
}
