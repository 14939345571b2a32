package conic

import (
	"math"
	"testing"
)

func TestNegativeEigenvalueAtExtremeScales(t *testing.T) {
	for _, size := range []float64{1e-300, 1e-130, 1, 1e200} {
		for _, small := range []float64{0, 1e-130, 1e-17} {
			// Two blocks of the form [1 2; 2 1], the second one smaller.
			packed := make([]float64, 10)
			for block, factor := range []float64{size, size * small} {
				i := 2 * block
				packed[TriangleIndex(i, i)], packed[TriangleIndex(i+1, i+1)] = factor, factor
				packed[TriangleIndex(i, i+1)] = 2 * math.Sqrt2 * factor
			}
			if got := new(coneDistance).negativeEigenvalue(4, packed); math.Abs(got/size-1) > 1e-14 {
				t.Errorf("size %g, small %g: got %g", size, small, got)
			}
		}
	}
}
