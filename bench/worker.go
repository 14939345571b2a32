package bench

import (
	"bufio"
	"cmp"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// job asks a worker to measure one backend on the problems that store has written to File.
type job struct {
	Backend string
	Options driver.Options
	File    string
	// Reuse solves the problems in turn in one workspace.
	Reuse   bool
	Repeats int
	Memory  uint64
	// Design asks instead for a design of the problem file File, changed by Overrides.
	Design    bool
	Overrides []string
}

// reply is a line of a worker's output. One that has no field set says that a solve is starting.
type reply struct {
	// Checking says that a solve has ended, and that its sample will follow.
	Checking bool    `json:",omitempty"`
	Version  string  `json:",omitempty"`
	Sample   *sample `json:",omitempty"`
	// Design is the record of a design so far.
	Design *designRecord `json:",omitempty"`
	// Outcome ends the job. It is solved if the backend returned no error, whatever the samples say.
	Outcome outcome `json:",omitempty"`
	Detail  string  `json:",omitempty"`
}

// replyMark tells a reply from what a solver prints.
const replyMark = "@iqcmpc-bench "

// sample is one solve, as the residual check found it.
type sample struct {
	Step              int
	Claimed, Status   conic.Status
	Stop              conic.Stop
	Iterations        int
	Seconds           float64
	Objective         figure
	Primal, Dual, Gap figure
}

// usable reports whether the sample is an answer that came in time.
func (s *sample) usable(limit float64) bool { return s.Status != conic.Failed && s.Seconds <= limit }

// Work does one measurement for Run, which talks to it through in and out. It limits the memory
// of the process for good, and stops solving when in ends.
//
// Work is exported only so that the iqcmpc command can be that process. Neither it nor what it
// reads and writes is covered by the compatibility promise.
func Work(ctx context.Context, in io.Reader, out io.Writer) error {
	var j job
	if err := gob.NewDecoder(in).Decode(&j); err != nil {
		return fmt.Errorf("a worker takes its job from a benchmark run: %w", err)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, in)
		cancel()
	}()
	w := &worker{job: j, out: out}
	work := w.design
	if !j.Design {
		problems, err := retrieve(j.File)
		if err != nil {
			return err
		}
		w.problems, work = problems, w.measure
	}
	if err := limitMemory(j.Memory); err != nil {
		return fmt.Errorf("cannot limit the memory: %w", err)
	}
	last := reply{Outcome: solved}
	if err := work(ctx); err != nil {
		last = reply{Outcome: outcomeOf(err), Detail: err.Error()}
	}
	w.send(last)
	return nil
}

type worker struct {
	job
	out      io.Writer
	problems []*conic.Problem
	backend  driver.Backend
}

// send ignores errors: if the run is gone, the end of the input stops the worker.
func (w *worker) send(r reply) {
	line, _ := json.Marshal(r)
	fmt.Fprintf(w.out, "\n%s%s\n", replyMark, line)
}

// measure repeats the solves until one fails, or until they have taken the time limit together.
func (w *worker) measure(ctx context.Context) (err error) {
	w.backend, err = backends.Lookup(w.Backend)
	if err != nil {
		return err
	}
	version, err := w.backend.Probe(w.Options)
	if err != nil {
		return err
	}
	w.send(reply{Version: cmp.Or(version, "unknown")})
	start := time.Now()
	for range w.Repeats {
		if usable, err := w.pass(ctx); err != nil || !usable || time.Since(start) > w.Options.TimeLimit {
			return err
		}
	}
	return nil
}

// pass solves each problem once, in a new workspace, and reports whether all answers were usable.
func (w *worker) pass(ctx context.Context) (usable bool, err error) {
	p := w.problems[0].Clone()
	checker := conic.NewChecker(p)
	runtime.GC()
	w.send(reply{})
	start := time.Now()
	workspace, err := w.backend.Prepare(p, w.Options)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, workspace.Close()) }()
	if w.Reuse {
		// A controller, too, solves once before its first step.
		if _, err := workspace.Solve(ctx); err != nil {
			return false, err
		}
	}
	for step, next := range w.problems {
		if w.Reuse {
			copyNumbers(p, next)
			w.send(reply{})
			start = time.Now()
		}
		solution, err := workspace.Solve(ctx)
		seconds := time.Since(start).Seconds()
		if err != nil {
			return false, err
		}
		if solution == nil {
			return false, errors.New("it returned neither a solution nor an error")
		}
		w.send(reply{Checking: true})
		status, r := checker.Grade(solution)
		s := &sample{
			Step: step, Claimed: solution.Status, Status: status, Stop: solution.Stop, Iterations: solution.Iterations,
			Seconds:   seconds,
			Objective: figure(math.NaN()), Primal: figure(r.Primal), Dual: figure(r.Dual), Gap: figure(r.Gap),
		}
		if isPoint(solution.Status) && len(solution.X) == len(p.Q) {
			s.Objective = figure(p.Objective(solution.X))
		}
		w.send(reply{Sample: s})
		if !s.usable(w.Options.TimeLimit.Seconds()) {
			return false, nil
		}
	}
	return true, nil
}

// isPoint tells the status of a point from that of a certificate.
func isPoint(s conic.Status) bool { return s != conic.Infeasible && s != conic.Unbounded }

// copyNumbers gives p the numbers of a problem with the same pattern and no factors.
func copyNumbers(p, from *conic.Problem) {
	copy(p.P.Value, from.P.Value)
	copy(p.Q, from.Q)
	copy(p.A.Value, from.A.Value)
	copy(p.B, from.B)
	p.Offset = from.Offset
}

// store writes problems to a new file in dir, exactly and with their factors, and returns its path.
func store(dir string, problems []*conic.Problem) (string, error) {
	file, err := os.CreateTemp(dir, "problem-")
	if err != nil {
		return "", err
	}
	return file.Name(), errors.Join(gob.NewEncoder(file).Encode(problems), file.Close())
}

func retrieve(path string) (problems []*conic.Problem, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	err = gob.NewDecoder(bufio.NewReader(file)).Decode(&problems)
	return problems, errors.Join(err, file.Close())
}
