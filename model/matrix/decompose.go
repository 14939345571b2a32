package matrix

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"
)

var (
	errSingular    = errors.New("matrix is singular")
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

// Solve returns m⁻¹·b for a square m. It fails if m is singular, but not if it is merely
// badly conditioned, as any matrix in mixed units is.
func (m Dense) Solve(b Dense) (Dense, error) {
	x := Zeros(m.cols, b.cols)
	if len(x.data) == 0 {
		return x, nil
	}
	var lu mat.LU
	lu.Factorize(m.gonum())
	var condition mat.Condition
	if err := lu.SolveTo(x.gonum(), false, b.gonum()); err != nil {
		if !errors.As(err, &condition) || math.IsInf(float64(condition), 0) {
			return Dense{}, errSingular
		}
	}
	if !x.Finite() {
		return Dense{}, errSingular
	}
	return x, nil
}

// Inverse returns m⁻¹, and fails like Solve.
func (m Dense) Inverse() (Dense, error) { return m.Solve(Identity(m.rows)) }

// Cholesky returns the upper triangular R with R'R = m, reading m's upper triangle.
func (m Dense) Cholesky() (Dense, error) {
	if m.rows == 0 {
		return m, nil
	}
	var c mat.Cholesky
	if !m.Finite() || !c.Factorize(mat.NewSymDense(m.rows, m.data)) {
		return Dense{}, errNotDefinite
	}
	return From(c.RawU()), nil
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
	var e mat.EigenSym
	if !m.Finite() || !e.Factorize(mat.NewSymDense(m.rows, m.data), false) {
		return math.NaN()
	}
	return e.RawValues()[0]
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

// Norm returns the largest singular value, or 0 if m is empty.
func (m Dense) Norm() float64 {
	if _, values, _ := m.SVD(); len(values) > 0 {
		return values[0]
	}
	return 0
}

// Exp returns the exponential of a finite square matrix.
func (m Dense) Exp() Dense {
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
