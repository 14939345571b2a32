package dense

import "math"

// Cholesky overwrites the symmetric matrix a, of which it reads the lower
// triangle, with L such that a = L L', and zeroes the strict upper triangle.
// It returns false, leaving a unspecified, unless a is positive definite and finite.
func (t Team) Cholesky(a Matrix) bool {
	mustFit(a.square())
	n := a.Rows
	for j := 0; j < n; j += directSide {
		w := min(directSide, n-j)
		if !choleskyDirect(a.Data[j*a.Stride+j:], a.Stride, w) {
			return false
		}
		if rest := n - j - w; rest > 0 {
			panel := a.Sub(j+w, j, rest, w)
			t.solveRight(a.Sub(j, j, w, w), panel)
			t.GemmLower(false, true, -1, panel, panel, 1, a.Sub(j+w, j+w, rest, rest))
		}
	}
	for i := range n - 1 {
		clear(a.Data[i*a.Stride:][i+1 : n])
	}
	return true
}

// choleskyDirect factors a strip by strip and leaves its upper triangle unspecified.
// It works on the transpose, in which the kernels run along the columns of L.
func choleskyDirect(a []float64, stride, n int) bool {
	var t triangle
	if n <= stripRows {
		return t.factor(a, stride, 1, n)
	}
	buf := borrow()
	defer buf.release()
	u := buf.matrix(n, n)
	transposeBlock(u.Data, u.Stride, a, stride, n, n)
	var s strip
	s.alpha, s.beta = -1, 1
	s.aRow, s.aCol, s.bRow, s.bPanel, s.cRow = 1, u.Stride, u.Stride, panelCols(), u.Stride
	for i := 0; i < n; i += stripRows {
		s.rows, s.cols, s.depth = min(stripRows, n-i), n-i, i
		s.a, s.b, s.c = u.Data[i:], u.Data[i:], u.Data[i*u.Stride+i:]
		if i > 0 {
			multiply(&s)
		}
		if !t.factor(s.c, 1, u.Stride, s.rows) {
			return false
		}
		substitute(&t, s.rows, s.c, s.rows, u.Stride, s.cols-s.rows)
	}
	transposeBlock(a, stride, u.Data, u.Stride, n, n)
	return true
}

// factor computes, both in place and in t, the Cholesky factor of the matrix of
// side n whose entry (i, j) is a[i*rowStep+j*colStep].
func (t *triangle) factor(a []float64, rowStep, colStep, n int) bool {
	for j := range t[:n] {
		at := j * (rowStep + colStep)
		pivot, d := t[j][:j], a[at]
		for _, v := range pivot {
			d -= v * v
		}
		if !(d > 0 && d <= math.MaxFloat64) {
			return false
		}
		d = math.Sqrt(d)
		inverse := 1 / d
		a[at], t[j][j] = d, inverse
		for i := j + 1; i < n; i++ {
			at += rowStep
			row, x := &t[i], a[at]
			for k, v := range pivot {
				x -= row[k] * v
			}
			x *= inverse
			a[at], row[j] = x, x
		}
	}
	return true
}

// PivotedCholesky factors the positive semidefinite matrix a, of which it reads
// the lower triangle, taking the largest remaining diagonal entry as each pivot
// and stopping when none exceeds max(tol, 0). On return the first rank columns of a
// hold the lower trapezoidal L, the rest of a is zero, and entry (i, j) of L L' is
// entry (perm[i], perm[j]) of the input, up to the part that was left out.
func PivotedCholesky(a Matrix, perm []int, tol float64) (rank int) {
	const width = 64 // columns between updates of the remaining matrix
	n := a.Rows
	mustFit(a.square() && len(perm) >= n)
	buf := borrow()
	defer buf.release()
	work := buf.floats(2 * n)
	diagonal, column := work[:n], work[n:]
	for i := range n {
		perm[i], diagonal[i] = i, a.At(i, i)
	}
	for left := 0; rank < n; rank++ {
		j := rank
		best, largest := -1, max(tol, 0)
		for i := j; i < n; i++ {
			if diagonal[i] > largest {
				best, largest = i, diagonal[i]
			}
		}
		if best < 0 {
			break
		}
		if j-left == width {
			panel := a.Sub(j, left, n-j, width)
			GemmLower(false, true, -1, panel, panel, 1, a.Sub(j, j, n-j, n-j))
			left = j
		}
		a.exchange(j, best)
		perm[j], perm[best] = perm[best], perm[j]
		diagonal[best] = diagonal[j]
		pivot := math.Sqrt(largest)
		a.Set(j, j, pivot)
		Gemv(false, 1, a.Sub(j+1, left, n-j-1, j-left), a.Row(j)[left:j], 0, column[j+1:])
		for i := j + 1; i < n; i++ {
			x := (a.At(i, j) - column[i]) / pivot
			a.Set(i, j, x)
			diagonal[i] -= x * x
		}
	}
	for i := range n {
		clear(a.Row(i)[min(i+1, rank):])
	}
	return rank
}

// exchange swaps rows and columns i ≤ j of a symmetric matrix held in its lower
// triangle, except for the diagonal.
func (m Matrix) exchange(i, j int) {
	a, ri, rj := m.Data, i*m.Stride, j*m.Stride
	for k := range i {
		a[ri+k], a[rj+k] = a[rj+k], a[ri+k]
	}
	for k := i + 1; k < j; k++ {
		a[k*m.Stride+i], a[rj+k] = a[rj+k], a[k*m.Stride+i]
	}
	for k := j + 1; k < m.Rows; k++ {
		row := a[k*m.Stride:]
		row[i], row[j] = row[j], row[i]
	}
}
