package matrix_test

import (
	"math"
	"testing"
)

func TestExpKeepsSmallEntriesInMixedUnits(t *testing.T) {
	for _, c := range []float64{1, 1e8, 1e15, 1e100} {
		got := rows([]float64{-1, c}, []float64{0, -2}).Exp().Data()
		for k, want := range []float64{math.Exp(-1), c * (math.Exp(-1) - math.Exp(-2)), 0, math.Exp(-2)} {
			if !(math.Abs(got[k]-want) <= 1e-13*want) {
				t.Errorf("with the coupling %g, entry %d is %g, want %g", c, k, got[k], want)
			}
		}
	}
}
