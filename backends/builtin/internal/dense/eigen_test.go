package dense

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// checkEigen decomposes unit*a, verifies the result, and returns the eigenvalues of a.
func (f *fixture) checkEigen(e *Eigen, name string, a Matrix, unit float64) []float64 {
	f.Helper()
	n := a.Rows
	scaled := build(n, n, func(i, j int) float64 { return unit * a.At(i, j) })
	z, values := f.lowerOf(scaled), f.vector(n)
	if !e.Decompose(z, values) || !slices.IsSorted(values) {
		f.Fatalf("%s, side %d: failed or unsorted", name, n)
	}
	for i := range values {
		values[i] /= unit
	}
	tol := epsilon * (10 + 6*math.Sqrt(float64(n)))
	norm := max(-values[0], values[n-1])
	f.near(name+": Z Z'", times(false, true, z, z), identity(n), tol)
	f.near(name+": Z A",
		times(false, false, z, a), build(n, n, func(i, j int) float64 { return values[i] * z.At(i, j) }), tol*norm)
	if got := e.Smallest(f.lowerOf(scaled)) / unit; !(math.Abs(got-values[0]) <= tol*norm) {
		f.Fatalf("%s, side %d: Smallest is %v, want %v", name, n, got, values[0])
	}
	return values
}

func TestEigenAgreesWithGonum(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		var e Eigen
		for _, n := range sides[1:] {
			a := f.symmetric(n)
			var want mat.EigenSym
			if !want.Factorize(mat.NewSymDense(n, a.Data), false) {
				f.Fatal("gonum failed")
			}
			f.near("eigenvalues", column(f.checkEigen(&e, "random", a, 1)), column(want.Values(nil)), 1e-12)
		}
	})
}

func tridiagonal(n int, diagonal, off func(i int) float64) Matrix {
	m := New(n, n)
	for i := range n {
		m.Set(i, i, diagonal(i))
		if i > 0 {
			m.Set(i, i-1, off(i))
		}
	}
	m.MirrorLower()
	return m
}

func constant(v float64) func(int) float64 { return func(int) float64 { return v } }

func TestEigenOfSecondDifferences(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range []int{1, 2, 7, 30, 150} {
			got := f.checkEigen(new(Eigen), "differences", tridiagonal(n, constant(2), constant(-1)), 1)
			want := build(n, 1, func(i, _ int) float64 { return 2 - 2*math.Cos(float64(i+1)*math.Pi/float64(n+1)) })
			f.near("eigenvalues", column(got), want, 1e-14)
		}
	})
}

// withSpectrum returns a full matrix with the given eigenvalues.
func (f *fixture) withSpectrum(n int, value func(i int) float64) Matrix {
	var lq LQ
	lq.Factor(f.matrix(n, n))
	q := identity(n)
	for i := range n {
		lq.Apply(false, q.Row(i))
	}
	a := times(false, true, times(false, false, q, tridiagonal(n, value, constant(0))), q)
	a.MirrorLower()
	return a
}

// hardCases returns matrices with clusters, gradings and near splits.
func (f *fixture) hardCases(n int) []Matrix {
	small := math.Pow(10, -17*f.rng.Float64())
	noise := func(int) float64 { return small * f.rng.NormFloat64() }
	graded := func(i int) float64 { return math.Pow(small, 2*float64(i)/float64(n)) }
	reversed := func(i int) float64 { return graded(n - i) }
	glue := func(i int) float64 {
		if i%21 == 0 {
			return small
		}
		return 1
	}
	random := f.symmetric(n)
	return []Matrix{
		New(n, n),
		identity(n),
		build(n, n, func(int, int) float64 { return 1 }),
		build(n, n, func(i, j int) float64 { return 1 / float64(i+j+1) }),
		build(n, n, func(i, j int) float64 { return graded(i) * graded(j) * random.At(i, j) }),
		build(n, n, func(i, j int) float64 { return reversed(i) * reversed(j) * random.At(i, j) }),
		build(n, n, func(i, j int) float64 { return max(math.Abs(random.At(i, j))-2, 0) }),
		tridiagonal(n, constant(0), constant(1)),
		tridiagonal(n, constant(1), noise),
		tridiagonal(n, constant(1), constant(small)),
		tridiagonal(n, constant(0), graded),
		tridiagonal(n, reversed, reversed),
		tridiagonal(n, func(i int) float64 { return float64(i % 3) }, noise),
		tridiagonal(n, func(i int) float64 { return math.Abs(float64(i - n/2)) }, constant(1)),
		tridiagonal(n, func(i int) float64 { return math.Abs(float64(i%21 - 10)) }, glue),
		f.withSpectrum(n, graded),
		f.withSpectrum(n, func(i int) float64 { return 1 + noise(i) }),
		f.withSpectrum(n, func(i int) float64 { return float64(i%2) + noise(i) }),
		f.withSpectrum(n, func(i int) float64 { return -float64(min(i, 1)) + noise(i) }),
	}
}

func TestEigenOfHardCases(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		var e Eigen
		for _, n := range append(sides[1:len(sides)-3], 50, 60, 70, 80, 200) {
			for i, a := range f.hardCases(n) {
				f.checkEigen(&e, fmt.Sprint("case ", i), a, 1)
			}
		}
	})
}

func TestEigenAtExtremeScales(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, unit := range []float64{0x1p-1000, 0x1p-530, 0x1p530, 0x1p1000} {
			for _, n := range []int{1, 9, 70} {
				f.checkEigen(new(Eigen), fmt.Sprint("unit ", unit), f.symmetric(n), unit)
			}
		}
	})
}

func TestEigenOfEmptyAndNonFinite(t *testing.T) {
	var e Eigen
	if !e.Decompose(Matrix{}, nil) || !math.IsInf(e.Smallest(Matrix{}), 1) {
		t.Error("the empty matrix failed")
	}
	f := newFixture(t)
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		a := f.symmetric(5)
		a.Set(3, 1, bad)
		if e.Decompose(clone(a), make([]float64, 5)) || !math.IsNaN(e.Smallest(a)) {
			t.Errorf("accepted %v", bad)
		}
		f.checkEigen(&e, "after a failure", f.symmetric(5), 1)
	}
}
