package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
)

var levelNames = [...]string{portable: "portable", avx2: "avx2", avx512: "avx512"}

// sides has every remainder of the strips and vectors, and both sides of each block size.
var sides = []int{
	0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 23, 24, 25, 31, 32, 33, 47, 48, 49, 65, 96,
	97, 129, 192, 193, 260,
}

// eachLevel runs test with the same random numbers at every level that the processor has.
func eachLevel(t *testing.T, test func(*fixture)) {
	defer func(saved kernelLevel) { level = saved }(level)
	for level = portable; level <= supportedLevel(); level++ {
		t.Run(levelNames[level], func(t *testing.T) { test(newFixture(t)) })
	}
}

// fixture makes random operands surrounded by guards, and checks the guards when
// the test ends. A guard is a NaN, so that reading one spoils the result as well.
type fixture struct {
	testing.TB
	rng *rand.Rand
}

const guardBits = 0x7ff8_0000_dead_beef

func newFixture(t testing.TB) *fixture { return &fixture{t, rand.New(rand.NewPCG(1, 2))} }

func (f *fixture) side() int { return sides[f.rng.IntN(len(sides))] }

func (f *fixture) flag() bool { return f.rng.IntN(2) == 0 }

func (f *fixture) matrix(rows, cols int) Matrix {
	const margin = 40
	stride, first := cols+f.rng.IntN(2)*f.rng.IntN(10), margin+f.rng.IntN(8)
	size := max((rows-1)*stride+cols, 0)
	store := slices.Repeat([]float64{math.Float64frombits(guardBits)}, first+size+margin)
	m := Matrix{rows, cols, stride, store[first : first+size : first+size]}
	fill(m, func(int, int) float64 { return f.rng.NormFloat64() })
	f.Cleanup(func() {
		for at, v := range store {
			inside := at >= first && at < first+size && (at-first)%stride < cols
			if !inside && math.Float64bits(v) != guardBits {
				f.Errorf("%d × %d matrix with stride %d: offset %d was overwritten", rows, cols, stride, at-first)
				return
			}
		}
	})
	return m
}

func (f *fixture) vector(n int) []float64 {
	m := f.matrix(1, n)
	return m.Row(0)
}

// lowerOf returns a guarded copy of a with NaNs above the diagonal.
func (f *fixture) lowerOf(a Matrix) Matrix {
	m := f.matrix(a.Rows, a.Cols)
	fill(m, func(i, j int) float64 {
		if j > i {
			return math.NaN()
		}
		return a.At(i, j)
	})
	return m
}

// definite returns a well-conditioned positive definite matrix.
func (f *fixture) definite(n int) Matrix {
	a := f.symmetric(n)
	for i := range n {
		a.Set(i, i, 5*math.Sqrt(float64(n))+math.Abs(a.At(i, i)))
	}
	return a
}

func (f *fixture) symmetric(n int) Matrix {
	a := f.matrix(n, n)
	return build(n, n, func(i, j int) float64 { return a.At(max(i, j), min(i, j)) })
}

// near fails unless all entries agree within tol.
func (f *fixture) near(what string, got, want Matrix, tol float64) {
	f.Helper()
	for i := range want.Rows {
		for j := range want.Cols {
			if g, w := got.At(i, j), want.At(i, j); !(math.Abs(g-w) <= tol) {
				f.Fatalf("%s, %d × %d: entry (%d, %d) is %v, want %v within %.1e",
					what, want.Rows, want.Cols, i, j, g, w, tol)
			}
		}
	}
}

func fill(m Matrix, entry func(i, j int) float64) {
	for i := range m.Rows {
		for j := range m.Cols {
			m.Set(i, j, entry(i, j))
		}
	}
}

func build(rows, cols int, entry func(i, j int) float64) Matrix {
	m := New(rows, cols)
	fill(m, entry)
	return m
}

func clone(a Matrix) Matrix { return build(a.Rows, a.Cols, a.At) }

func column(x []float64) Matrix { return View(len(x), 1, x) }

func diagonalOf(d []float64) Matrix {
	m := New(len(d), len(d))
	for i, v := range d {
		m.Set(i, i, v)
	}
	return m
}

func identity(n int) Matrix { return diagonalOf(slices.Repeat([]float64{1}, n)) }

func lowerPart(a Matrix) Matrix {
	m := clone(a)
	for i := range m.Rows {
		clear(m.Row(i)[min(i+1, m.Cols):])
	}
	return m
}

func general(m Matrix) blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: max(m.Stride, 1), Data: m.Data}
}

func gonumFlag(trans bool) blas.Transpose {
	if trans {
		return blas.Trans
	}
	return blas.NoTrans
}

// times returns op(a) op(b), computed by gonum.
func times(transA, transB bool, a, b Matrix) Matrix {
	m, k := a.shape(transA)
	_, n := b.shape(transB)
	c := New(m, n)
	if m*n*k > 0 {
		blas64.Gemm(gonumFlag(transA), gonumFlag(transB), 1, general(a), general(b), 0, general(c))
	}
	return c
}
