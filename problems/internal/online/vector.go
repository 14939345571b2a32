package online

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// negligible is the size below which a number becomes zero. A state that decays for hours would
// otherwise end among the subnormal numbers, where arithmetic is very slow.
const negligible = 1e-100

func flush(v float64) float64 {
	if math.Abs(v) < negligible {
		return 0
	}
	return v
}

// The products here are plain loops over a matrix's entries, since most are too small for anything else to pay.

// dot returns the product of x and the start of row.
func dot(x, row []float64) (sum float64) {
	row = row[:len(x)]
	for j, v := range x {
		sum += row[j] * v
	}
	return sum
}

// apply sets dst to a·x + b·u, given the entries of a and b.
func apply(dst, a, x, b, u []float64) {
	for i := range dst {
		dst[i] = flush(dot(x, a[i*len(x):]) + dot(u, b[i*len(u):]))
	}
}

// blend sets dst to nu·a + (1−nu)·b. It does not read b if nu is one.
func blend(dst, a, b []float64, nu float64) {
	if nu == 1 {
		copy(dst, a)
		return
	}
	for i := range dst {
		dst[i] = nu*a[i] + (1-nu)*b[i]
	}
}

// squaredNorm returns ‖m·x‖².
func squaredNorm(m matrix.Dense, x []float64) (sum float64) {
	for rows := m.Data(); len(rows) > 0; rows = rows[len(x):] {
		v := dot(x, rows)
		sum += v * v
	}
	return sum
}

func vector(n int) []float64 { return make([]float64, n) }

// multiply sets dst to m·x.
func multiply(dst []float64, m matrix.Dense, x []float64) {
	entries := m.Data()
	for i := range dst {
		dst[i] = flush(dot(x, entries[i*len(x):]))
	}
}

// addScaled sets dst to a + c·b.
func addScaled(dst, a []float64, c float64, b []float64) {
	for i := range dst {
		dst[i] = a[i] + c*b[i]
	}
}
