package statespace

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Basis is a change of coordinates x = T·x̃.
type Basis struct{ T, Inverse matrix.Dense }

// maxInverseError bounds how far a basis times its computed inverse may be from the identity,
// and with it the round-off that changing coordinates brings into a system.
const maxInverseError = 1e-9

// NewBasis returns the basis t of a state of the given order. It fails unless t can be inverted accurately.
func NewBasis(t matrix.Dense, order int) (Basis, error) {
	if t.Rows() != order || t.Cols() != order {
		return Basis{}, fmt.Errorf("a basis is %d×%d, but the system has %d states", t.Rows(), t.Cols(), order)
	}
	// Evening out the rows, which are in the user's units, lets the pivoting work.
	units := make([]float64, order)
	for i := range units {
		units[i] = PowerOfTwo(t.SliceRows(i, i+1).MaxAbs())
	}
	even := DiagonalBasis(units).Inverse
	inverse, err := even.Mul(t).Solve(even)
	if err != nil || !(inverseError(inverse, t) <= maxInverseError) {
		return Basis{}, errors.New("a basis is singular, or nearly so")
	}
	return Basis{T: t, Inverse: inverse}, nil
}

// inverseError returns how far inverse·t is from the identity. It is at least the round-off that
// the product's terms allow, since those can cancel exactly here and yet not in T⁻¹AT.
func inverseError(inverse, t matrix.Dense) float64 {
	terms := inverse.Abs().Mul(t.Abs()).MaxAbs()
	return max(inverse.Mul(t).Sub(matrix.Identity(t.Rows())).MaxAbs(), 0x1p-53*terms)
}

// Then returns the basis that changes coordinates by b and then by c.
func (b Basis) Then(c Basis) Basis { return Basis{b.T.Mul(c.T), c.Inverse.Mul(b.Inverse)} }

// System returns s in the new coordinates.
func (b Basis) System(s lti.System) lti.System {
	return lti.System{A: b.Inverse.Mul(s.A).Mul(b.T), B: b.Inverse.Mul(s.B), C: s.C.Mul(b.T), D: s.D}
}

// Plant returns g in the new coordinates.
func (b Basis) Plant(g lti.Plant) lti.Plant {
	g.A = b.Inverse.Mul(g.A).Mul(b.T)
	g.Bp, g.Bd, g.Bu = b.Inverse.Mul(g.Bp), b.Inverse.Mul(g.Bd), b.Inverse.Mul(g.Bu)
	g.Cq, g.Cz, g.Cy = g.Cq.Mul(b.T), g.Cz.Mul(b.T), g.Cy.Mul(b.T)
	return g
}

// Balance returns coordinates in which a stable system's Gramians are equal and diagonal.
// Every state counts as reachable and observable to at least the given share of the largest
// Hankel singular value, so the system need not be minimal.
func Balance(s lti.System, share float64) (Basis, error) {
	reach, observe, err := gramians(s, 0)
	if err != nil {
		return Basis{}, err
	}
	scaling, size := evenDiagonals(reach, observe)
	// A larger share makes the Gramians definite where round-off has spoilt them.
	for floor := share; ; floor *= 100 {
		reach, observe, err = gramians(scaling.System(s), floor*size)
		if err != nil {
			return Basis{}, err
		}
		basis, _, err := Contragredient(reach, observe)
		if err == nil {
			return scaling.Then(basis), nil
		}
		if !(0 < floor && floor < 1) {
			return Basis{}, err
		}
	}
}

// gramians returns both Gramians, with floor·I added to the matrices that drive them.
func gramians(s lti.System, floor float64) (reach, observe matrix.Dense, err error) {
	extra := matrix.Identity(s.Order()).Scale(floor)
	reach, err = Lyapunov(s.A.T(), s.B.Mul(s.B.T()).Add(extra))
	if err != nil {
		return reach, observe, err
	}
	observe, err = Lyapunov(s.A, s.C.T().Mul(s.C).Add(extra))
	return reach, observe, err
}

