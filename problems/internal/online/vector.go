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

// apply sets dst to a·x + b·u.
func apply(dst []float64, a matrix.Dense, x []float64, b matrix.Dense, u []float64) {
	clear(dst)
	a.AddMulVec(dst, x)
	b.AddMulVec(dst, u)
	for i, v := range dst {
		dst[i] = flush(v)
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

// squaredNorm returns ‖m·x‖², using scratch.
func squaredNorm(m matrix.Dense, x, scratch []float64) float64 {
	scratch = scratch[:m.Rows()]
	clear(scratch)
	m.AddMulVec(scratch, x)
	sum := 0.0
	for _, v := range scratch {
		sum += v * v
	}
	return sum
}

func vector(n int) []float64 { return make([]float64, n) }

// multiply sets dst to m·x.
func multiply(dst []float64, m matrix.Dense, x []float64) {
	clear(dst)
	m.AddMulVec(dst, x)
	for i, v := range dst {
		dst[i] = flush(v)
	}
}

// addScaled sets dst to a + c·b.
func addScaled(dst, a []float64, c float64, b []float64) {
	for i := range dst {
		dst[i] = a[i] + c*b[i]
	}
}
