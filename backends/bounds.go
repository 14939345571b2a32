package backends

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// hugeBound is the size from which a bound means none. MOSEK refuses such a number as a cost, which is what
// a bound becomes in the dual, and most other solvers lose all their digits to it.
const hugeBound = 1e17

// bounds returns the number of a cone's constants that are bounds: those of all rows in a non-negative cone, of
// the first row in a second-order cone, and of the diagonal in a semidefinite cone.
func bounds(cone conic.Cone) int {
	switch cone.Kind {
	case conic.Zero:
		return 0
	case conic.SecondOrder:
		return min(1, cone.Size)
	}
	return cone.Size
}

// boundRow returns the row of bound k within its cone.
func boundRow(cone conic.Cone, k int) int {
	if cone.Kind == conic.Semidefinite {
		return conic.TriangleIndex(k, k)
	}
	return k
}

func hasHugeBound(p *conic.Problem) bool {
	first := 0
	for _, cone := range p.Cones {
		for k := range bounds(cone) {
			if p.B[first+boundRow(cone, k)] >= hugeBound {
				return true
			}
		}
		first += cone.Rows()
	}
	return false
}

// relaxation is a copy of a problem in which each huge bound reads 0 ≤ 1. It keeps the problem's shape and
// sparsity pattern, so that one workspace serves it whichever bounds are huge.
type relaxation struct {
	problem *conic.Problem
	checker *conic.Checker
	// dropped marks the rows that the huge bounds limit.
	dropped []bool
}

func newRelaxation(p *conic.Problem) *relaxation {
	relaxed := p.Clone()
	return &relaxation{relaxed, conic.NewChecker(relaxed), make([]bool, len(p.B))}
}

// load takes p's current numbers, without its huge bounds.
func (r *relaxation) load(p *conic.Problem) {
	to := r.problem
	to.Offset, to.Maximize = p.Offset, p.Maximize
	copy(to.P.Value, p.P.Value)
	copy(to.Q, p.Q)
	copy(to.A.Value, p.A.Value)
	copy(to.B, p.B)
	clear(r.dropped)
	first := 0
	for c, cone := range to.Cones {
		if cone.Factors != nil {
			copy(cone.Factors.Outer, p.Cones[c].Factors.Outer)
			copy(cone.Factors.Middle.Value, p.Cones[c].Factors.Middle.Value)
		}
		for k := range bounds(cone) {
			if p.B[first+boundRow(cone, k)] >= hugeBound {
				r.drop(cone, first, k)
			}
		}
		first += cone.Rows()
	}
	for k, i := range to.A.Index {
		if r.dropped[i] {
			to.A.Value[k] = 0
		}
	}
}

// drop marks what bound k limits in the cone whose rows start at first: its own row, a whole second-order cone,
// or a row and column of a matrix.
func (r *relaxation) drop(cone conic.Cone, first, k int) {
	b, dropped := r.problem.B[first:], r.dropped[first:]
	if cone.Kind != conic.NonNegative {
		for i := range cone.Size {
			row := i
			if cone.Kind == conic.Semidefinite {
				row = conic.TriangleIndex(i, k)
			}
			b[row], dropped[row] = 0, true
		}
	}
	own := boundRow(cone, k)
	b[own], dropped[own] = 1, true
	if cone.Factors != nil {
		for i := range cone.Factors.Inner {
			cone.Factors.Outer[i*cone.Size+k] = 0
		}
	}
}

// multipliers returns z, in buffer's memory if that is large enough, with zeros in the dropped rows. A solver
// leaves noise there, which a huge bound would turn into a huge gap.
func (r *relaxation) multipliers(buffer, z []float64) []float64 {
	buffer = append(slices.Grow(buffer[:0], len(r.dropped)), z...)
	for i := range min(len(z), len(r.dropped)) {
		if r.dropped[i] {
			buffer[i] = 0
		}
	}
	return buffer
}

// grade returns the worse of the verdicts on the stated problem and on the relaxation. The first alone is too
// lenient, since it measures a whole matrix against its largest constant.
func (r *relaxation) grade(stated *conic.Checker, solution *conic.Solution) (conic.Status, conic.Residuals) {
	status, a := stated.Grade(solution)
	relaxed, b := r.checker.Grade(solution)
	if status == conic.Optimal || relaxed == conic.Failed {
		status = relaxed
	}
	return status, conic.Residuals{Primal: max(a.Primal, b.Primal), Dual: max(a.Dual, b.Dual), Gap: max(a.Gap, b.Gap)}
}

// gradeStated grades an answer to the stated problem, whose point must be feasible for the relaxation as well.
func (r *relaxation) gradeStated(stated *conic.Checker, solution *conic.Solution) (conic.Status, conic.Residuals) {
	status, residuals := stated.Grade(solution)
	if status != conic.Optimal && status != conic.Inaccurate {
		return status, residuals
	}
	residuals.Primal = max(residuals.Primal, r.checker.Residuals(solution.X, nil).Primal)
	return residuals.Status(), residuals
}
