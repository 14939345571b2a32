package dense

// Dot returns x'y; y is at least as long as x.
func Dot(x, y []float64) float64 {
	mustFit(len(y) >= len(x))
	return dot(x, y)
}

// Axpy adds alpha*x to y, which is at least as long as x.
func Axpy(alpha float64, x, y []float64) {
	mustFit(len(y) >= len(x))
	axpy(alpha, x, y)
}

// Scale sets the start of dst to factor*x. They may be the same vector.
func Scale(dst, x []float64, factor float64) { scaleTo(dst[:len(x)], x, factor) }

// Combine sets dst to a*x + b*y, ignoring their surplus entries. Any of them may be the same vector.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	combine(dst, a, x[:len(dst)], b, y[:len(dst)])
}

// Gemv computes y = alpha*op(a)*x + beta*y, where op(a) is a' if trans is set.
// A zero beta overwrites y, even NaNs. Surplus entries of x and y are ignored.
func Gemv(trans bool, alpha float64, a Matrix, x []float64, beta float64, y []float64) {
	m, n := a.shape(trans)
	mustFit(a.backed() && len(x) >= n && len(y) >= m)
	x, y = x[:n], y[:m]
	switch {
	case m == 0 || n == 0:
		scale(beta, y)
	case trans:
		scale(beta, y)
		addRows(alpha, a.Data, a.Stride, x, y)
	default:
		dotRows(alpha, a.Data, a.Stride, x, beta, y)
	}
}

// addRows adds alpha*x[i] times row i of a to y, for every i.
func addRows(alpha float64, a []float64, stride int, x, y []float64) {
	i := 0
	for ; i+4 <= len(x); i += 4 {
		var w [4]float64
		w[0], w[1], w[2], w[3] = alpha*x[i], alpha*x[i+1], alpha*x[i+2], alpha*x[i+3]
		axpy4(&w, a[i*stride:], stride, y)
	}
	for ; i < len(x); i++ {
		axpy(alpha*x[i], a[i*stride:][:len(y)], y)
	}
}

// dotRows computes y = alpha*a*x + beta*y.
func dotRows(alpha float64, a []float64, stride int, x []float64, beta float64, y []float64) {
	i := 0
	for ; i+4 <= len(y); i += 4 {
		var sums [4]float64
		dot4(&sums, a[i*stride:], stride, x)
		for k := range sums {
			y[i+k] = blend(alpha*sums[k], beta, y[i+k])
		}
	}
	for ; i < len(y); i++ {
		y[i] = blend(alpha*dot(x, a[i*stride:]), beta, y[i])
	}
}

// blend returns v + beta*old, and ignores old if beta is zero.
func blend(v, beta, old float64) float64 {
	if beta == 0 {
		return v
	}
	return v + beta*old
}

// scale multiplies y by beta, and clears it if beta is zero.
func scale(beta float64, y []float64) {
	switch beta {
	case 0:
		clear(y)
	case 1:
	default:
		scaleTo(y, y, beta)
	}
}

// shape returns the shape of m, or of its transpose.
func (m *Matrix) shape(trans bool) (rows, cols int) {
	if trans {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}
