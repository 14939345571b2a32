package certified

import (
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Uncertified returns the ordinary MPC of a problem, which a controller becomes once the plant has left
// its model. It plans from a Kalman filter's estimate, and only the limits on the inputs alone are hard.
func Uncertified(p *spec.Problem) (*online.Loop, error) {
	m, plant, regulators, err := lqg.Prepare(scheme.NewModel(p, scheme.Uncertified))
	if err != nil {
		return nil, err
	}
	if len(regulators) == 0 {
		return nil, errors.New("no state feedback stabilises the plant")
	}
	nominal := m.Predict(lti.System{}, regulators[0])
	l, err := nominal.Open(0)
	if err != nil {
		return nil, err
	}
	// The stated noise is no longer to be trusted, so the filter allows for more at the inputs and the states.
	change := lqg.Noise{P: 1, Inputs: 1, States: 0.1, Sensors: 1e-6}
	gains, err := plant.FilterForUser(change, plant.SizesOfP(slices.Repeat([]float64{0.1}, len(plant.Q))), 1)
	if err != nil {
		return nil, err
	}
	for _, state := range m.LastInputs() {
		clear(gains.Correction.Row(state))
		clear(gains.Prediction.Row(state))
	}
	o := m.Under(l.Feedback).Luenberger(gains)
	l.Observer = &online.Observer{Next: o.Next, Q: o.Q, State: o.State, Feedback: o.Feedback}
	for range l.Bounds {
		l.Observer.Unavoidable = append(l.Observer.Unavoidable, matrix.Zeros(o.Q.Rows(), o.State.Cols()))
	}
	drift, offset, err := nominal.Drift(gains)
	if err != nil {
		return nil, err
	}
	steps := float64(p.MPC.Horizon)
	if l.Tracking != nil {
		steps = 4 * scheme.ResponseSteps(l)
	}
	gain := -math.Expm1(-1 / max(steps, 10))
	l.Observer.Drift, l.Observer.DriftGain, l.Initial.Shift = drift, gain, make([]float64, len(l.Bounds))
	l.Observer.Rate = math.Sqrt(max(o.Error.A.SpectralRadius(), 0.5))
	if scheme.RemovesOffset(p) {
		_, measured := scheme.Measured(p)
		l.Tracking.Offset = &online.Offset{
			Next: o.Next, Error: offset, Gain: scheme.OffsetGain(p, gain), Measured: measured,
		}
	}
	return l, nil
}
