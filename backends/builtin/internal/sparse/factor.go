package sparse

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// Factor factors the matrix whose upper triangle has the given values, in the order of the
// analysed pattern. A pivot d with sign·d ≤ eps is replaced by sign·delta, and counted in
// regularised. If a NaN or an infinity turns up, ok is false and Solve must not be used.
func (f *LDL) Factor(values []float64, eps, delta float64) (regularised int, ok bool) {
	if math.IsInf(f.flops, 1) {
		return 0, false
	}
	f.eps, f.delta, f.regularised, f.broken = eps, delta, 0, false
	l, values := f.values, values[:len(f.place)]
	clear(l)
	for k, at := range f.place {
		l[at] = values[k]
	}
	for k := 0; k < len(f.blocks) && !f.broken; k++ {
		b := &f.blocks[k]
		switch {
		case !b.tabulated():
			f.factorWide(b)
		case b.width == 1:
			f.factor1(b)
		case b.width == 2:
			f.factor2(b)
		case b.width == 3:
			f.factor3(b)
		default:
			f.factor4(b)
		}
	}
	return f.regularised, !f.broken
}

// pivot settles the pivot at position j and returns its inverse. Testing the pivots is enough
// to find a NaN or an infinity, because every entry of L enters a later one.
func (f *LDL) pivot(j int32, d float64) float64 {
	sign := f.signs[j]
	if sign*d <= f.eps && sign*d >= -math.MaxFloat64 {
		d = sign * f.delta
		f.regularised++
	}
	inverse := 1 / d
	if !(d*inverse < 2) {
		f.broken = true
	}
	f.inverse[j] = inverse
	return inverse
}

// factorWide eliminates a block of any shape.
func (f *LDL) factorWide(b *block) {
	w, r := int(b.width), int(b.below)
	values, inverse := f.valuesOf(b), f.inverse[b.first:][:w]
	f.factorDiagonal(b.first, dense.View(w, w, values))
	if r == 0 {
		return
	}
	// The panel becomes L·D, which is kept in scaled, and then L.
	panel, scaled := dense.View(r, w, values[w*w:]), dense.View(r, w, f.scaled)
	dense.SolveLowerRight(dense.View(w, w, values), panel)
	copy(scaled.Data, panel.Data)
	for i := range r {
		row := panel.Data[i*w:][:w]
		for j, v := range inverse {
			row[j] *= v
		}
	}
	rows, plan := f.rowsOf(b), f.plan[b.plan:]
	for done := 0; done < r; {
		t, count := f.target(rows[done:])
		left := r - done
		product := dense.View(left, count, f.product)
		dense.Gemm(false, true, 1, panel.Sub(done, 0, left, w), scaled.Sub(done, 0, count, w), 0, product)
		f.scatter(product.Data, plan[:left], rows[done:done+count], t.first)
		plan, done = plan[left:], done+count
	}
}

// factorDiagonal overwrites the lower triangle of a, whose first pivot has position first,
// with its unit lower factor.
func (f *LDL) factorDiagonal(first int32, a dense.Matrix) {
	inverse := f.inverse[first:]
	for i := range a.Rows {
		row := a.Row(i)
		dense.SolveLowerVec(a.Sub(0, 0, i, i), false, row[:i])
		d := row[i]
		for j, u := range row[:i] {
			row[j] = u * inverse[j]
			d -= u * row[j]
		}
		f.pivot(first+int32(i), d)
		row[i] = 1
	}
}

// scatter subtracts the lower trapezoid of product, which has a row per start and the given
// columns, from the block that begins at column first.
func (f *LDL) scatter(product []float64, starts, columns []int32, first int32) {
	count := len(columns)
	contiguous := int(columns[count-1]-columns[0]) == count-1
	for i, start := range starts {
		update := product[i*count:][:min(i+1, count)]
		if contiguous && len(update) >= 8 {
			dense.Axpy(-1, update, f.values[start+columns[0]-first:][:len(update)])
			continue
		}
		row, columns := f.values[start:], columns[:len(update)]
		for j, v := range update {
			row[columns[j]-first] -= v
		}
	}
}
