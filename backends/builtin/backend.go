// Package builtin is the default solver: an interior-point method in pure Go for zero,
// non-negative, second-order and semidefinite cones with a convex quadratic objective.
// See docs/solver.md for how it works, its native options and its limits.
package builtin

import (
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Backend is the built-in solver.
type Backend struct{}

var _ driver.Backend = Backend{}

// Name returns "builtin".
func (Backend) Name() string { return "builtin" }

// Probe checks the options. The solver is always available, and has no version of its own.
func (Backend) Probe(o driver.Options) (version string, err error) {
	if _, err := parseOptions(o); err != nil {
		return "", err
	}
	return "built in", nil
}

// Prepare sizes a workspace for p. If p has no semidefinite cone, solving it allocates nothing.
func (Backend) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	opts, err := parseOptions(o)
	if err != nil {
		return nil, err
	}
	return newWorkspace(p, opts)
}
