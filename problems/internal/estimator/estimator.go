// Package estimator synthesises robust state estimators, each by one semidefinite program.
package estimator

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// ForTube returns the estimator with the least γ° for the storage, multiplier and rate of a tube's
// certificate (Theorem 4 of the paper), and that γ°. The estimator is a candidate only: a joint
// analysis certifies it.
func ForTube(ctx context.Context, solver conic.Solver, tube *analysis.Solution) (lti.System, float64, error) {
	a, storage, multiplier := tube.Storage()
	// Measure the estimate η so that it moves the state by u·η, with u'Pu = I. The storage of the
	// error χ − uη is then ‖target·χ − η‖² plus a rest that no estimate changes.
	unit, err := a.Embed.T().Mul(storage).Mul(a.Embed).Sym().Cholesky()
	if err != nil {
		return lti.System{}, 0, fmt.Errorf("%w: the tube's storage is singular in the plant's state",
			analysis.ErrNotCertified)
	}
	estimate, err := unit.Inverse()
	if err != nil {
		return lti.System{}, 0, fmt.Errorf("%w: %w", analysis.ErrNotCertified, err)
	}
	target := a.Embed.Mul(estimate).T().Mul(storage)
	s := state(tube.Problem, a, tube.Rho, sensorUnits(a.Y),
		measure{target, storage.Sub(target.T().Mul(target)).Sym(), multiplier})
	l, result, err := s.solve(ctx, solver, estimate)
	if err != nil {
		return lti.System{}, 0, err
	}
	return l, result.Number(s.gamma) / tube.Witness.Output, nil
}
