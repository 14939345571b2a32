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

// forward overwrites x with L⁻¹x. Here and in backward, every slice taken has a constant
// capacity, which makes it several times cheaper than a general one.
func (f *LDL) forward(x []float64) {
	l, rows, blocks := f.values, f.rows, f.blocks
	for k := range blocks {
		b := &blocks[k]
		j, at, p := int(b.first), int(b.values), int(b.rows)
		end := p + int(b.below)
		switch b.width {
		case 1:
			for x0 := x[j]; p < end; p++ {
				at++
				x[rows[p]] -= l[at] * x0
			}
		case 2:
			own, v := x[j:j+2:j+2], l[at:at+4:at+4]
			x0 := own[0]
			x1 := own[1] - v[2]*x0
			own[1] = x1
			for at += 4; p < end; p, at = p+1, at+2 {
				row := l[at : at+2 : at+2]
				x[rows[p]] -= row[0]*x0 + row[1]*x1
			}
		case 3:
			own, v := x[j:j+3:j+3], l[at:at+9:at+9]
			x0 := own[0]
			x1 := own[1] - v[3]*x0
			x2 := own[2] - v[6]*x0 - v[7]*x1
			own[1], own[2] = x1, x2
			for at += 9; p < end; p, at = p+1, at+3 {
				row := l[at : at+3 : at+3]
				x[rows[p]] -= row[0]*x0 + row[1]*x1 + row[2]*x2
			}
		case 4:
			own, v := x[j:j+4:j+4], l[at:at+16:at+16]
			x0 := own[0]
			x1 := own[1] - v[4]*x0
			x2 := own[2] - v[8]*x0 - v[9]*x1
			x3 := own[3] - v[12]*x0 - v[13]*x1 - v[14]*x2
			own[1], own[2], own[3] = x1, x2, x3
			for at += 16; p < end; p, at = p+1, at+4 {
				row := l[at : at+4 : at+4]
				x[rows[p]] -= row[0]*x0 + row[1]*x1 + row[2]*x2 + row[3]*x3
			}
		default:
			f.forwardWide(b, x)
		}
	}
}

// backward overwrites x with L⁻ᵀD⁻¹x. It sums from the last row up, so that the entries
// computed most recently are needed last.
func (f *LDL) backward(x []float64) {
	l, rows, blocks := f.values, f.rows, f.blocks
	for k := len(blocks) - 1; k >= 0; k-- {
		b := &blocks[k]
		j, start, top := int(b.first), int(b.values), int(b.rows)
		p := top + int(b.below) - 1
		switch b.width {
		case 1:
			x0 := x[j] * f.inverse[j]
			for at := start + int(b.below); p >= top; p, at = p-1, at-1 {
				x0 -= l[at] * x[rows[p]]
			}
			x[j] = x0
		case 2:
			own, inverse := x[j:j+2:j+2], f.inverse[j:j+2:j+2]
			x0, x1 := own[0]*inverse[0], own[1]*inverse[1]
			for at := start + 2*int(b.below+1); p >= top; p, at = p-1, at-2 {
				row, xi := l[at:at+2:at+2], x[rows[p]]
				x0, x1 = x0-row[0]*xi, x1-row[1]*xi
			}
			v := l[start : start+4 : start+4]
			x0 -= v[2] * x1
			own[0], own[1] = x0, x1
		case 3:
			own, inverse := x[j:j+3:j+3], f.inverse[j:j+3:j+3]
			x0, x1, x2 := own[0]*inverse[0], own[1]*inverse[1], own[2]*inverse[2]
			for at := start + 3*int(b.below+2); p >= top; p, at = p-1, at-3 {
				row, xi := l[at:at+3:at+3], x[rows[p]]
				x0, x1, x2 = x0-row[0]*xi, x1-row[1]*xi, x2-row[2]*xi
			}
			v := l[start : start+9 : start+9]
			x1 -= v[7] * x2
			x0 = x0 - v[6]*x2 - v[3]*x1
			own[0], own[1], own[2] = x0, x1, x2
		case 4:
			own, inverse := x[j:j+4:j+4], f.inverse[j:j+4:j+4]
			x0, x1, x2, x3 := own[0]*inverse[0], own[1]*inverse[1], own[2]*inverse[2], own[3]*inverse[3]
			for at := start + 4*int(b.below+3); p >= top; p, at = p-1, at-4 {
				row, xi := l[at:at+4:at+4], x[rows[p]]
				x0, x1, x2, x3 = x0-row[0]*xi, x1-row[1]*xi, x2-row[2]*xi, x3-row[3]*xi
			}
			v := l[start : start+16 : start+16]
			x2 -= v[14] * x3
			x1 = x1 - v[13]*x3 - v[9]*x2
			x0 = x0 - v[12]*x3 - v[8]*x2 - v[4]*x1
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
