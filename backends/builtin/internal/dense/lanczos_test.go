package dense

import (
	"math"
	"testing"
)

func TestEstimate(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		var e Eigen
		for _, n := range []int{1, 2, 9, 80, 200} {
			a := f.symmetric(n)
			got, want := e.Estimate(a), e.Smallest(clone(a))
			if !(got >= want-1e-12 && got <= want+1e-2*math.Abs(want)) {
				f.Errorf("side %d: estimate %g of %g", n, got, want)
			}
			a.Set(0, 0, math.Inf(1))
			if got := e.Estimate(a); !math.IsNaN(got) {
				f.Errorf("side %d: estimate %g despite an infinite entry", n, got)
			}
		}
	})
}
