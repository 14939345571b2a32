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

// doubling solves X = x + e'X(I + gX)⁻¹e. After k steps, x has covered 2ᵏ steps of that recursion.
type doubling struct{ e, g, x matrix.Dense }

// advance takes one step, and returns the change in x.
func (d *doubling) advance() (matrix.Dense, error) {
	n := d.x.Rows()
	solved, err := matrix.Identity(n).Add(d.g.Mul(d.x)).Solve(matrix.HStack(d.e, d.g))
	if err != nil {
		return matrix.Dense{}, err
	}
	we, wg, transposed := solved.SliceCols(0, n), solved.SliceCols(n, 2*n), d.e.T()
	step := transposed.Mul(d.x).Mul(we)
	d.x, d.g, d.e = d.x.Add(step).Sym(), d.g.Add(d.e.Mul(wg).Mul(transposed)).Sym(), d.e.Mul(we)
	return step, nil
}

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
	d := doubling{
		e: a.Sub(b.Mul(inverse).Mul(s.T())), g: b.Mul(inverse).Mul(b.T()), x: q.Sub(s.Mul(inverse).Mul(s.T())),
	}
	for range maxDoublings {
		step, err := d.advance()
		if err != nil {
			return Regulator{}, ErrNotStabilizable
		}
		if d.e.MaxAbs() < 1e-9 && negligible(step, d.x) {
			break
		}
	}
	x := d.x
	curvature := r.Add(b.T().Mul(x).Mul(b)).Sym()
	gain, err := curvature.Solve(b.T().Mul(x).Mul(a).Add(s.T()).Scale(-1))
	if err != nil || !(a.Add(b.Mul(gain)).SpectralRadius() < 1) {
		return Regulator{}, ErrNotStabilizable
	}
	return Regulator{Cost: x, Curvature: curvature, Gain: gain}, nil
}
