package statespace

import (
	"math"
	"math/cmplx"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Unstabilizable returns an eigenvalue of A, on or outside the unit circle, that no feedback through
// B can move, if there is one. It finds the modes that are hidden up to round-off, in any units of
// the state and the inputs; one that is merely hard to move does not count.
func Unstabilizable(a, b matrix.Dense) (mode complex128, found bool) {
	n := a.Rows()
	// Without its mean, a fast-sampled A shows its couplings at their true relative size.
	shift := 0.0
	for i := range n {
		shift += a.At(i, i) / float64(n)
	}
	a = a.Sub(matrix.Identity(n).Scale(shift))
	a, b = inReachUnits(a, b)
	hidden := complement(reachable(a, b))
	// The span of B, AB and so on copes with repeated eigenvalues, and the rank test with a long chain of weak links.
	modes := hidden.T().Mul(a).Mul(hidden).Eigenvalues()
	for _, v := range a.Eigenvalues() {
		if losesRank(a, b, v) {
			modes = append(modes, v)
		}
	}
	for _, v := range modes {
		v += complex(shift, 0)
		if cmplx.Abs(v) >= max(1-1e-12, cmplx.Abs(mode)) {
			mode, found = v, true
		}
	}
	return mode, found
}

// losesRank reports whether [A − vI, B] is singular up to the round-off in entries near one.
func losesRank(a, b matrix.Dense, v complex128) bool {
	const roundOff = 1e-13
	speed, eye := min(max(a.Abs().SpectralRadius(), 1e-6), 1), matrix.Identity(a.Rows())
	re := matrix.HStack(a.Sub(eye.Scale(real(v))), b.Scale(speed))
	im := matrix.HStack(eye.Scale(imag(v)), b.Scale(0))
	_, values, _ := matrix.VStack(matrix.HStack(re, im), matrix.HStack(im.Scale(-1), re)).SVD()
	return values[len(values)-1] <= roundOff
}

// inReachUnits measures each state by how far the inputs could move it if no terms cancelled.
// States that no chain of entries links to an input keep their units, and stop driving the others,
// which changes neither their modes nor what the inputs reach.
func inReachUnits(a, b matrix.Dense) (matrix.Dense, matrix.Dense) {
	n := a.Rows()
	step := a.Abs()
	if radius := step.SpectralRadius(); radius > 0 {
		step = step.Scale(1 / radius)
	}
	reach := b.Abs()
	for range n {
		reach = b.Abs().Add(step.Mul(reach))
	}
	// The inputs have units too, so rows and columns are evened out in turn.
	states, inputs := make([]float64, n), matrix.Identity(b.Cols())
	for range 4 {
		for i := range n {
			states[i] = PowerOfTwo(reach.SliceRows(i, i+1).Mul(inputs).MaxAbs())
		}
		even := DiagonalBasis(states).Inverse.Mul(reach)
		for j := range b.Cols() {
			inputs.Set(j, j, 1/PowerOfTwo(even.SliceCols(j, j+1).MaxAbs()))
		}
	}
	basis := DiagonalBasis(states)
	a = basis.Inverse.Mul(a).Mul(basis.T)
	linked := func(i int) bool { return reach.SliceRows(i, i+1).MaxAbs() > 0 }
	for j := range n {
		for i := 0; i < n && !linked(j); i++ {
			if linked(i) {
				a.Set(i, j, 0)
			}
		}
	}
	return a, basis.Inverse.Mul(b).Mul(inputs)
}

// reachable returns an orthonormal basis of the span of B, AB, A²B and so on.
func reachable(a, b matrix.Dense) matrix.Dense {
	const roundOff = 1e-11
	basis := matrix.Zeros(a.Rows(), 0)
	for fresh, size := b, b.Norm(); fresh.Cols() > 0 && basis.Cols() < a.Rows(); {
		for range 2 {
			fresh = fresh.Sub(basis.Mul(basis.T().Mul(fresh)))
		}
		directions, values, _ := fresh.SVD()
		rank := 0
		for rank < len(values) && values[rank] > roundOff*size {
			rank++
		}
		directions = directions.SliceCols(0, min(rank, a.Rows()-basis.Cols()))
		basis = matrix.HStack(basis, directions)
		fresh, size = a.Mul(directions), math.Max(a.Abs().Mul(basis.Abs()).MaxAbs(), 1e-4)
	}
	return basis
}

// complement returns an orthonormal basis of what is orthogonal to an orthonormal basis.
func complement(basis matrix.Dense) matrix.Dense {
	_, vectors := basis.Mul(basis.T()).SymEigen()
	return vectors.SliceCols(0, basis.Rows()-basis.Cols())
}
