package statespace

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Gains define an observer of a plant's state. With the innovation ι = y − Cy·x̄, the estimate is
// x̄ + Correction·ι, and the next x̄ is A·x̄ + Bu·u + Prediction·ι.
type Gains struct {
	Correction matrix.Dense `json:"correction"`
	Prediction matrix.Dense `json:"prediction"`
}

// Kalman returns the steady Kalman filter, given the joint covariance of the noise in x⁺ and in y.
func Kalman(a, cy, noise matrix.Dense) (Gains, error) {
	dual, err := Regulate(a.T(), cy.T(), noise)
	if err != nil {
		return Gains{}, err
	}
	return ObserverOf(dual, cy)
}

// ObserverOf returns the Kalman filter, given the regulator of the dual problem.
func ObserverOf(dual Regulator, cy matrix.Dense) (Gains, error) {
	correction, err := dual.Curvature.Solve(cy.Mul(dual.Cost))
	return Gains{correction.T(), dual.Gain.T().Scale(-1)}, err
}

// Controller returns the system from y to u that applies the state feedback f to the estimate.
func (o Gains) Controller(g lti.Plant, f matrix.Dense) lti.System {
	d := f.Mul(o.Correction)
	c := f.Sub(d.Mul(g.Cy))
	return lti.System{A: g.A.Sub(o.Prediction.Mul(g.Cy)).Add(g.Bu.Mul(c)), B: g.Bu.Mul(d).Add(o.Prediction), C: c, D: d}
}
