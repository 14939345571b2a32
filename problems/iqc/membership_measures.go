package iqc

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// hullHoldsZero reports whether the convex hull of the rows comes within about the tolerance of zero,
// by Wolfe's search for its nearest point. Either answer has a witness: a point of the hull, or a
// plane that separates it from zero. If the search finds neither, known is false.
//
// This is also a linear program, but a degenerate one on which gonum's simplex method cycles.
func hullHoldsZero(points matrix.Dense, tolerance float64) (holds, known bool) {
	support, weights := [][]float64{points.Row(0)}, []float64{1}
	for range 20 * (points.Rows() + 1) {
		x := matrix.FromRows(support).T().Mul(matrix.Column(weights...))
		distance, heights := floats.Norm(x.Data(), 2), points.Mul(x).Data()
		lowest := floats.MinIdx(heights)
		if distance <= tolerance || !(heights[lowest]/distance <= tolerance/2) {
			return distance <= tolerance, true
		}
		support, weights = descend(append(support, points.Row(lowest)), append(weights, 0))
	}
	return false, false
}

// descend moves a convex combination towards zero within the points' affine hull, and drops each
// point whose weight runs out on the way.
func descend(support [][]float64, weights []float64) ([][]float64, []float64) {
	for len(support) > 1 {
		target, step, spent := nearestAffine(support), 1.0, -1
		for i, w := range weights {
			if target[i] < 0 && w/(w-target[i]) < step {
				step, spent = w/(w-target[i]), i
			}
		}
		for i, w := range weights {
			weights[i] = max(0, w+step*(target[i]-w))
		}
		if spent < 0 {
			break
		}
		support, weights = slices.Delete(support, spent, spent+1), slices.Delete(weights, spent, spent+1)
	}
	return support, weights
}

// nearestAffine returns the weights, of sum one, that combine two or more points into the shortest vector.
func nearestAffine(points [][]float64) []float64 {
	edges := matrix.FromRows(points[1:])
	for i := range edges.Rows() {
		floats.Sub(edges.Row(i), points[0])
	}
	left, values, right := edges.SVD()
	along := right.T().Mul(matrix.Column(points[0]...)).Data()
	for i, v := range values {
		along[i] /= -v
		if v <= 1e-13*values[0] {
			along[i] = 0
		}
	}
	weights := left.Mul(matrix.Column(along...)).Data()
	return append([]float64{1 - floats.Sum(weights)}, weights...)
}
