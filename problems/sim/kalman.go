package sim

import (
	"cmp"
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// kalman is the time-varying Kalman filter of the nominal MPC. It takes the initial error and d
// for white noise with their bounds as standard deviations, and p for noise that moves the state
// as much as d does. It estimates [x; noise], since one step's noise reaches both y and the next x.
type kalman struct {
	// The plant is x⁺ = next·[x; noise] + bu·u, y = sensed·[x; noise], with noise of unit covariance.
	next, sensed, bu matrix.Dense
	mean, covariance matrix.Dense
}

func newKalman(p *spec.Problem) *kalman {
	g, peak, spread := p.Discrete(), peaks(p), matrix.Diagonal(p.Initial.Error...)
	deviation := cmp.Or(g.Bd.Mul(peak).Norm(), spread.Norm(), 1) / cmp.Or(g.Bp.Norm(), 1)
	k := &kalman{
		next:   matrix.HStack(g.A, g.Bd.Mul(peak), g.Bp.Scale(deviation)),
		sensed: matrix.HStack(g.Cy, g.Dyd.Mul(peak), g.Dyp.Scale(deviation)), bu: g.Bu,
	}
	k.expect(matrix.Column(p.Initial.Estimate...), spread.Mul(spread))
	return k
}

// expect starts a step from the state's mean and covariance.
func (k *kalman) expect(x, covariance matrix.Dense) {
	noises := k.next.Cols() - x.Rows()
	k.mean, k.covariance = matrix.VStack(x, matrix.Zeros(noises, 1)), matrix.BlockDiag(covariance, matrix.Identity(noises))
}

// measure returns the estimate of the present state.
func (k *kalman) measure(y []float64) (matrix.Dense, error) {
	cross := k.sensed.Mul(k.covariance)
	// Lifting lets sensors be exact and redundant.
	gain, err := statespace.Lift(cross.Mul(k.sensed.T()), roundOff).Solve(cross)
	if err != nil {
		return matrix.Dense{}, fmt.Errorf("the nominal MPC's observer has broken down: %w", err)
	}
	k.mean = k.mean.Add(gain.T().Mul(matrix.Column(y...).Sub(k.sensed.Mul(k.mean))))
	k.covariance = k.covariance.Sub(gain.T().Mul(cross)).Sym()
	return k.mean.SliceRows(0, k.next.Rows()), nil
}

// advance ends the step under the input u.
func (k *kalman) advance(u []float64) {
	k.expect(k.next.Mul(k.mean).Add(k.bu.Mul(matrix.Column(u...))), k.next.Mul(k.covariance).Mul(k.next.T()))
}
