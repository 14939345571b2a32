package synthesis

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// lqg holds the two Riccati solutions of a plant's linear-quadratic-Gaussian problem.
type lqg struct{ control, filter statespace.Regulator }

const leastCaution = 1e-6

// cautions are those that a search tries, in this order.
var cautions = []float64{leastCaution, 1e-3, 1, 1e3}

// solveLQG solves the problem from d to z for a plant without units. The caution is a further weight on
// every input, and noise on every sensor. A little of both on every state keeps the problem regular.
func solveLQG(g lti.Plant, caution float64) (lqg, error) {
	weigh := func(c matrix.Dense) matrix.Dense {
		n := g.A.Rows()
		return c.T().Mul(c).
			Add(matrix.BlockDiag(matrix.Identity(n).Scale(leastCaution), matrix.Identity(c.Cols()-n).Scale(caution)))
	}
	control, err := statespace.Regulate(g.A, g.Bu, weigh(matrix.HStack(g.Cz, g.Dzu)))
	if err != nil {
		return lqg{}, err
	}
	filter, err := statespace.Regulate(g.A.T(), g.Cy.T(), weigh(matrix.HStack(g.Bd.T(), g.Dyd.T())))
	if err != nil {
		return lqg{}, err
	}
	return lqg{control, filter}, nil
}

// lqgController returns the regulator fed by the Kalman filter, which uses the present measurement.
func lqgController(g lti.Plant, caution float64) (lti.System, error) {
	l, err := solveLQG(g, caution)
	if err != nil {
		return lti.System{}, err
	}
	gains, err := statespace.ObserverOf(l.filter, g.Cy)
	if err != nil {
		return lti.System{}, err
	}
	return gains.Controller(g, l.control.Gain), nil
}

// precondition changes s's units so that the unknowns of a synthesis at the rate ρ are near one:
// they resemble the two Riccati solutions, which the new coordinates make equal and diagonal.
// It also scales d to a gain near one, and returns that diagonal.
func (s scaled) precondition(rho float64) (_ scaled, diagonal []float64, _ error) {
	l, err := solveLQG(atRate(s.Plant, rho), leastCaution)
	if err != nil {
		return scaled{}, nil, err
	}
	size := statespace.Hankel(l.filter.Cost, l.control.Cost) + s.Dzd.Norm()
	if !(size > 0) {
		size = 1
	}
	spread := l.filter.Cost.Scale(1 / (size * size))
	basis, diagonal, err := statespace.Contragredient(spread, l.control.Cost)
	if err != nil {
		return scaled{}, nil, err
	}
	s.Plant = basis.Plant(s.Plant)
	s.Bd, s.Dzd, s.Dyd = s.Bd.Scale(1/size), s.Dzd.Scale(1/size), s.Dyd.Scale(1/size)
	return s.whitened(diagonal), diagonal, nil
}
