package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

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
