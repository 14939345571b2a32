package dense

// directSide is the largest triangle that is worked on strip by strip. Larger
// ones are split, so that most of the work is done by Gemm.
const directSide = 192

// SolveLowerVec overwrites x with L⁻¹x, or with L⁻ᵀx if trans is set. It reads
// only the lower triangle of l, and ignores surplus entries of x.
func SolveLowerVec(l Matrix, trans bool, x []float64) {
	mustFit(l.square() && len(x) >= l.Rows)
	if trans {
		backwardVec(l.Data, l.Stride, x[:l.Rows])
	} else {
		forwardVec(l.Data, l.Stride, x[:l.Rows])
	}
}

// forwardVec works in groups of four rows, after a first group of the odd ones.
func forwardVec(l []float64, stride int, x []float64) {
	var known [4]float64
	for top, end := 0, (len(x)-1)%4+1; top < len(x); top, end = end, end+4 {
		if top > 0 {
			dot4(&known, l[top*stride:], stride, x[:top])
		}
		group := x[top:end]
		for i := range group {
			row := l[(top+i)*stride+top:][:i+1]
			v := group[i] - known[i]
			for k, solved := range group[:i] {
				v -= row[k] * solved
			}
			group[i] = v / row[i]
		}
	}
}

func backwardVec(l []float64, stride int, x []float64) {
	var weights [4]float64
	for end := len(x); end > 0; end -= 4 {
		top := max(end-4, 0)
		group := x[top:end]
		for i := len(group) - 1; i >= 0; i-- {
			row := l[(top+i)*stride+top:][:i+1]
			v := group[i] / row[i]
			group[i], weights[i] = v, -v
			for k := range group[:i] {
				group[k] -= row[k] * v
			}
		}
		if top > 0 {
			axpy4(&weights, l[top*stride:], stride, x[:top])
		}
	}
}

// SolveLower overwrites b with L⁻¹B, or with L⁻ᵀB if trans is set. It reads only
// the lower triangle of l.
func SolveLower(l Matrix, trans bool, b Matrix) {
	n := l.Rows
	mustFit(l.square() && b.Rows == n && b.backed())
	if n == 0 || b.Cols == 0 {
		return
	}
	if n <= directSide/2 {
		const width = 256 // keeps the columns being solved in the cache
		for j := 0; j < b.Cols; j += width {
			solveDirect(&l, trans, b.Data[j:], b.Stride, min(width, b.Cols-j))
		}
		return
	}
	h := split(n)
	l11, l21, l22 := l.Sub(0, 0, h, h), l.Sub(h, 0, n-h, h), l.Sub(h, h, n-h, n-h)
	b1, b2 := b.Sub(0, 0, h, b.Cols), b.Sub(h, 0, n-h, b.Cols)
	if trans {
		SolveLower(l22, true, b2)
		Gemm(true, false, -1, l21, b2, 1, b1)
		SolveLower(l11, true, b1)
	} else {
		SolveLower(l11, false, b1)
		Gemm(false, false, -1, l21, b1, 1, b2)
		SolveLower(l22, false, b2)
	}
}

// split returns about half of n, in whole strips and panels.
func split(n int) int { return roundUp(n/2, 48) }

// solveDirect is SolveLower, strip by strip. The transposed system is lower
// triangular too when its rows and columns are taken in reverse.
func solveDirect(l *Matrix, trans bool, b []float64, stride, cols int) {
	n := l.Rows
	var t triangle
	var s strip
	s.alpha, s.beta, s.cols = -1, 1, cols
	s.bRow, s.bPanel, s.cRow = stride, panelCols(), stride
	for done := 0; done < n; done += stripRows {
		s.rows, s.depth = min(stripRows, n-done), done
		if trans {
			end := n - done
			if top := end - s.rows; done > 0 {
				s.a, s.aRow, s.aCol = l.Data[end*l.Stride+top:], 1, l.Stride
				s.b, s.c = b[end*stride:], b[top*stride:]
				multiply(&s)
			}
			t.load(l.Data, (end-1)*(l.Stride+1), -1, -l.Stride, s.rows)
			substitute(&t, s.rows, b, (end-1)*stride, -stride, cols)
			continue
		}
		if done > 0 {
			s.a, s.aRow, s.aCol = l.Data[done*l.Stride:], l.Stride, 1
			s.b, s.c = b, b[done*stride:]
			multiply(&s)
		}
		t.load(l.Data, done*(l.Stride+1), l.Stride, 1, s.rows)
		substitute(&t, s.rows, b, done*stride, stride, cols)
	}
}

// load reads the triangle of side n whose entry (i, j) is l[first+i*rowStep+j*colStep].
func (t *triangle) load(l []float64, first, rowStep, colStep, n int) {
	for i := range t[:n] {
		at := first + i*rowStep
		for j := range i {
			t[i][j] = l[at]
			at += colStep
		}
		t[i][i] = 1 / l[at]
	}
}

// SolveLowerRight overwrites b with B L⁻ᵀ. It reads only the lower triangle of l.
func SolveLowerRight(l, b Matrix) {
	n := l.Rows
	mustFit(l.square() && b.Cols == n && b.backed())
	switch {
	case n == 0:
	case b.Rows <= 2:
		for i := range b.Rows {
			forwardVec(l.Data, l.Stride, b.Row(i))
		}
	case n <= directSide:
		solveRightDirect(l, b)
	default:
		h := split(n)
		b1, b2 := b.Sub(0, 0, b.Rows, h), b.Sub(0, h, b.Rows, n-h)
		SolveLowerRight(l.Sub(0, 0, h, h), b1)
		Gemm(false, true, -1, b1, l.Sub(h, 0, n-h, h), 1, b2)
		SolveLowerRight(l.Sub(h, h, n-h, n-h), b2)
	}
}

// solveRightDirect solves for bands of rows of b, transposed so that the kernels
// run along them.
func solveRightDirect(l, b Matrix) {
	buf := borrow()
	x := buf.floats(l.Rows * bandRows)
	for i := 0; i < b.Rows; i += bandRows {
		band, rows := b.Data[i*b.Stride:], min(bandRows, b.Rows-i)
		transposeBlock(x, bandRows, band, b.Stride, rows, b.Cols)
		solveDirect(&l, false, x, bandRows, rows)
		transposeBlock(band, b.Stride, x, bandRows, b.Cols, rows)
	}
	buf.release()
}
