package dense

import (
	"fmt"
	"math"
	"testing"
)

// operand returns a matrix whose op is rows × cols.
func (f *fixture) operand(trans bool, rows, cols int) Matrix {
	if trans {
		return f.matrix(cols, rows)
	}
	return f.matrix(rows, cols)
}

// update draws alpha and beta and returns alpha*term + beta*c. If beta is zero it fills c with NaNs.
func (f *fixture) update(term, c Matrix) (alpha, beta float64, want Matrix) {
	alpha = []float64{1, -1, 0.7, 0}[f.rng.IntN(4)]
	beta = []float64{0, math.Copysign(0, -1), 1, -0.3}[f.rng.IntN(4)]
	want = build(c.Rows, c.Cols, func(i, j int) float64 { return alpha*term.At(i, j) + beta*c.At(i, j) })
	if beta == 0 {
		fill(c, func(int, int) float64 { return math.NaN() })
	}
	return alpha, beta, want
}

func TestDotAndAxpy(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for n := range 100 {
			x, y := f.vector(n), f.vector(n+1)
			f.near("Dot", column([]float64{Dot(x, y)}), times(true, false, column(x), column(y[:n])), 1e-13)
			want := clone(column(y))
			for i, v := range x {
				want.Data[i] += 0.3 * v
			}
			Axpy(0.3, x, y)
			f.near("Axpy", column(y), want, 1e-15)
		}
	})
}

func TestGemv(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for range 400 {
			m, n, trans := f.side(), f.side(), f.flag()
			a, x, y := f.operand(trans, m, n), f.vector(n), f.vector(m)
			alpha, beta, want := f.update(times(trans, false, a, column(x)), column(y))
			Gemv(trans, alpha, a, x, beta, y)
			f.near("Gemv", column(y), want, 1e-12)
		}
	})
}

func (f *fixture) checkProduct(lower bool, m, n, k int) {
	transA, transB := f.flag(), f.flag()
	a, b, c := f.operand(transA, m, k), f.operand(transB, k, n), f.matrix(m, n)
	alpha, beta, want := f.update(times(transA, transB, a, b), c)
	if lower {
		GemmLower(transA, transB, alpha, a, b, beta, c)
		c, want = lowerPart(c), lowerPart(want)
	} else {
		Gemm(transA, transB, alpha, a, b, beta, c)
	}
	f.near(fmt.Sprintf("depth %d, transposes %v %v, beta %v", k, transA, transB, beta), c, want, 1e-12)
}

func TestGemm(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for m := range 2*stripRows + 1 {
			for n := range 4 * 35 {
				f.checkProduct(false, m, n/4, f.rng.IntN(10))
			}
		}
		for range 300 {
			f.checkProduct(false, f.side(), f.side(), f.side())
		}
		for range 8 {
			f.checkProduct(false, 110, 203, 530)
		}
	})
}

func TestGemmLower(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range sides {
			for range 6 {
				f.checkProduct(true, n, n, f.side())
			}
		}
		f.checkProduct(true, 401, 401, 270)
	})
}
