package iqc

import (
	"math"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// maxSampleOrder bounds the number of delays or all-pass sections in a sampled Δ.
	maxSampleOrder = 4
	// maxSamplePole keeps a sampled pole strictly inside its circle.
	maxSamplePole = 0.99
)

// Sample draws a system within the bound. An extreme one has the full gain at every frequency:
// it is static, a pure delay, or an all-pass filter.
func (u *ltiNormBounded) Sample(rng *rand.Rand, extreme bool) Operator {
	draw := contractive
	if extreme {
		draw = lossless
	}
	// If G has gain at most 1 on the unit circle, b·G(z/ρ) has gain at most b on the circle of radius ρ.
	g := draw(rng, u.Size)
	return Linear(lti.System{
		A: g.A.Scale(u.RhoMin), B: g.B.Scale(u.RhoMin), C: g.C.Scale(u.Bound), D: g.D.Scale(u.Bound),
	})
}

// contractive draws a stable system with gain below 1, as the norm of its [A B; C D] is below 1.
func contractive(rng *rand.Rand, size int) lti.System {
	n := rng.IntN(maxSampleOrder + 1)
	values := make([]float64, n+size)
	for i := range values {
		values[i] = maxSamplePole * math.Sqrt(rng.Float64())
	}
	m := orthogonal(rng, n+size).Mul(matrix.Diagonal(values...)).Mul(orthogonal(rng, n+size))
	return partition(m, n)
}

// lossless draws a stable system whose [A B; C D] is orthogonal, and which is therefore all-pass.
func lossless(rng *rand.Rand, size int) lti.System {
	eye := matrix.Identity(size)
	switch rng.IntN(4) {
	case 0:
		return lti.Static(eye.Scale(float64(2*rng.IntN(2) - 1)))
	case 1:
		n := size * (1 + rng.IntN(maxSampleOrder))
		shift := matrix.Zeros(n+size, n+size)
		shift.SetBlock(0, size, matrix.Identity(n))
		shift.SetBlock(n, 0, orthogonal(rng, size))
		return partition(shift, n)
	}
	for {
		n := 1 + rng.IntN(maxSampleOrder)
		if g := partition(orthogonal(rng, n+size), n); g.A.SpectralRadius() <= maxSamplePole {
			return g
		}
	}
}

// orthogonal draws an n×n orthogonal matrix uniformly, as the polar factor of a Gaussian one.
func orthogonal(rng *rand.Rand, n int) matrix.Dense {
	m := matrix.Zeros(n, n)
	for i := range m.Data() {
		m.Data()[i] = rng.NormFloat64()
	}
	left, _, right := m.SVD()
	return left.Mul(right.T())
}

// partition returns the system with n states whose [A B; C D] is the square matrix m.
func partition(m matrix.Dense, n int) lti.System {
	end := m.Rows()
	return lti.System{
		A: m.Slice(0, n, 0, n), B: m.Slice(0, n, n, end), C: m.Slice(n, end, 0, n), D: m.Slice(n, end, n, end),
	}
}
