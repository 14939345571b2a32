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

// measure is what an estimate η of the state χ keeps small: ‖target·χ − η‖² + χ'·rest·χ, plus
// the sum of s'·multiplier·s over the past.
type measure struct{ target, rest, multiplier matrix.Dense }

// statement is the model of one synthesis, with the expressions that the estimator is read from.
type statement struct {
	*analysis.Inequalities
	rho                      float64
	sensors                  matrix.Dense
	gamma, d, update, output model.Expr
}

// state writes down Theorem 4 for the system a of a tube's problem, with y multiplied by sensors.
func state(problem analysis.Problem, a analysis.Augmented, rho float64, sensors matrix.Dense, e measure) statement {
	// The state is [χ; b], where b is χ minus the estimator's state. In these coordinates the
	// storage is block diagonal without loss, which is what makes the problem convex.
	n := a.Order()
	pick := matrix.Selectors(n, n, a.P.Rows(), a.W.Rows())
	old := matrix.VStack(pick[0], pick[2], pick[3])
	outer := analysis.Augmented{State: pick[0], Next: a.Next.Mul(old), S: a.S.Mul(old), W: pick[3], Filter: a.Filter}
	known := matrix.VStack(pick[0].Sub(pick[1]), sensors.Mul(a.Y).Mul(old))

	m := analysis.NewInequalities()
	p, d := m.Symmetric("P", n), m.Symmetric("D", n)
	update, output := m.Matrix("update", n, known.Rows()), m.Matrix("output", e.target.Rows(), known.Rows())
	gamma, mu := m.Split("_o")
	now, later := analysis.Declare(m.Model, "M3", problem.Blocks, rho),
		analysis.Declare(m.Model, "M4", problem.Blocks, rho)

	m.Negative("estimator dissipation", analysis.Dissipation(outer, p, now.M.Add(later.M).Add(e.multiplier), mu).
		Plus(pick[1], d.Neg()).
		PlusInverse(matrix.VStack(outer.Next, known), model.HStack(d, update.Neg()), d))
	m.Negative("estimator peak", analysis.Peak(outer, p, now, later, gamma.Sub(mu).Scale(analysis.Alpha(rho))).
		Plus(pick[1], d.Neg()).
		Plus(outer.State, e.rest).
		PlusInverse(matrix.VStack(outer.State, known), model.HStack(e.target, output.Neg()),
			matrix.Identity(e.target.Rows())))
	initial := model.Trace(model.Congruence(a.Box(problem.Tube.InitialError), p.Add(d)))
	m.Aim(gamma.Add(initial.Scale(problem.Tube.InitialWeight)))
	return statement{m, rho, sensors, gamma, d, update, output}
}

// solve returns the estimator, whose output is estimate·η.
func (s statement) solve(
	ctx context.Context, solver conic.Solver, estimate matrix.Dense,
) (lti.System, *model.Result, error) {
	result, err := s.Solve(ctx, solver)
	if err != nil {
		return lti.System{}, nil, err
	}
	next, err := result.Value(s.d).Solve(result.Value(s.update).Scale(s.rho))
	read := estimate.Mul(result.Value(s.output))
	if err != nil || !read.Finite() {
		return lti.System{}, nil, fmt.Errorf("%w: the estimator's synthesis ended as %v",
			analysis.ErrNotCertified, result.Status)
	}
	n, width := next.Dims()
	return lti.System{
		A: next.SliceCols(0, n), B: next.SliceCols(n, width).Mul(s.sensors),
		C: read.SliceCols(0, n), D: read.SliceCols(n, width).Mul(s.sensors),
	}, result, nil
}

// sensorUnits returns the diagonal matrix that brings each row of y near unit size.
func sensorUnits(y matrix.Dense) matrix.Dense {
	factors := make([]float64, y.Rows())
	for i := range factors {
		factors[i] = 1 / statespace.PowerOfTwo(y.SliceRows(i, i+1).Norm())
	}
	return matrix.Diagonal(factors...)
}
