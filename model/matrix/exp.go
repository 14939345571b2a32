package matrix

import "math"

// Exp returns the exponential of a square matrix, which is NaN if the matrix's norm is not finite.
// It balances the matrix first, since in mixed units scaling and squaring loses the small entries.
func (m Dense) Exp() Dense {
	m.mustBeSquare()
	n := m.rows
	if n == 0 || !(m.MaxAbs()*float64(n) <= math.MaxFloat64) {
		return New(n, n, nans(len(m.data)))
	}
	balanced, shift := m.balance()
	e := Zeros(n, n)
	e.gonum().Exp(balanced.gonum())
	for i := range n {
		for j := range n {
			e.Set(i, j, math.Ldexp(e.At(i, j), shift[i]-shift[j]))
		}
	}
	return e
}

// balance evens out rows and columns by an exact similarity: a = D⁻¹·m·D, with D = diag(2^shift).
func (m Dense) balance() (a Dense, shift []int) {
	n := m.rows
	a, shift = m.Clone(), make([]int, n)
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
	return a, shift
}
