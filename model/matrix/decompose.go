package matrix

import (
	"errors"
	"fmt"
	"math"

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

func nans(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.NaN()
	}
	return values
}