// evenDiagonals returns the diagonal scaling that gives two Gramians the same diagonal, and a
// measure of their size that no change of coordinates affects.
func evenDiagonals(reach, observe matrix.Dense) (Basis, float64) {
	size := Hankel(reach, observe)
	if !(size > 0) {
		size = 1
	}
	t := make([]float64, reach.Rows())
	for i := range t {
		r, o := reach.At(i, i), observe.At(i, i)
		switch {
		case r*o > 1e-12*size*size:
			t[i] = math.Sqrt(math.Sqrt(r / o))
		case r > 0 && (o <= 0 || r/size >= o/size):
			// The state is next to unobservable or unreachable, so one Gramian sets its scale.
			t[i] = math.Sqrt(r / size)
		case o > 0:
			t[i] = math.Sqrt(size / o)
		default:
			t[i] = 1
		}
	}
	return DiagonalBasis(t), size
}

// DiagonalBasis returns the basis that measures state i in the positive unit t[i].
func DiagonalBasis(t []float64) Basis {
	b := Basis{matrix.Diagonal(t...), matrix.Diagonal(t...)}
	for i, v := range t {
		b.Inverse.Set(i, i, 1/v)
	}
	return b
}

// Hankel returns the root of the sum of the squared Hankel singular values that two Gramians give.
func Hankel(reach, observe matrix.Dense) float64 {
	sum := 0.0
	for k, v := range reach.Data() {
		sum += v * observe.Data()[k]
	}
	return math.Sqrt(max(sum, 0))
}

// Contragredient returns the basis that turns two positive definite Gramians into the same
// diagonal matrix, and that diagonal, which descends.
func Contragredient(reach, observe matrix.Dense) (Basis, []float64, error) {
	r, err := reach.Cholesky()
	if err != nil {
		return Basis{}, nil, err
	}
	o, err := observe.Cholesky()
	if err != nil {
		return Basis{}, nil, err
	}
	u, values, v := o.Mul(r.T()).SVD()
	roots := make([]float64, len(values))
	for i, sigma := range values {
		roots[i] = 1 / math.Sqrt(sigma)
	}
	root := matrix.Diagonal(roots...)
	return Basis{r.T().Mul(v).Mul(root), root.Mul(u.T()).Mul(o)}, values, nil
}

// Lift returns a positive semidefinite matrix with its diagonal raised by the given share,
// and ones where the diagonal is zero, which makes it definite in any units.
func Lift(m matrix.Dense, share float64) matrix.Dense {
	m = m.Sym()
	for i := range m.Rows() {
		if v := m.At(i, i); v > 0 {
			m.Set(i, i, v*(1+share))
		} else {
			m.Set(i, i, 1)
		}
	}
	return m
}

// PowerOfTwo returns the power of two nearest to v, by which scaling is exact,
// or 1 if v is not positive and finite.
func PowerOfTwo(v float64) float64 {
	if !(v > 0 && v < math.MaxFloat64/2) {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(v)))
}

// Root returns a matrix L with L'L = m, for a positive semidefinite m in any units.
// It has as many rows as m has eigenvalues above round-off.
func Root(m matrix.Dense) matrix.Dense {
	units := make([]float64, m.Rows())
	for i := range units {
		units[i] = PowerOfTwo(math.Sqrt(m.At(i, i)))
	}
	scaling := DiagonalBasis(units)
	values, vectors := scaling.Inverse.Mul(m.Sym()).Mul(scaling.Inverse).SymEigen()
	root := matrix.Zeros(0, m.Cols())
	for k, v := range values {
		if v > 1e-14 {
			root = matrix.VStack(root, vectors.SliceCols(k, k+1).T().Scale(math.Sqrt(v)))
		}
	}
	return root.Mul(scaling.T)
}
