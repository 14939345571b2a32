package matrix

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// gonum's iterations fail or panic on a few finite matrices, such as that of two weakly coupled
// identical oscillators. Each routine here then tries again in up to otherBases other bases.
// Those are fixed, so results repeat.
const otherBases = 8

// converges reports whether an iteration succeeds without a panic.
func converges(iterate func() bool) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	return iterate()
}

// reflection returns a dense symmetric orthogonal n×n matrix that depends only on the attempt.
func reflection(n, attempt int) Dense {
	rng, v := rand.New(rand.NewPCG(uint64(attempt), 0)), Zeros(n, 1)
	for i := range v.data {
		v.data[i] = math.Copysign(1+rng.Float64(), rng.Float64()-0.5)
	}
	return Identity(n).Sub(v.Mul(v.T()).Scale(2 / floats.Dot(v.data, v.data)))
}

// SymEigen returns the ascending eigenvalues of a symmetric matrix, read from its upper
// triangle, and the eigenvectors as columns. The values are NaN if m is not finite.
func (m Dense) SymEigen() (values []float64, vectors Dense) {
	m.mustBeSquare()
	if m.rows == 0 || !m.Finite() {
		return nans(m.rows), Identity(m.rows)
	}
	values, vectors, ok := m.trySymEigen()
	for attempt := 0; !ok && attempt < otherBases; attempt++ {
		values, vectors, ok = m.trySymEigenIn(reflection(m.rows, attempt))
	}
	return values, vectors
}

func (m Dense) trySymEigen() (values []float64, vectors Dense, ok bool) {
	var e mat.EigenSym
	vectors = Identity(m.rows)
	if !m.Finite() || !converges(func() bool { return e.Factorize(mat.NewSymDense(m.rows, m.data), true) }) {
		return nans(m.rows), vectors, false
	}
	e.VectorsTo(vectors.gonum())
	return e.Values(nil), vectors, true
}

// trySymEigenIn is trySymEigen by way of an orthogonal basis.
func (m Dense) trySymEigenIn(basis Dense) (values []float64, vectors Dense, ok bool) {
	whole := From(mat.NewSymDense(m.rows, m.data))
	values, vectors, ok = basis.T().Mul(whole).Mul(basis).trySymEigen()
	return values, basis.Mul(vectors), ok
}

// MinEigenvalue returns the least eigenvalue of a symmetric matrix, read from its upper
// triangle: +Inf if m is empty, NaN if it is not finite.
func (m Dense) MinEigenvalue() float64 {
	if m.rows == 0 {
		return math.Inf(1)
	}
	// Without the vectors, gonum takes a path that panics on blocks of extreme scale.
	values, _ := m.SymEigen()
	return values[0]
}

// Eigenvalues returns the eigenvalues of a square matrix, which are NaN if it is not finite.
func (m Dense) Eigenvalues() []complex128 {
	m.mustBeSquare()
	if m.rows == 0 || !m.Finite() {
		return slices.Repeat([]complex128{cmplx.NaN()}, m.rows)
	}
	values, ok := m.tryEigenvalues()
	for attempt := 0; !ok && attempt < otherBases; attempt++ {
		values, ok = m.similar(attempt).tryEigenvalues()
	}
	return values
}

func (m Dense) tryEigenvalues() (values []complex128, ok bool) {
	var e mat.Eigen
	if !m.Finite() || !converges(func() bool { return e.Factorize(m.gonum(), mat.EigenNone) }) {
		return slices.Repeat([]complex128{cmplx.NaN()}, m.rows), false
	}
	return e.Values(nil), true
}

// similar returns a matrix with m's eigenvalues, in a basis that depends on the attempt.
//
// Mixing states of different units would lose the small entries, so it balances m first. The states
// whose eigenvalues the balancing isolates are left unmixed.
func (m Dense) similar(attempt int) Dense {
	n, balanced := m.rows, m.Clone()
	first, last := gonum.Implementation{}.Dgebal(lapack.PermuteScale, n, balanced.data, n, make([]float64, n))
	// An orthogonal basis keeps a normal matrix normal, and with that the ties that stall the iteration.
	size := last + 1 - first
	stretch, shrink := Identity(size), Identity(size)
	for i := range size {
		factor := 1 + float64(i)/float64(size)
		stretch.Set(i, i, factor)
		shrink.Set(i, i, 1/factor)
	}
	mix := reflection(size, attempt)
	whole := func(block Dense) Dense { return BlockDiag(Identity(first), block, Identity(n-1-last)) }
	return whole(mix.Mul(shrink)).Mul(balanced).Mul(whole(stretch.Mul(mix)))
}

// SpectralRadius returns the largest magnitude of an eigenvalue, or 0 if m is empty.
func (m Dense) SpectralRadius() float64 {
	radius := 0.0
	for _, v := range m.Eigenvalues() {
		radius = max(radius, cmplx.Abs(v))
	}
	return radius
}

// SVD returns the thin decomposition m = u·diag(values)·v', with descending values.
// They are NaN if m is not finite.
func (m Dense) SVD() (u Dense, values []float64, v Dense) {
	u, values, v, ok := m.trySVD()
	for attempt := 0; !ok && attempt < otherBases && len(m.data) > 0 && m.Finite(); attempt++ {
		u, values, v, ok = m.trySVDIn(reflection(m.rows, attempt), reflection(m.cols, attempt+otherBases))
	}
	return u, values, v
}

func (m Dense) trySVD() (u Dense, values []float64, v Dense, ok bool) {
	k := min(m.rows, m.cols)
	u, v = Zeros(m.rows, k), Zeros(m.cols, k)
	var svd mat.SVD
	if k == 0 || !m.Finite() || !converges(func() bool { return svd.Factorize(m.gonum(), mat.SVDThin) }) {
		return u, nans(k), v, false
	}
	svd.UTo(u.gonum())
	svd.VTo(v.gonum())
	return u, svd.Values(nil), v, true
}

// trySVDIn is trySVD by way of an orthogonal basis on each side.
func (m Dense) trySVDIn(left, right Dense) (u Dense, values []float64, v Dense, ok bool) {
	u, values, v, ok = left.T().Mul(m).Mul(right).trySVD()
	return left.Mul(u), values, right.Mul(v), ok
}

// Norm returns the largest singular value: 0 if m is empty, NaN if it is not finite.
func (m Dense) Norm() float64 {
	if len(m.data) == 0 {
		return 0
	}
	var svd mat.SVD
	if m.Finite() && converges(func() bool { return svd.Factorize(m.gonum(), mat.SVDNone) }) {
		return svd.Values(nil)[0]
	}
	_, values, _ := m.SVD()
	return values[0]
}
