package polish

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/sdpa/internal/packed"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// project moves v to the nearest point of the dual cone. It returns the projection's derivative
// at v, which works in place too. So do its helpers, each for one cone.
func project(cones []conic.Cone, v []float64) (derivative func([]float64)) {
	parts := make([]func([]float64), len(cones))
	for k, cone := range cones {
		rows := v[:cone.Rows()]
		v = v[len(rows):]
		switch {
		case cone.Kind == conic.Zero || cone.Size == 0:
			parts[k] = unchanged
		case cone.Kind == conic.NonNegative:
			parts[k] = projectNonNegative(rows)
		case cone.Kind == conic.SecondOrder:
			parts[k] = projectSecondOrder(rows)
		default:
			parts[k] = projectSemidefinite(cone.Size, rows)
		}
	}
	return func(d []float64) {
		for k, cone := range cones {
			parts[k](d[:cone.Rows()])
			d = d[cone.Rows():]
		}
	}
}

func unchanged([]float64) {}

func projectNonNegative(v []float64) func([]float64) {
	slopes := make([]float64, len(v))
	for i, x := range v {
		v[i] = max(x, 0)
		if x > 0 {
			slopes[i] = 1
		}
	}
	return func(d []float64) { floats.Mul(d, slopes) }
}

func projectSecondOrder(v []float64) func([]float64) {
	t, norm := v[0], floats.Norm(v[1:], 2)
	if norm <= -t {
		clear(v)
		return func(d []float64) { clear(d) }
	}
	if norm <= t {
		return unchanged
	}
	axis, shrink := slices.Clone(v[1:]), (t+norm)/(2*norm)
	floats.Scale(1/norm, axis)
	v[0] = (t + norm) / 2
	floats.Scale(shrink, v[1:])
	return func(d []float64) {
		along := floats.Dot(axis, d[1:])
		d[0] = (d[0] + along) / 2
		floats.Scale(shrink, d[1:])
		floats.AddScaled(d[1:], d[0]-shrink*along, axis)
	}
}

func projectSemidefinite(side int, v []float64) func([]float64) {
	values, q := packed.Eigen(side, v)
	var m mat.Dense
	kept := mat.NewDiagDense(side, nil)
	for i, value := range values {
		kept.SetDiag(i, max(value, 0))
	}
	m.Product(q, kept, q.T())
	packed.Store(v, &m)
	// In the eigenvectors' basis, each entry is scaled by a divided difference of max(λ, 0).
	scale := func(i, j int, x float64) float64 {
		low, high := values[min(i, j)], values[max(i, j)]
		switch {
		case high <= 0:
			return 0
		case low < 0:
			return x * high / (high - low)
		}
		return x
	}
	return func(d []float64) {
		var rotated mat.Dense
		rotated.Product(q.T(), packed.Matrix(side, d), q)
		rotated.Apply(scale, &rotated)
		m.Product(q, &rotated, q.T())
		packed.Store(d, &m)
	}
}
