package cones

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// Triangle returns the number of rows of a semidefinite cone with the given side.
func Triangle(side int) int { return side * (side + 1) / 2 }

// Pack stores the symmetric matrix whose lower triangle is in m as the rows of a semidefinite cone.
func Pack(dst []float64, m dense.Matrix) {
	for i := range m.Rows {
		row, out := m.Row(i)[:i+1], dst[Triangle(i):][:i+1]
		dense.Scale(out, row, math.Sqrt2)
		out[i] = row[i]
	}
}

// Unpack is the inverse of Pack. It fills both triangles of m.
func Unpack(m dense.Matrix, v []float64) {
	unpackLower(m, v, 1)
	m.MirrorLower()
}

// unpackLower sets the lower triangle of m to alpha times the packed matrix v.
func unpackLower(m dense.Matrix, v []float64, alpha float64) {
	off := alpha / math.Sqrt2
	for i := range m.Rows {
		row, in := m.Row(i)[:i+1], v[Triangle(i):][:i+1]
		dense.Scale(row, in, off)
		row[i] = alpha * in[i]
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
