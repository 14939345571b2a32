package synthesis

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

var errRiccati = fmt.Errorf("%w: a Riccati equation of the plant is too ill-conditioned to solve", analysis.ErrNotCertified)

// lqg holds the two Riccati solutions of a plant's linear-quadratic-Gaussian problem.
type lqg struct{ control, filter statespace.Regulator }

// solveLQG solves the problem from d to z for a plant without units. A small weight on every
// state and input, and a little noise on every state and sensor, keep it regular.
func solveLQG(g lti.Plant) (lqg, error) {
	weigh := func(c matrix.Dense) matrix.Dense { return c.T().Mul(c).Add(matrix.Identity(c.Cols()).Scale(1e-6)) }
	control, err := statespace.Regulate(g.A, g.Bu, weigh(matrix.HStack(g.Cz, g.Dzu)))
	if err != nil {
		return lqg{}, errRiccati
	}
	filter, err := statespace.Regulate(g.A.T(), g.Cy.T(), weigh(matrix.HStack(g.Bd.T(), g.Dyd.T())))
	if err != nil {
		return lqg{}, errRiccati
	}
	return lqg{control, filter}, nil
}

// controller returns the regulator fed by the Kalman filter, which uses the present measurement.
func (l lqg) controller(g lti.Plant) (lti.System, error) {
	correction, err := l.filter.Curvature.Solve(g.Cy.Mul(l.filter.Cost))
	if err != nil {
		return lti.System{}, errRiccati
	}
	d := l.control.Gain.Mul(correction.T())
	c := l.control.Gain.Sub(d.Mul(g.Cy))
	return lti.System{
		A: g.A.Add(l.filter.Gain.T().Mul(g.Cy)).Add(g.Bu.Mul(c)),
		B: g.Bu.Mul(d).Sub(l.filter.Gain.T()),
		C: c, D: d,
	}, nil
}

// precondition changes s's units so that the unknowns of a synthesis at the rate ρ are near one:
// they resemble the two Riccati solutions, which the new coordinates make equal and diagonal.
// It also scales d, and returns the factor that this puts on the gain.
func (s scaled) precondition(rho float64) (scaled, float64, error) {
	l, err := solveLQG(atRate(s.Plant, rho))
	if err != nil {
		return scaled{}, 0, err
	}
	size := statespace.Hankel(l.filter.Cost, l.control.Cost) + s.Dzd.Norm()
	if !(size > 0) {
		size = 1
	}
	spread := l.filter.Cost.Scale(1 / (size * size))
	basis, _, err := statespace.Contragredient(spread, l.control.Cost)
	if err != nil {
		return scaled{}, 0, fmt.Errorf("%w: %w", analysis.ErrNotCertified, err)
	}
	n := s.Sizes()
	s.Plant = basis.Plant(s.Plant)
	s.Bd, s.Dzd, s.Dyd = s.Bd.Scale(1/size), s.Dzd.Scale(1/size), s.Dyd.Scale(1/size)
	return s.rescale(
		inverses(n.U, func(j int) []float64 { return []float64{math.Sqrt(l.control.Curvature.At(j, j))} }),
		inverses(n.Y, func(i int) []float64 { return []float64{math.Sqrt(l.filter.Curvature.At(i, i)) / size} }),
	), 1 / size, nil
}
