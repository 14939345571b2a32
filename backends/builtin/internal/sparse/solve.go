package sparse

import "github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"

// Solve overwrites x, which has an entry per row, with the solution of the system that was
// last factored.
func (f *LDL) Solve(x []float64) {
	work := f.work[:len(f.order)]
	for k, i := range f.order {
		work[k] = x[i]
	}
	f.forward(work)
	f.backward(work)
	for k, i := range f.order {
		x[i] = work[k]
	}
}

// forward overwrites x with L⁻¹x.
func (f *LDL) forward(x []float64) {
	for k := range f.blocks {
		b := &f.blocks[k]
		rows, v, own := f.rowsOf(b), f.values[b.values:], x[b.first:]
		switch b.width {
		case 1:
			x0 := own[0]
			v = v[1:][:len(rows)]
			for p, i := range rows {
				x[i] -= v[p] * x0
			}
		case 2:
			x0 := own[0]
			x1 := own[1] - v[2]*x0
			own[1] = x1
			for p, i := range rows {
				row := v[2*p+4 : 2*p+6 : 2*p+6]
				x[i] -= row[0]*x0 + row[1]*x1
			}
		case 3:
			x0 := own[0]
			x1 := own[1] - v[3]*x0
			x2 := own[2] - v[6]*x0 - v[7]*x1
			own[1], own[2] = x1, x2
			for p, i := range rows {
				row := v[3*p+9 : 3*p+12 : 3*p+12]
				x[i] -= row[0]*x0 + row[1]*x1 + row[2]*x2
			}
		case 4:
			x0 := own[0]
			x1 := own[1] - v[4]*x0
			x2 := own[2] - v[8]*x0 - v[9]*x1
			x3 := own[3] - v[12]*x0 - v[13]*x1 - v[14]*x2
			own[1], own[2], own[3] = x1, x2, x3
			for p, i := range rows {
				row := v[4*p+16 : 4*p+20 : 4*p+20]
				x[i] -= row[0]*x0 + row[1]*x1 + row[2]*x2 + row[3]*x3
			}
		default:
			f.forwardWide(b, x)
		}
	}
}

// backward overwrites x with L⁻ᵀD⁻¹x. It sums from the last row up, so that the entries
// computed most recently are needed last.
func (f *LDL) backward(x []float64) {
	for k := len(f.blocks) - 1; k >= 0; k-- {
		b := &f.blocks[k]
		rows, v, own, inverse := f.rowsOf(b), f.values[b.values:], x[b.first:], f.inverse[b.first:]
		switch b.width {
		case 1:
			x0 := own[0] * inverse[0]
			v = v[1:][:len(rows)]
			for p := len(rows) - 1; p >= 0; p-- {
				x0 -= v[p] * x[rows[p]]
			}
			own[0] = x0
		case 2:
			x0, x1 := own[0]*inverse[0], own[1]*inverse[1]
			for p := len(rows) - 1; p >= 0; p-- {
				row, xi := v[2*p+4:2*p+6:2*p+6], x[rows[p]]
				x0, x1 = x0-row[0]*xi, x1-row[1]*xi
			}
			x0 -= v[2] * x1
			own[0], own[1] = x0, x1
		case 3:
			x0, x1, x2 := own[0]*inverse[0], own[1]*inverse[1], own[2]*inverse[2]
			for p := len(rows) - 1; p >= 0; p-- {
				row, xi := v[3*p+9:3*p+12:3*p+12], x[rows[p]]
				x0, x1, x2 = x0-row[0]*xi, x1-row[1]*xi, x2-row[2]*xi
			}
			x1 -= v[7] * x2
			x0 -= v[6]*x2 + v[3]*x1
			own[0], own[1], own[2] = x0, x1, x2
		case 4:
			x0, x1, x2, x3 := own[0]*inverse[0], own[1]*inverse[1], own[2]*inverse[2], own[3]*inverse[3]
			for p := len(rows) - 1; p >= 0; p-- {
				row, xi := v[4*p+16:4*p+20:4*p+20], x[rows[p]]
				x0, x1, x2, x3 = x0-row[0]*xi, x1-row[1]*xi, x2-row[2]*xi, x3-row[3]*xi
			}
			x2 -= v[14] * x3
			x1 -= v[13]*x3 + v[9]*x2
			x0 -= v[12]*x3 + v[8]*x2 + v[4]*x1
			own[0], own[1], own[2], own[3] = x0, x1, x2, x3
		default:
			f.backwardWide(b, x)
		}
	}
}

func (f *LDL) forwardWide(b *block, x []float64) {
	w, rows, values := int(b.width), f.rowsOf(b), f.valuesOf(b)
	own, product := x[b.first:][:w], f.gathered[:len(rows)]
	dense.SolveLowerVec(dense.View(w, w, values), false, own)
	dense.Gemv(false, 1, dense.View(len(rows), w, values[w*w:]), own, 0, product)
	for p, i := range rows {
		x[i] -= product[p]
	}
}

func (f *LDL) backwardWide(b *block, x []float64) {
	w, rows, values := int(b.width), f.rowsOf(b), f.valuesOf(b)
	own, gathered := x[b.first:][:w], f.gathered[:len(rows)]
	for j, inverse := range f.inverse[b.first:][:w] {
		own[j] *= inverse
	}
	for p, i := range rows {
		gathered[p] = x[i]
	}
	dense.Gemv(true, -1, dense.View(len(rows), w, values[w*w:]), gathered, 1, own)
	dense.SolveLowerVec(dense.View(w, w, values), true, own)
}
