package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// combine sets dst to a·x + b·y. Any of them may be the same vector.
func combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// scale sets dst to factor times v, which may be the same vector.
func scale(dst, v []float64, factor float64) {
	dst = dst[:len(v)]
	for i, x := range v {
		dst[i] = factor * x
	}
}

func norm(v []float64) float64 { return math.Sqrt(dense.Dot(v, v)) }

// largest returns the largest magnitude in v, or NaN if v holds one. Magnitudes order as their
// bits do, which compare without a branch.
func largest(v []float64) float64 {
	var bits uint64
	for _, x := range v {
		bits = max(bits, math.Float64bits(x)<<1)
	}
	return math.Float64frombits(bits >> 1)
}
