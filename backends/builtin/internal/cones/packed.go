package cones

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// Triangle returns the number of rows of a semidefinite cone with the given side.
func Triangle(side int) int { return side * (side + 1) / 2 }

// Pack stores the symmetric matrix whose lower triangle is in m as the rows of a semidefinite cone.
func Pack(dst []float64, m dense.Matrix) {
	m.PackLower(dst, math.Sqrt2)
	for i := range m.Rows {
		dst[Triangle(i)+i] = m.At(i, i)
	}
}

// Unpack is the inverse of Pack. It fills both triangles of m.
func Unpack(m dense.Matrix, v []float64) {
	unpackLower(m, v, 1)
	m.MirrorLower()
}

// unpackLower sets the lower triangle of m to alpha times the packed matrix v.
func unpackLower(m dense.Matrix, v []float64, alpha float64) {
	m.UnpackLower(v, alpha/math.Sqrt2)
	for i := range m.Rows {
		m.Set(i, i, alpha*v[Triangle(i)+i])
	}
}

// UnpackHalf sets m to the lower triangular X for which X + X' is the packed matrix v.
func UnpackHalf(m dense.Matrix, v []float64) {
	m.Zero()
	unpackLower(m, v, 1)
	for i := range m.Rows {
		m.Row(i)[i] /= 2
	}
}
