// Package driver defines what a solver backend implements. Programs that only solve
// problems use package backends instead.
package driver

import (
	"context"
	"errors"
	"time"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Errors that a backend wraps to say why it cannot answer.
var (
	// ErrUnavailable means that the solver is not installed or not licensed.
	ErrUnavailable = errors.New("unavailable")
	// ErrUnsupported means that the solver lacks a cone or an objective that the problem uses.
	ErrUnsupported = errors.New("unsupported problem")
	// ErrOption means that a native option is unknown or has a bad value.
	ErrOption = errors.New("bad option")
)

// Options control a solve. A zero field leaves the choice to the backend.
type Options struct {
	// Tolerance is the relative feasibility and duality gap to aim for.
	Tolerance     float64
	MaxIterations int
	// TimeLimit bounds each solve. Reaching it is no error: see conic.TimeLimit.
	TimeLimit time.Duration
	// Threads bounds the number of threads that one solve uses.
	Threads int
	// Path locates an external solver's library or program, in place of the usual search.
	Path string
	// Native holds the solver's own options by their own names, as bool, int64, float64 or string.
	Native map[string]any
}

// Backend is a conic solver. Its methods may be called concurrently.
type Backend interface {
	// Name is the name by which configuration refers to the backend.
	Name() string
	// Probe returns the solver's version, or an ErrUnavailable that says how to get it.
	Probe(o Options) (version string, err error)
	// Prepare sizes a workspace for p, which has passed Validate. The workspace keeps p
	// and never changes it.
	Prepare(p *conic.Problem, o Options) (Workspace, error)
}

// Workspace solves one problem any number of times. Between solves the caller may rewrite
// the problem's numbers in place, but not its shape, cones or sparsity pattern.
// A workspace serves one goroutine at a time.
type Workspace interface {
	// Solve solves the problem as it now stands. The solution is valid until the next
	// call. When ctx ends, Solve promptly returns its error.
	Solve(ctx context.Context) (*conic.Solution, error)
	// Close releases what the garbage collector cannot.
	Close() error
}

// Hint is what a real-time caller knows about one solve. Its zero value says nothing.
type Hint struct {
	// Guess has an X and a Z of full length, which need not be feasible. A bad guess may cost
	// time, but must not change the answer.
	Guess *conic.Solution
	// Deadline ends the solve as Options.TimeLimit does.
	Deadline time.Time
}

// HintedWorkspace is a Workspace that can use a Hint. Any other is stopped at the deadline through its context.
type HintedWorkspace interface {
	Workspace
	SolveWith(ctx context.Context, hint Hint) (*conic.Solution, error)
}
