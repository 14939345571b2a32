// Package statespace holds the numerical tools for discrete-time systems: Lyapunov and Riccati
// equations, balancing, and scalings that remove the user's units.
package statespace

import (
	"errors"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Errors for equations without the solution asked for.
var (
	ErrUnstable        = errors.New("the system is not stable")
	ErrNotStabilizable = errors.New("the Riccati equation has no stabilising solution")
)

// maxDoublings lets a doubling iteration cover 2⁴⁸ time steps.
const maxDoublings = 48

// Lyapunov returns the X with X = A'XA + Q, for a stable A and Q ⪰ 0. It sums the series by
// doubling, which, unlike a Schur method, gives the same digits in any units of the state.
func Lyapunov(a, q matrix.Dense) (matrix.Dense, error) {
	x := q
	for range maxDoublings {
		step := a.T().Mul(x).Mul(a)
		x, a = x.Add(step), a.Mul(a)
		if !x.Finite() || !a.Finite() {
			break
		}
		if a.MaxAbs() < 1e-9 && negligible(step, x) {
			return x.Sym(), nil
		}
	}
	return matrix.Dense{}, ErrUnstable
}

// negligible reports whether step changes no diagonal entry of x.
func negligible(step, x matrix.Dense) bool {
	for i := range x.Rows() {
		if math.Abs(step.At(i, i)) > 1e-15*math.Abs(x.At(i, i)) {
			return false
		}
	}
	return true
}

// Reachability returns the Gramian Σ AᵏBB'A'ᵏ.
func Reachability(a, b matrix.Dense) (matrix.Dense, error) { return Lyapunov(a.T(), b.Mul(b.T())) }

// Observability returns the Gramian Σ A'ᵏC'CAᵏ.
func Observability(a, c matrix.Dense) (matrix.Dense, error) { return Lyapunov(a, c.T().Mul(c)) }

// Regulator is the solution of a linear-quadratic problem.
type Regulator struct {
	// Cost is the Riccati solution X, and Curvature is R + B'XB.
	Cost, Curvature matrix.Dense
	// Gain gives the optimal input u = Gain·x.
	Gain matrix.Dense
}

// Regulate minimises Σ [x; u]'·weight·[x; u] subject to x⁺ = Ax + Bu, over stabilising inputs.
// The weight's block R for u must be invertible. It uses the structure-preserving doubling algorithm.
func Regulate(a, b, weight matrix.Dense) (Regulator, error) {
	n, m := b.Dims()
	q, s, r := weight.Slice(0, n, 0, n), weight.Slice(0, n, n, n+m), weight.Slice(n, n+m, n, n+m)
	inverse, err := r.Inverse()
	if err != nil {
		return Regulator{}, ErrNotStabilizable
	}
	e := a.Sub(b.Mul(inverse).Mul(s.T()))
	g, x := b.Mul(inverse).Mul(b.T()), q.Sub(s.Mul(inverse).Mul(s.T()))
	for range maxDoublings {
		solved, err := matrix.Identity(n).Add(g.Mul(x)).Solve(matrix.HStack(e, g))
		if err != nil {
			return Regulator{}, ErrNotStabilizable
		}
		we, wg := solved.SliceCols(0, n), solved.SliceCols(n, 2*n)
		step := e.T().Mul(x).Mul(we)
		x, g, e = x.Add(step).Sym(), g.Add(e.Mul(wg).Mul(e.T())).Sym(), e.Mul(we)
		if e.MaxAbs() < 1e-9 && negligible(step, x) {
			break
		}
	}
	curvature := r.Add(b.T().Mul(x).Mul(b)).Sym()
	gain, err := curvature.Solve(b.T().Mul(x).Mul(a).Add(s.T()).Scale(-1))
	if err != nil || !(a.Add(b.Mul(gain)).SpectralRadius() < 1) {
		return Regulator{}, ErrNotStabilizable
	}
	return Regulator{Cost: x, Curvature: curvature, Gain: gain}, nil
}
