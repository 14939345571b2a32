// Package kkt solves the linear system of an interior-point iteration in the scaled space:
//
//	[ P  Ã' ] [x]   [bx]
//	[ Ã  −D ] [z] = [bz],    Ã = W⁻ᵀA,
//
// where D is zero on the rows of equalities and the identity elsewhere. Vectors hold their
// x part followed by their z part.
package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// The largest results of Patience and Correctors.
const (
	maxRefinements = 32
	maxCorrectors  = 3
)

// System is one way to solve the system. It reads W from the cones that it was built with.
type System interface {
	// Factor prepares to solve with the present scaling, and reports whether it could.
	Factor() bool
	// Solve sets dst to an approximate solution for the right-hand side rhs.
	Solve(dst, rhs []float64)
	// Mul sets dst to the product of the system's matrix and v.
	Mul(dst, v []float64)
	// Sharpen makes Factor try another way after a solution proved too inaccurate to refine.
	// It reports false if there is none.
	Sharpen() bool
	// Patience is the number of refinement steps that are worth trying before Sharpen.
	Patience() int
	// Correctors is the number of further directions per iteration that are worth trying
	// in order to save factorisations.
	Correctors() int
}

func norm(v []float64) float64 { return math.Sqrt(dense.Dot(v, v)) }
