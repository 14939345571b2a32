package reduce

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/sdpa/internal/packed"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// withoutConstants drops the constraints that hold no variable, the zero entries of second-order
// cones, and the zero rows and columns of matrices. Their multipliers are zero.
func withoutConstants(next Solver) Solver {
	return func(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
		s := selection{p: p, varies: make([]bool, len(p.B))}
		for k, i := range p.A.Index {
			s.varies[i] = s.varies[i] || p.A.Value[k] != 0
		}
		first := 0
		for _, cone := range p.Cones {
			if z := s.add(cone, first); z != nil {
				return &conic.Solution{Status: conic.Infeasible, Z: z}, nil
			}
			first += cone.Rows()
		}
		if len(s.rows) == len(p.B) {
			return next(ctx, p)
		}
		solution, err := next(ctx, s.apply())
		if err == nil {
			solution.Z = scatter(solution.Z, s.rows, len(p.B))
		}
		return solution, err
	}
}

// selection collects the rows to keep, and their cones.
type selection struct {
	p      *conic.Problem
	varies []bool
	rows   []int
	cones  []conic.Cone
}

// add selects from the cone whose rows start at first. It returns a certificate if it finds a
// constant that violates the cone.
func (s *selection) add(cone conic.Cone, first int) []float64 {
	end, before := first+cone.Rows(), len(s.rows)
	switch {
	case cone.Kind == conic.NonNegative:
		for i := first; i < end; i++ {
			if s.varies[i] {
				s.rows = append(s.rows, i)
			} else if s.p.B[i] < -negligible {
				return scatter([]float64{1}, []int{i}, len(s.p.B))
			}
		}
		cone.Size = len(s.rows) - before
	case !slices.Contains(s.varies[first:end], true):
		if z := separate(cone, s.p.B[first:end]); z != nil {
			return slices.Concat(make([]float64, first), z, make([]float64, len(s.p.B)-end))
		}
		return nil
	case cone.Kind == conic.SecondOrder:
		for i := first; i < end; i++ {
			if i == first || s.used(i) {
				s.rows = append(s.rows, i)
			}
		}
		cone.Size = len(s.rows) - before
	default:
		cone.Size = s.addMatrix(cone.Size, first)
	}
	s.cones = append(s.cones, conic.Cone{Kind: cone.Kind, Size: cone.Size})
	return nil
}

func (s *selection) used(row int) bool { return s.varies[row] || s.p.B[row] != 0 }

// addMatrix selects the least principal submatrix that holds every non-zero, and returns its side.
func (s *selection) addMatrix(side, first int) int {
	var kept []int
	for j := range side {
		used := s.used(first + conic.TriangleIndex(j, j))
		for i := 0; i < side && !used; i++ {
			used = s.used(first + conic.TriangleIndex(i, j))
		}
		if used {
			kept = append(kept, j)
			for _, i := range kept {
				s.rows = append(s.rows, first+conic.TriangleIndex(i, j))
			}
		}
	}
	return len(kept)
}

func (s *selection) apply() *conic.Problem {
	p, place := s.p, make([]int, len(s.p.B))
	for k, i := range s.rows {
		place[i] = k
	}
	a := conic.Sparse{Rows: len(s.rows), Cols: len(p.Q), Start: []int{0}}
	for j := range p.Q {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			if values[k] != 0 {
				a.Index, a.Value = append(a.Index, place[i]), append(a.Value, values[k])
			}
		}
		a.Start = append(a.Start, len(a.Index))
	}
	return &conic.Problem{Q: p.Q, Offset: p.Offset, A: a, B: gather(p.B, s.rows), Cones: s.cones}
}

// separate returns a z in a second-order or semidefinite cone with b'z < 0, or nil if b is in it.
func separate(cone conic.Cone, b []float64) []float64 {
	size := floats.Norm(b, math.Inf(1))
	if size == 0 {
		return nil
	}
	z := make([]float64, len(b))
	if cone.Kind == conic.Semidefinite {
		_, vectors := packed.Eigen(cone.Size, b)
		var outer mat.Dense
		outer.Outer(1, vectors.ColView(0), vectors.ColView(0))
		packed.Store(z, &outer)
	} else {
		z[0] = 1
		if norm := floats.Norm(b[1:], 2); norm > 0 {
			floats.ScaleTo(z[1:], -1/norm, b[1:])
		}
	}
	if floats.Dot(b, z) < -negligible*size {
		return z
	}
	return nil
}
