package iqc

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// peakGain returns the largest gain found on a circle that holds the system's poles. It sweeps a grid
// that includes the poles' angles, where narrow peaks are, and refines each local maximum.
func peakGain(s lti.System, radius float64) float64 {
	if s.Order() == 0 {
		return s.D.Norm()
	}
	const intervals, refinements = 256, 24
	var angles []float64
	for k := range intervals + 1 {
		angles = append(angles, math.Pi*float64(k)/intervals)
	}
	for _, pole := range s.A.Eigenvalues() {
		angles = append(angles, math.Abs(cmplx.Phase(pole)))
	}
	slices.Sort(angles)
	angles = slices.Compact(angles)
	gain := func(angle float64) float64 { return gainAt(s, cmplx.Rect(radius, angle)) }
	gains := make([]float64, len(angles))
	for k, angle := range angles {
		gains[k] = gain(angle)
	}
	peak := slices.Max(gains)
	for k, best := range gains {
		before, after := max(k-1, 0), min(k+1, len(gains)-1)
		if best < max(gains[before], gains[after]) || best <= min(gains[before], gains[after])*(1+1e-12) {
			continue
		}
		at, step := angles[k], max(angles[k]-angles[before], angles[after]-angles[k])
		for range refinements {
			step /= 2
			for _, angle := range [2]float64{at - step, at + step} {
				if g := gain(angle); g > best {
					at, best = angle, g
				}
			}
		}
		peak = max(peak, best)
	}
	return peak
}

// gainAt returns the norm of D + C(zI − A)⁻¹B, with each complex number written as a 2×2 rotation.
func gainAt(s lti.System, z complex128) float64 {
	twice := perChannel(s, 2)
	rotation := matrix.New(2, 2, []float64{real(z), -imag(z), imag(z), real(z)})
	state, err := matrix.Kron(matrix.Identity(s.Order()), rotation).Sub(twice.A).Solve(twice.B)
	if err != nil {
		return math.Inf(1)
	}
	return twice.C.Mul(state).Add(twice.D).Norm()
}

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
		if along[i] /= -v; v <= 1e-13*values[0] {
			along[i] = 0
		}
	}
	weights := left.Mul(matrix.Column(along...)).Data()
	return append([]float64{1 - floats.Sum(weights)}, weights...)
}
