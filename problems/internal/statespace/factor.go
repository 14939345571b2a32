package statespace

import (
	"errors"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// ErrNoFactor means that a weighted filter has no factorisation of the kind asked for.
var ErrNoFactor = errors.New("the multiplier has no J-spectral factorisation")

// Factorize rewrites the weight m on the output s of a stable filter with the input [q; p].
// It returns a filter with the same state ψ and the output [ŝ₁; ŝ₂], as long as [q; p], and a Z with
//
//	s'·m·s + ψ⁺'·Z·ψ⁺ − ψ'·Z·ψ = ‖ŝ₁‖² − ‖ŝ₂‖².
//
// The new filter has a stable inverse, and p does not feed through to ŝ₁. It exists if, at every
// frequency, the weight is negative on p and positive on some graph over q.
func Factorize(filter lti.System, m matrix.Dense, nq int) (factor lti.System, z matrix.Dense, err error) {
	n, width := filter.B.Dims()
	out, next := matrix.HStack(filter.C, filter.D), matrix.HStack(filter.A, filter.B)
	weight := out.T().Mul(m).Mul(out).Sym()
	// Summing the state's own weight first leaves the mean over all frequencies as the input's
	// weight, which is invertible where the direct one need not be.
	free, err := Lyapunov(filter.A, weight.Slice(0, n, 0, n))
	if err != nil {
		return lti.System{}, z, ErrNoFactor
	}
	weight = weight.Add(next.T().Mul(free).Mul(next)).Sym()
	weight.SetBlock(0, 0, matrix.Zeros(n, n))
	r, err := Regulate(filter.A, filter.B, weight)
	if err != nil {
		return lti.System{}, z, ErrNoFactor
	}
	negative, err := r.Curvature.Slice(nq, width, nq, width).Scale(-1).Cholesky()
	if err != nil {
		return lti.System{}, z, ErrNoFactor
	}
	coupling, err := negative.T().Solve(r.Curvature.Slice(nq, width, 0, nq).Scale(-1))
	if err != nil {
		return lti.System{}, z, ErrNoFactor
	}
	positive, err := r.Curvature.Slice(0, nq, 0, nq).Add(coupling.T().Mul(coupling)).Cholesky()
	if err != nil {
		return lti.System{}, z, ErrNoFactor
	}
	d := matrix.BlockDiag(positive, negative)
	d.SetBlock(nq, 0, coupling)
	return lti.System{A: filter.A, B: filter.B, C: d.Mul(r.Gain).Scale(-1), D: d}, free.Add(r.Cost), nil
}

// Whiten returns a T with T'·m·T = I, for a positive semidefinite m in any units.
// It has as many columns as m has eigenvalues well above round-off.
func Whiten(m matrix.Dense) matrix.Dense {
	units := make([]float64, m.Rows())
	for i := range units {
		units[i] = PowerOfTwo(math.Sqrt(m.At(i, i)))
	}
	even := DiagonalBasis(units).Inverse
	values, vectors := even.Mul(m.Sym()).Mul(even).SymEigen()
	t := matrix.Zeros(m.Rows(), 0)
	for k, v := range values {
		if v > 1e-12 {
			t = matrix.HStack(t, vectors.SliceCols(k, k+1).Scale(1/math.Sqrt(v)))
		}
	}
	return even.Mul(t)
}
