package lti

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// balancedExp returns the exponential of a. It first evens out a's rows and columns by an exact
// diagonal similarity, since in mixed units scaling and squaring loses the small entries.
func balancedExp(a matrix.Dense) matrix.Dense {
	if !a.Finite() {
		return a
	}
	n := a.Rows()
	a, shift := a.Clone(), make([]int, n)
	for sweep, changed := 0, true; changed && sweep < 100; sweep++ {
		changed = false
		for i := range n {
			// A row or column that is zero would otherwise pull its partner to nothing.
			row, col := 1e-3, 1e-3
			for j := range n {
				if j != i {
					row, col = row+math.Abs(a.At(i, j)), col+math.Abs(a.At(j, i))
				}
			}
			k := int((math.Log2(row) - math.Log2(col)) / 2)
			if k == 0 {
				continue
			}
			for j := range n {
				a.Set(i, j, math.Ldexp(a.At(i, j), -k))
				a.Set(j, i, math.Ldexp(a.At(j, i), k))
			}
			shift[i], changed = shift[i]+k, true
		}
	}
	e := a.Exp()
	for i := range n {
		for j := range n {
			e.Set(i, j, math.Ldexp(e.At(i, j), shift[i]-shift[j]))
		}
	}
	return e
}
