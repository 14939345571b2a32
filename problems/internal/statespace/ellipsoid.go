package statespace

import (
	"errors"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// ErrUnbounded means that no ellipsoid satisfies a dissipation inequality.
var ErrUnbounded = errors.New("no ellipsoid satisfies the dissipation inequality")

// Ellipsoid is the largest storage P ≻ 0 with χ⁺'Pχ⁺ ≤ χ'Pχ + ω'·supply·ω, where ω = [χ; v] and χ⁺ = next·ω.
// With the supply [Q S; S' R], its inverse is the least Y with
//
//	Y = A₀Y(I + Q₀Y)⁻¹A₀' + BR⁻¹B' + noise        A₀ = A − BR⁻¹S'        Q₀ = Q − SR⁻¹S'
type Ellipsoid struct {
	Y matrix.Dense
	// completed gives ω from χ with v = −R⁻¹S'χ, and free is R⁻¹ in the rows and columns of v.
	next, q0, completed, free matrix.Dense
}

// NewEllipsoid solves that equation by doubling. The noise is a positive definite matrix that keeps
// P finite and makes the inequality strict.
func NewEllipsoid(next, supply, noise matrix.Dense) (*Ellipsoid, error) {
	n, width := next.Dims()
	r := supply.Slice(n, width, n, width)
	if _, err := r.Cholesky(); err != nil {
		return nil, ErrUnbounded
	}
	inverse, err := r.Inverse()
	if err != nil {
		return nil, ErrUnbounded
	}
	e := &Ellipsoid{next: next, free: matrix.BlockDiag(matrix.Zeros(n, n), inverse)}
	e.completed = matrix.VStack(matrix.Identity(n), inverse.Mul(supply.Slice(n, width, 0, n)).Scale(-1))
	e.q0 = supply.SliceRows(0, n).Mul(e.completed).Sym()
	b := next.SliceCols(n, width)
	d := doubling{e: next.Mul(e.completed).T(), g: e.q0, x: b.Mul(inverse).Mul(b.T()).Add(noise)}
	for range maxDoublings {
		step, err := d.advance()
		if err != nil {
			return nil, ErrUnbounded
		}
		// The iterates grow towards the least solution, for as long as there is one.
		settled := true
		for i := range n {
			share := step.At(i, i) / d.x.At(i, i)
			if !(share > -1e-9 && d.x.At(i, i) > 0) {
				return nil, ErrUnbounded
			}
			settled = settled && share < 1e-10
		}
		if settled && d.e.MaxAbs() < 1e-3 {
			e.Y = d.x
			return e, e.check()
		}
	}
	return nil, ErrUnbounded
}

// check requires Y and Y⁻¹ + Q₀ to be positive definite, without which the equation proves nothing.
func (e *Ellipsoid) check() error {
	root, err := e.Y.Cholesky()
	if err == nil {
		_, err = matrix.Identity(root.Rows()).Add(root.Mul(e.q0).Mul(root.T())).Cholesky()
	}
	if err != nil {
		return ErrUnbounded
	}
	return nil
}

// Extent is the largest value of (row·ω)² where χ'Pχ + Theta·ω'·supply·ω ≤ 1.
type Extent struct {
	Value, Theta float64
	// Point is the ω that reaches it, times the root of Value, and Normal is P times that point's χ.
	Point, Normal matrix.Dense
}

// Parts returns a and b such that a row's extent is about a + b/θ. The second is zero if v does not enter the row.
func (e *Ellipsoid) Parts(row matrix.Dense) (a, b float64) {
	c := row.Mul(e.completed)
	return c.Mul(e.Y).Mul(c.T()).At(0, 0), row.Mul(e.free).Mul(row.T()).At(0, 0)
}

// Extent returns a row's extent, for θ ≤ 1. With θ = 0, v must not enter the row.
func (e *Ellipsoid) Extent(row matrix.Dense, theta float64) (x Extent, err error) {
	x = Extent{Theta: theta, Normal: row.Mul(e.completed).T()}
	direct := matrix.Zeros(row.Cols(), 1)
	if theta > 0 {
		direct = e.free.Mul(row.T()).Scale(1 / theta)
		x.Normal, err = matrix.Identity(e.Y.Rows()).Add(e.q0.Mul(e.Y).Scale(theta)).Solve(x.Normal)
		if err != nil {
			return Extent{}, ErrUnbounded
		}
	}
	x.Point = e.completed.Mul(e.Y.Mul(x.Normal)).Add(direct)
	x.Value = row.Mul(x.Point).At(0, 0)
	return x, nil
}

// Gradient returns the derivatives of ⟨weight, Y⟩ with respect to next and to the supply, for a weight ⪰ 0.
func (e *Ellipsoid) Gradient(weight matrix.Dense) (next, supply matrix.Dense, err error) {
	shrink, err := matrix.Identity(e.Y.Rows()).Add(e.Y.Mul(e.q0)).Inverse()
	if err != nil {
		return next, supply, ErrUnbounded
	}
	closed := e.completed.Mul(shrink)
	adjoint, err := Lyapunov(e.next.Mul(closed), weight)
	if err != nil {
		return next, supply, ErrUnbounded
	}
	pushed := e.next.Mul(closed.Mul(e.Y).Mul(e.completed.T()).Add(e.free))
	next = adjoint.Mul(pushed)
	return next.Scale(2), pushed.T().Mul(next).Scale(-1), nil
}
