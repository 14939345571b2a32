// Package packed works on symmetric matrices that are stored as the rows of a semidefinite cone.
package packed

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Matrix returns the matrix that v stands for. The side must be positive.
func Matrix(side int, v []float64) *mat.SymDense {
	m := mat.NewSymDense(side, nil)
	for j := range side {
		for i := range j {
			m.SetSym(i, j, v[conic.TriangleIndex(i, j)]/math.Sqrt2)
		}
		m.SetSym(j, j, v[conic.TriangleIndex(j, j)])
	}
	return m
}

// Store sets v from the upper triangle of m.
func Store(v []float64, m mat.Matrix) {
	side, _ := m.Dims()
	for j := range side {
		for i := range j {
			v[conic.TriangleIndex(i, j)] = math.Sqrt2 * m.At(i, j)
		}
		v[conic.TriangleIndex(j, j)] = m.At(j, j)
	}
}

// Eigen returns the eigenvalues of v's matrix in rising order, and the eigenvectors as columns.
// Both are zero if the matrix is zero or not finite, or if the decomposition fails.
func Eigen(side int, v []float64) (values []float64, vectors *mat.Dense) {
	values, vectors = make([]float64, side), mat.NewDense(side, side, nil)
	size := floats.Norm(v, 1)
	if !(size > 0 && size <= math.MaxFloat64) {
		return values, vectors
	}
	// Entries far below round-off are dropped, so that no block of the matrix needs rescaling.
	scaled := make([]float64, len(v))
	for i, x := range v {
		if math.Abs(x/size) > 1e-30 {
			scaled[i] = x / size
		}
	}
	found, columns := matrix.From(Matrix(side, scaled)).SymEigen()
	if floats.HasNaN(found) {
		return values, vectors
	}
	return floats.ScaleTo(values, size, found), mat.NewDense(side, side, columns.Data())
}
