package tuning

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Sensitivity says how much each direction in a controller's matrix [A B; C D] matters in the
// closed loop. Both parts are positive definite, and neither depends on the user's units.
type Sensitivity struct {
	// excitation is the covariance of the controller's inputs [κ; y] when p and w are noise.
	excitation matrix.Dense
	// effect is the energy that its outputs [κ⁺; u] put into z and q.
	effect matrix.Dense
}

// NewSensitivity returns the sensitivity with the given parts, which need only be semidefinite.
func NewSensitivity(excitation, effect matrix.Dense) Sensitivity {
	const lift = 1e-6
	return Sensitivity{statespace.Lift(excitation, lift), statespace.Lift(effect, lift)}
}

// sensitivityOf measures the loop with k at the rate, and in the units, of its certificate.
func sensitivityOf(k lti.System, r *analysis.Solution) (Sensitivity, error) {
	g, order := r.Problem.Plant, k.Order()
	n := g.Sizes()
	a, _, _ := r.Storage()
	inner := a.System(matrix.VStack(a.Plant.SliceRows(n.X-order, n.X).Mul(a.State), a.Y))
	reach, err := statespace.Reachability(damped(inner.A), inner.B)
	if err != nil {
		return Sensitivity{}, err
	}
	excitation := inner.C.Mul(reach).Mul(inner.C.T()).Add(inner.D.Mul(inner.D.T()))

	toUnits := r.Witness.OutputUnits(r.Problem)
	c, direct := toUnits.Mul(matrix.VStack(g.Cq, g.Cz)), toUnits.Mul(matrix.VStack(g.Dqu, g.Dzu))
	observe, err := statespace.Observability(damped(g.A.Scale(1/r.Rho)), c)
	if err != nil {
		return Sensitivity{}, err
	}
	b := matrix.HStack(matrix.Selectors(n.X-order, order)[1].T(), g.Bu).Scale(1 / r.Rho)
	direct = matrix.HStack(matrix.Zeros(direct.Rows(), order), direct)
	effect := b.T().Mul(observe).Mul(b).Add(direct.T().Mul(direct))
	if r.Problem.Gain == analysis.PeakToPeak {
		effect = effect.Scale(1 + math.Sqrt(analysis.Alpha(r.Rho)))
	}
	return NewSensitivity(excitation, effect), nil
}

// damped returns a, made stable if it is not. A certified loop can be unstable without its Δ,
// if zero is no admissible one.
func damped(a matrix.Dense) matrix.Dense {
	if pole := a.SpectralRadius(); pole > 1-1e-9 {
		return a.Scale(0.98 / pole)
	}
	return a
}

// directions returns left and right such that left·E·right changes the loop by about ‖E‖,
// for a controller of the given order.
func (s Sensitivity) directions(order int) (left, right matrix.Dense, err error) {
	inverseRoot := func(m matrix.Dense) matrix.Dense {
		if err == nil {
			m, err = m.Cholesky()
		}
		if err == nil {
			m, err = m.Inverse()
		}
		return m
	}
	// A state with next to no effect must not invite huge steps, so each counts as having
	// some in proportion to its own size.
	const leastEffect = 0.1
	own := matrix.Zeros(s.effect.Rows(), order)
	own.SetBlock(0, 0, inverseRoot(s.excitation.Slice(0, order, 0, order)).Scale(leastEffect))
	left, right = inverseRoot(s.effect.Add(own.Mul(own.T()))), inverseRoot(s.excitation).T()
	return left, right, err
}
