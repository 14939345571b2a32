// Package iqc describes uncertainties by integral quadratic constraints.
//
// An uncertainty p = Δ(q) is described at a decay rate ρ through the scaled signals
// ρ⁻ᵗq and ρ⁻ᵗp. A filter with state ψ, starting from zero, maps them to s, and
//
//	Σ_{k<t} s_k'M s_k + ψ_t'X ψ_t ≥ 0
//
// must hold at every t, for every admissible Δ and every q.
package iqc

import (
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Multiplier describes one diagonal block of Δ. Problem and design files hold its exported
// fields under their JSON names. Its methods may be called concurrently.
type Multiplier interface {
	// Validate reports a field that is missing or out of range, by its name in a file.
	// The other methods are called only on a valid multiplier.
	Validate() error
	// Channels returns the lengths of q and p.
	Channels() (q, p int)
	// MinRate returns the least ρ for which the constraint holds, or 0 if it holds for all.
	MinRate() float64
	// Filter returns the system from [q; p] to s. Its sizes do not depend on ρ.
	Filter(rho float64) lti.System
	// Declare adds fresh variables and their constraints to m, and returns M and X in terms
	// of them. Every solution of those constraints must make the inequality hold.
	Declare(m *model.Model, rho float64) (M, X model.Expr)
}

// Tunable is a Multiplier whose filter has a pole that an analysis may choose.
// Every choice gives a valid constraint.
type Tunable interface {
	// WithPole returns a copy whose pole is fixed at the given one, which must lie strictly between
	// −1 and 1. If the pole is fixed already, or the filter is static, the copy is unchanged
	// and free is false.
	WithPole(pole float64) (tuned Multiplier, free bool)
}

// Sampler is a Multiplier that can draw the uncertainties it describes.
type Sampler interface {
	// Sample draws an admissible Δ, from the boundary of the set if extreme is true.
	// The operator may keep rng.
	Sample(rng *rand.Rand, extreme bool) Operator
}

// Operator is one particular causal Δ, at rest before its first step. Its signals are not scaled.
type Operator interface {
	// Output writes the present step's p for the input q. It leaves the state unchanged,
	// so that it can be called repeatedly to solve an algebraic loop.
	Output(p, q []float64)
	// Advance ends the present step, whose input was q.
	Advance(q []float64)
}
