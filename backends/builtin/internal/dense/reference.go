package dense

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

var impl gonum.Implementation

// Dot returns x'y; y is at least as long as x.
func Dot(x, y []float64) (s float64) {
	for i, v := range x {
		s += v * y[i]
	}
	return s
}

// Axpy adds alpha*x to y, which is at least as long as x.
func Axpy(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

func scale(beta float64, y []float64) {
	if beta == 0 {
		clear(y)
	}
	for i := range y {
		y[i] *= beta
	}
}

// Gemv computes y = alpha*op(a)*x + beta*y.
func Gemv(trans bool, alpha float64, a Matrix, x []float64, beta float64, y []float64) {
	if trans {
		scale(beta, y[:a.Cols])
		for i := range a.Rows {
			Axpy(alpha*x[i], a.Row(i), y)
		}
		return
	}
	scale(beta, y[:a.Rows])
	for i := range a.Rows {
		y[i] += alpha * Dot(a.Row(i), x)
	}
}

// Gemm computes c = alpha*op(a)*op(b) + beta*c.
func Gemm(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	if transA {
		t := New(a.Cols, a.Rows)
		t.TransposeFrom(a)
		a = t
	}
	for i := range c.Rows {
		Gemv(!transB, alpha, b, a.Row(i), beta, c.Row(i))
	}
}

// GemmLower is Gemm for the lower triangle of c; the rest is left unspecified.
func GemmLower(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	Gemm(transA, transB, alpha, a, b, beta, c)
}

// Cholesky overwrites a with its lower Cholesky factor.
func Cholesky(a Matrix) bool {
	for i := range a.Rows {
		r := a.Row(i)
		SolveLowerVec(a.Sub(0, 0, i, i), false, r[:i])
		d := r[i] - Dot(r[:i], r)
		if !(d > 0) {
			return false
		}
		r[i] = math.Sqrt(d)
		clear(r[i+1:])
	}
	return true
}

// PivotedCholesky factors a[perm[i]][perm[j]] = (L L')[i][j]; L is the first rank columns of a.
func PivotedCholesky(a Matrix, perm []int, tol float64) (rank int) {
	n := a.Rows
	top := 0.0
	for i := range n {
		perm[i] = i
		top = max(top, a.At(i, i))
	}
	if top > tol {
		rank, _ = impl.Dpstrf(blas.Lower, n, a.Data, a.Stride, perm[:n], tol, make([]float64, 2*n))
	}
	for i := range n {
		clear(a.Row(i)[min(i+1, rank):])
	}
	return rank
}

// SolveLowerVec overwrites x with L⁻¹x or L⁻ᵀx.
func SolveLowerVec(l Matrix, trans bool, x []float64) {
	for i := range l.Rows {
		if trans {
			i = l.Rows - 1 - i
			x[i] /= l.At(i, i)
			Axpy(-x[i], l.Row(i)[:i], x)
		} else {
			x[i] = (x[i] - Dot(l.Row(i)[:i], x)) / l.At(i, i)
		}
	}
}

// SolveLower overwrites b with L⁻¹B or L⁻ᵀB.
func SolveLower(l Matrix, trans bool, b Matrix) {
	t := New(b.Cols, b.Rows)
	t.TransposeFrom(b)
	for i := range t.Rows {
		SolveLowerVec(l, trans, t.Row(i))
	}
	b.TransposeFrom(t)
}

// SolveLowerRight overwrites b with B L⁻ᵀ.
func SolveLowerRight(l, b Matrix) {
	for i := range b.Rows {
		SolveLowerVec(l, false, b.Row(i))
	}
}

// Team runs large operations on up to Threads goroutines.
type Team struct{ Threads int }

// Gemm is the package's Gemm.
func (Team) Gemm(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	Gemm(transA, transB, alpha, a, b, beta, c)
}

// GemmLower is the package's GemmLower.
func (Team) GemmLower(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	GemmLower(transA, transB, alpha, a, b, beta, c)
}

// Cholesky is the package's Cholesky.
func (Team) Cholesky(a Matrix) bool { return Cholesky(a) }

// LQ is the factorisation a = [L 0] Q.
type LQ struct {
	Threads int
	a       Matrix
	tau     []float64
}

// Factor factors the n × m matrix a, m ≥ n, in place.
func (f *LQ) Factor(a Matrix) {
	f.a, f.tau = a, make([]float64, a.Rows)
	if a.Rows > 0 {
		impl.Dgelqf(a.Rows, a.Cols, a.Data, a.Stride, f.tau, make([]float64, 64*a.Rows), 64*a.Rows)
	}
}

// L returns a view whose lower triangle is L.
func (f *LQ) L() Matrix { return f.a.Sub(0, 0, f.a.Rows, f.a.Rows) }

// Apply overwrites x with Qx or Q'x.
func (f *LQ) Apply(trans bool, x []float64) {
	for i := range f.a.Rows {
		if trans {
			i = f.a.Rows - 1 - i
		}
		v := f.a.Row(i)[i+1:]
		s := f.tau[i] * (x[i] + Dot(v, x[i+1:]))
		x[i] -= s
		Axpy(-s, v, x[i+1:])
	}
}

// Eigen is a workspace for symmetric eigenproblems.
type Eigen struct{ Threads int }

// Decompose stores ascending eigenvalues in values and eigenvectors in the rows of a.
func (*Eigen) Decompose(a Matrix, values []float64) bool {
	n := a.Rows
	if n == 0 {
		return true
	}
	ok := impl.Dsyev(lapack.EVCompute, blas.Lower, n, a.Data, a.Stride, values, make([]float64, 66*n), 66*n)
	t := New(n, n)
	t.TransposeFrom(a)
	a.CopyFrom(t)
	return ok
}

// Smallest returns the smallest eigenvalue of a, which it destroys: +Inf if a is empty, NaN on failure.
func (*Eigen) Smallest(a Matrix) float64 {
	n := a.Rows
	if n == 0 {
		return math.Inf(1)
	}
	w := make([]float64, n)
	if !impl.Dsyev(lapack.EVNone, blas.Lower, n, a.Data, a.Stride, w, make([]float64, 66*n), 66*n) {
		return math.NaN()
	}
	return w[0]
}
