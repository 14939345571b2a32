package sdpa

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
)

const (
	problemFile  = "problem.dat-s"
	solutionFile = "solution.txt"
	// outputDelay bounds the wait for a killed program's children to release its output.
	outputDelay = 200 * time.Millisecond
)

// job is one run of a program, in a folder of its own.
type job struct {
	*workspace
	folder string
	// lmi has only non-negative and semidefinite cones, which are the file's blocks.
	lmi *conic.Problem
	// starts holds the first row of each block.
	starts []int
}

// run solves an LMI whose columns are independent.
func (w *workspace) run(ctx context.Context, lmi *conic.Problem) (solution *conic.Solution, err error) {
	folder, err := os.MkdirTemp("", "iqcmpc-"+w.program.name+"-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	return w.program.solve(ctx, newJob(w, folder, lmi))
}

func newJob(w *workspace, folder string, lmi *conic.Problem) *job {
	j, rows := &job{workspace: w, folder: folder, lmi: lmi}, 0
	for _, cone := range lmi.Cones {
		j.starts, rows = append(j.starts, rows), rows+cone.Rows()
	}
	return j
}

func (j *job) file(name string) string { return filepath.Join(j.folder, name) }

// command returns a run of the program, which is killed when ctx ends.
func (w *workspace) command(ctx context.Context, arguments ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, w.path, arguments...)
	cmd.WaitDelay = outputDelay
	if threads := w.options.Threads; threads > 0 {
		cmd.Env = os.Environ()
		for _, name := range []string{
			"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS",
		} {
			cmd.Env = append(cmd.Env, name+"="+strconv.Itoa(threads))
		}
	}
	return cmd
}

// outcome is what a program left behind.
type outcome struct {
	log, solution []byte
	state         *os.ProcessState
}

// execute writes the problem and the parameter file, and runs the program. A missing solution is left empty.
func (j *job) execute(ctx context.Context, parameterFile, parameters string, arguments ...string) (outcome, error) {
	if err := os.WriteFile(j.file(parameterFile), []byte(parameters), 0o600); err != nil {
		return outcome{}, err
	}
	file, err := os.Create(j.file(problemFile))
	if err != nil {
		return outcome{}, err
	}
	if err := errors.Join(conicfile.Write(interruptible{ctx, file}, problemFile, j.lmi), file.Close()); err != nil {
		return outcome{}, err
	}
	cmd := j.command(ctx, arguments...)
	cmd.Dir = j.folder
	log, err := cmd.CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return outcome{}, ctx.Err()
	case cmd.ProcessState == nil:
		return outcome{}, fmt.Errorf("%w: %w", driver.ErrUnavailable, err)
	}
	solution, err := os.ReadFile(j.file(solutionFile))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return outcome{}, err
	}
	return outcome{log, solution, cmd.ProcessState}, nil
}

// interruptible is a file that takes no more once ctx ends.
type interruptible struct {
	ctx  context.Context
	file *os.File
}

func (w interruptible) Write(p []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.file.Write(p)
}

// failure describes a run that gave no solution.
func (o outcome) failure(cause error) error {
	return fmt.Errorf("%w (%v); the program's last words: %s", cause, o.state, lastWords(o.log))
}

func lastWords(log []byte) string {
	const length = 200
	return strconv.Quote(string(bytes.Join(bytes.Fields(log[max(0, len(log)-length):]), []byte(" "))))
}

var errSolution = errors.New("the solution file is missing or malformed")

// setDual stores entry (row, col) of a block of the dual matrix, all counting from 0, in z.
// It reports whether the block has that entry.
func (j *job) setDual(z []float64, block, row, col int, value float64) bool {
	if block < 0 || block >= len(j.starts) || min(row, col) < 0 || max(row, col) >= j.lmi.Cones[block].Size {
		return false
	}
	if j.lmi.Cones[block].Kind == conic.NonNegative {
		z[j.starts[block]+row] = value
		return row == col
	}
	if row != col {
		value *= math.Sqrt2
	}
	z[j.starts[block]+conic.TriangleIndex(row, col)] = value
	return true
}

// numbers parses a list separated by spaces, commas and braces. It returns nil for anything else.
func numbers(text []byte) []float64 {
	var list []float64
	for field := range bytes.FieldsFuncSeq(text, func(r rune) bool {
		return r <= ' ' || r == ',' || r == '{' || r == '}'
	}) {
		x, err := strconv.ParseFloat(string(field), 64)
		if err != nil {
			if !bytes.Contains(bytes.ToLower(field), []byte("nan")) { // C may give it a sign
				return nil
			}
			x = math.NaN()
		}
		list = append(list, x)
	}
	return list
}
