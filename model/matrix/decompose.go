package matrix

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

var (
	errSingular    = errors.New("matrix is singular")
	errNotFinite   = errors.New("matrix has an entry that is not finite")
	errNotDefinite = errors.New("matrix is not positive definite")
)

// gonum returns a view of m, which must not be empty.
func (m Dense) gonum() *mat.Dense { return mat.NewDense(m.rows, m.cols, m.data) }

// From returns a copy of any matrix, such as one of gonum's.
func From(a interface {
	Dims() (rows, cols int)
	At(i, j int) float64
},
) Dense {
	m := Zeros(a.Dims())
	for i := range m.rows {
		for j := range m.cols {
			m.Set(i, j, a.At(i, j))
		}
	}
	return m
}

// Solve returns m⁻¹·b for a square m. It fails if m is singular or a number is not finite,
// but not if m is merely badly conditioned, as any matrix in mixed units is.
func (m Dense) Solve(b Dense) (Dense, error) {
	if m.rows != m.cols || b.rows != m.rows {
		panic(fmt.Sprintf("matrix: solving with %d×%d for %d×%d", m.rows, m.cols, b.rows, b.cols))
	}
	if !m.Finite() || !b.Finite() {
		return Dense{}, errNotFinite
	}
	lu, x, pivots := m.Clone(), b.Clone(), make([]int, m.rows)
	if len(x.data) == 0 {
		return x, nil
	}
	if !lapack64.Getrf(lu.general(), pivots) {
		return Dense{}, errSingular
	}
	lapack64.Getrs(blas.NoTrans, lu.general(), x.general(), pivots)
	if !lu.Finite() || !x.Finite() {
		return Dense{}, errSingular
	}
	return x, nil
}

// Inverse returns m⁻¹, and fails like Solve.
func (m Dense) Inverse() (Dense, error) { return m.Solve(Identity(m.rows)) }

// Cholesky returns the upper triangular R with R'R = m, reading m's upper triangle.
func (m Dense) Cholesky() (Dense, error) {
	m.mustBeSquare()
	r := Zeros(m.rows, m.cols)
	if m.rows == 0 {
		return r, nil
	}
	for i := range m.rows {
		copy(r.Row(i)[i:], m.Row(i)[i:])
	}
	upper := blas64.Symmetric{Uplo: blas.Upper, N: r.rows, Stride: r.cols, Data: r.data}
	if _, ok := lapack64.Potrf(upper); !ok || !m.Finite() || !r.Finite() {
		return Dense{}, errNotDefinite
	}
	return r, nil
}

// SymEigen returns the ascending eigenvalues of a symmetric matrix, read from its upper
// triangle, and the eigenvectors as columns. The values are NaN if m is not finite.
func (m Dense) SymEigen() (values []float64, vectors Dense) {
	var e mat.EigenSym
	vectors = Identity(m.rows)
	if m.rows == 0 || !m.Finite() || !e.Factorize(mat.NewSymDense(m.rows, m.data), true) {
		return nans(m.rows), vectors
	}
	e.VectorsTo(vectors.gonum())
	return e.Values(nil), vectors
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
	var e mat.Eigen
	if m.rows > 0 && m.Finite() && e.Factorize(m.gonum(), mat.EigenNone) {
		return e.Values(nil)
	}
	values := make([]complex128, m.rows)
	for i := range values {
		values[i] = cmplx.NaN()
	}
	return values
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
	k := min(m.rows, m.cols)
	u, v = Zeros(m.rows, k), Zeros(m.cols, k)
	var svd mat.SVD
	if k == 0 || !m.Finite() || !svd.Factorize(m.gonum(), mat.SVDThin) {
		return u, nans(k), v
	}
	svd.UTo(u.gonum())
	svd.VTo(v.gonum())
	return u, svd.Values(nil), v
}

// Norm returns the largest singular value: 0 if m is empty, NaN if it is not finite.
func (m Dense) Norm() float64 {
	if len(m.data) == 0 {
		return 0
	}
	var svd mat.SVD
	if !m.Finite() || !svd.Factorize(m.gonum(), mat.SVDNone) {
		return math.NaN()
	}
	return svd.Values(nil)[0]
}

// Exp returns the exponential of a square matrix, which is NaN if the matrix's norm is not finite.
func (m Dense) Exp() Dense {
	m.mustBeSquare()
	if !(m.MaxAbs()*float64(m.rows) <= math.MaxFloat64) {
		return New(m.rows, m.cols, nans(len(m.data)))
	}
	e := Zeros(m.rows, m.cols)
	if m.rows > 0 {
		e.gonum().Exp(m.gonum())
	}
	return e
}

func nans(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.NaN()
	}
	return values
}
