package statespace

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Variances returns the diagonal of rows·covariance·rows'.
func Variances(rows, covariance matrix.Dense) []float64 {
	product, diagonal := rows.Mul(covariance), make([]float64, rows.Rows())
	for i := range diagonal {
		diagonal[i] = max(floats.Dot(product.Row(i), rows.Row(i)), 0)
	}
	return diagonal
}

// Roots returns the square roots, with ones in place of zeros.
func Roots(values []float64) []float64 {
	r := make([]float64, len(values))
	for i, v := range values {
		r[i] = cmp.Or(math.Sqrt(v), 1)
	}
	return r
}

// Squares returns the sum of the squared entries.
func Squares(m matrix.Dense) float64 { return floats.Dot(m.Data(), m.Data()) }

// Gram returns rows'·rows.
func Gram(rows matrix.Dense) matrix.Dense { return rows.T().Mul(rows) }

// TwoLevels returns the diagonal matrix with n entries of one value and m of another.
func TwoLevels(n int, first float64, m int, second float64) matrix.Dense {
	return matrix.BlockDiag(matrix.Identity(n).Scale(first), matrix.Identity(m).Scale(second))
}
