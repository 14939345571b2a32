// Package estimator synthesises robust state estimators, each by one semidefinite program.
package estimator

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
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
		return lti.System{}, 0, fmt.Errorf("%w: the tube's storage is singular in the plant's state", analysis.ErrNotCertified)
	}
	estimate, err := unit.Inverse()
	if err != nil {
		return lti.System{}, 0, fmt.Errorf("%w: %w", analysis.ErrNotCertified, err)
	}
	target := a.Embed.Mul(estimate).T().Mul(storage)
	rest := storage.Sub(target.T().Mul(target)).Sym()

	// The state is [χ; b], where b is χ minus the estimator's state. In these coordinates the
	// storage is block diagonal without loss, which is what makes the problem convex.
	n, sensors := a.Order(), sensorUnits(a.Y)
	pick := matrix.Selectors(n, n, a.P.Rows(), a.W.Rows())
	old := matrix.VStack(pick[0], pick[2], pick[3])
	outer := analysis.Augmented{State: pick[0], Next: a.Next.Mul(old), S: a.S.Mul(old), W: pick[3], Filter: a.Filter}
	known := matrix.VStack(pick[0].Sub(pick[1]), sensors.Mul(a.Y).Mul(old))

	m, rho, blocks := analysis.NewInequalities(), tube.Rho, tube.Problem.Blocks
	p, d := m.Symmetric("P", n), m.Symmetric("D", n)
	update, output := m.Matrix("update", n, known.Rows()), m.Matrix("output", target.Rows(), known.Rows())
	gamma, mu := m.Split("_o")
	now, later := analysis.Declare(m.Model, "M3", blocks, rho), analysis.Declare(m.Model, "M4", blocks, rho)

	m.Negative("estimator dissipation", analysis.Dissipation(outer, p, now.M.Add(later.M).Add(multiplier), mu).
		Plus(pick[1], d.Neg()).
		PlusInverse(matrix.VStack(outer.Next, known), model.HStack(d, update.Neg()), d))
	m.Negative("estimator peak", analysis.Peak(outer, p, now, later, gamma.Sub(mu).Scale(analysis.Alpha(rho))).
		Plus(pick[1], d.Neg()).
		Plus(outer.State, rest).
		PlusInverse(matrix.VStack(outer.State, known), model.HStack(target, output.Neg()), matrix.Identity(target.Rows())))
	initial := model.Trace(model.Congruence(a.Box(tube.Problem.Tube.InitialError), p.Add(d)))
	m.Aim(gamma.Add(initial.Scale(tube.Problem.Tube.InitialWeight)))

	result, err := m.Solve(ctx, solver)
	if err != nil {
		return lti.System{}, 0, err
	}
	next, err := result.Value(d).Solve(result.Value(update).Scale(rho))
	read := estimate.Mul(result.Value(output))
	if err != nil || !read.Finite() {
		return lti.System{}, 0, fmt.Errorf("%w: the estimator's synthesis ended as %v", analysis.ErrNotCertified, result.Status)
	}
	width := known.Rows()
	return lti.System{
		A: next.SliceCols(0, n), B: next.SliceCols(n, width).Mul(sensors),
		C: read.SliceCols(0, n), D: read.SliceCols(n, width).Mul(sensors),
	}, result.Number(gamma) / tube.Witness.Output, nil
}

// sensorUnits returns the diagonal matrix that brings each row of y near unit size.
func sensorUnits(y matrix.Dense) matrix.Dense {
	factors := make([]float64, y.Rows())
	for i := range factors {
		factors[i] = 1 / statespace.PowerOfTwo(y.SliceRows(i, i+1).Norm())
	}
	return matrix.Diagonal(factors...)
}
