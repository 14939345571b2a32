package dense

// triangleBlock is the number of columns of a triangular factor that one product takes.
func triangleBlock(side int) int { return roundUp(side/6+1, bandRows) }

// TimesLower sets c to alpha*a*l, for a square l with zeros above its diagonal. It skips most of those.
func (t Team) TimesLower(alpha float64, a, l, c Matrix) {
	n := l.Rows
	mustFit(l.square() && a.Cols == n && c.Cols == n)
	for j, size := 0, triangleBlock(n); j < n; j += size {
		w := min(size, n-j)
		t.Gemm(false, false, alpha, a.Sub(0, j, a.Rows, n-j), l.Sub(j, j, n-j, w), 0, c.Sub(0, j, c.Rows, w))
	}
}

// UpperTimes sets c to l'b, for an l as in TimesLower. If lower is set, c is square and its
// strict upper triangle is left unspecified.
func (t Team) UpperTimes(lower bool, l, b, c Matrix) {
	n := l.Rows
	mustFit(l.square() && b.Rows == n && c.Rows == n && b.Cols == c.Cols && (!lower || c.Cols == n))
	for i, size := 0, triangleBlock(n); i < n; i += size {
		rows, cols := min(size, n-i), c.Cols
		if lower {
			cols = i + rows
		}
		t.Gemm(true, false, 1, l.Sub(i, i, n-i, rows), b.Sub(i, 0, n-i, cols), 0, c.Sub(i, 0, rows, cols))
	}
}
