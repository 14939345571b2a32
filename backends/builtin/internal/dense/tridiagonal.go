package dense

import "math"

// The functions in this file take a symmetric tridiagonal matrix as its diagonal d
// and off-diagonal e. It is part of a matrix whose largest entry is about one.

// diagonalise runs the QR iteration with Wilkinson's shift, leaves the eigenvalues
// in d, and applies its rotations to the rows of z, which are padded to whole
// lines. It needs 2*len(e) entries in rotations, and reports whether it converged.
func diagonalise(d, e, z []float64, stride int, rotations []float64) bool {
	cols, norm := roundUp(len(d), lineFloats), 0x1p-20
	for i, x := range e {
		if sum := math.Abs(d[i]) + math.Abs(d[i+1]) + 2*math.Abs(x); sum > norm {
			norm = sum
		}
	}
	// Any smaller, and the shift could round to a diagonal entry and make no progress.
	negligible := epsilon * norm
	for last, sweeps := len(e), 0; last > 0; {
		first := last
		for first > 0 && math.Abs(e[first-1]) > negligible {
			first--
		}
		if first == last {
			last--
			continue
		}
		sweeps++
		if sweeps > 30*len(d) {
			return false
		}
		turns := rotations[:2*(last-first)]
		sweep(d[first:last+1], e[first:last], turns)
		rotate(z[first*stride:], stride, cols, turns)
	}
	return true
}

// sweep does one explicitly shifted QR step and records its rotations.
//
// The usual recurrence waits for a square root and a division in every row. This
// one carries the pivot multiplied by the norms of all earlier rotations: that is
// a leading minor of the shifted matrix, and like the squared product of the norms
// it follows from multiplications alone, so the slow operations of successive rows overlap.
func sweep(d, e, rotations []float64) {
	last := len(e)
	half, corner := (d[last-1]-d[last])/2, e[last-1]*e[last-1]
	shift := d[last] - corner/(half+math.Copysign(math.Sqrt(half*half+corner), half))

	minor, before := d[0]-shift, 1.0
	squared, norms := 1.0, 1.0
	gamma, carry := minor, 0.0
	for i, off := range e {
		squared = minor*minor + off*off*squared
		root := math.Sqrt(squared)
		inverse := 1 / root
		cos, sin := minor*inverse, off*norms*inverse
		rotations[2*i], rotations[2*i+1] = cos, sin
		if i > 0 {
			e[i-1] = carry * root
		}
		minor, before = minor*(d[i+1]-shift)-off*off*before, minor
		next := cos * minor * inverse
		d[i] = gamma + (d[i+1] - next)
		gamma, carry, norms = next, sin*inverse, root
		if squared < 0x1p-400 || squared > 0x1p400 {
			minor, before, squared, norms, carry = minor*inverse, cos, 1, 1, sin
		}
	}
	e[last-1], d[last] = carry*minor, gamma+shift
}

// smallestTridiagonal returns the smallest eigenvalue. Each trial point to its left
// brackets it between the Laguerre step and Newton's step for a multiple root. If
// the two agree the former converges cubically; if not, there is a cluster, and
// the trials move ever closer to the latter until one overshoots.
func smallestTridiagonal(d, e []float64) float64 {
	low, high, norm := d[0], d[0], 0.0
	for i, x := range d {
		radius := 0.0
		if i > 0 {
			radius = math.Abs(e[i-1])
		}
		if i < len(e) {
			radius += math.Abs(e[i])
		}
		low, high, norm = min(low, x-radius), min(high, x), max(norm, math.Abs(x)+radius)
	}
	n := float64(len(d))
	trial, caution := low, 0.5
	for range 200 {
		if high-low <= 2*epsilon*norm {
			return (low + high) / 2
		}
		s1, s2, left := resolventTraces(d, e, trial)
		if !left {
			high, trial, caution = trial, (low+trial)/2, 0.5
			continue
		}
		// The margin keeps the step short of the eigenvalue when the spread cancels.
		spread := max(n*s2-s1*s1, 0) + 4*epsilon*n*n*s2
		step := n / (s1 + math.Sqrt((n-1)*spread))
		low, high = trial+step, min(high, trial+s1/s2)
		if high-low < step/4 {
			trial = low
		} else {
			trial = high - max(caution*(high-low), epsilon*norm)
			caution /= 4
		}
	}
	return math.NaN()
}

// resolventTraces reports whether x is to the left of all eigenvalues λ, and if so
// returns the sums of 1/(λ-x) and of 1/(λ-x)². They are logarithmic derivatives of
// the product of the pivots, and are accumulated from positive terms only.
func resolventTraces(d, e []float64, x float64) (s1, s2 float64, left bool) {
	var ratio, first, second float64
	for i, diagonal := range d {
		pivot := diagonal - x - ratio
		if pivot < epsilon*epsilon {
			return 0, 0, false
		}
		inverse := 1 / pivot
		first, second = (1+ratio*first)*inverse, ratio*(second+2*first*first)*inverse
		s1 += first
		s2 += first*first + second
		if i < len(e) {
			ratio = e[i] * e[i] * inverse
		}
	}
	return s1, s2, true
}
