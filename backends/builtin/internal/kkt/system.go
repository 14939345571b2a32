// Package kkt solves the linear system of an interior-point iteration in the scaled space:
//
//	[ P  Ã' ] [x]   [bx]
//	[ Ã  −D ] [z] = [bz],    Ã = W⁻ᵀA,
//
// where D is zero on the rows of equalities and the identity elsewhere. Vectors hold their
// x part followed by their z part.
package kkt

// System is one way to solve the system. It reads W from the cones that it was built with.
type System interface {
	// Factor prepares to solve with the present scaling, and reports whether it could.
	Factor() bool
	// Solve sets dst to an approximate solution for the right-hand side rhs.
	Solve(dst, rhs []float64)
	// Mul sets dst to the product of the system's matrix and v.
	Mul(dst, v []float64)
	// Sharpen makes Factor more accurate and slower from now on. It reports false if it cannot.
	Sharpen() bool
	// Patience is the number of refinement steps that are worth trying before Sharpen.
	Patience() int
}
