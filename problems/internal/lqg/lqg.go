package lqg

import (
	"cmp"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Control changes the user's stage cost, whose size is one: it adds weights on the constraints, on q,
// on the states and on the inputs, and multiplies that on the inputs.
type Control struct{ Limits, Q, States, Inputs, InputFactor float64 }

// Noise changes the stated noise, whose size is one: it multiplies p as a noise, and adds noise to
// the inputs, the states and the sensors.
type Noise struct{ P, Inputs, States, Sensors float64 }

// Least is the weight or noise that keeps a Riccati equation regular.
const Least = 1e-7

// unitGram returns the Gram matrix of the rows, scaled to a trace of one.
func unitGram(rows matrix.Dense) matrix.Dense {
	return statespace.Gram(rows).Scale(1 / cmp.Or(statespace.Squares(rows), 1))
}

func (p *Plant) regulator(c Control) (matrix.Dense, error) {
	g, n := p.G, p.G.Sizes()
	weight := statespace.Gram(p.Cost.Mul(statespace.TwoLevels(n.X, 1, n.U, math.Sqrt(c.InputFactor)))).
		Add(unitGram(matrix.HStack(g.Cz, g.Dzu)).Scale(c.Limits)).
		Add(unitGram(matrix.HStack(g.Cq, g.Dqu)).Scale(c.Q)).
		Add(statespace.TwoLevels(n.X, c.States, n.U, c.Inputs))
	r, err := statespace.Regulate(g.A, g.Bu, weight)
	return r.Gain, err
}

// Regulators returns state feedbacks in the user's units: the LQR for the user's Q and R, and then
// gentler ones. It is empty if the plant is not stabilisable.
func (p *Plant) Regulators() []matrix.Dense {
	var gains []matrix.Dense
	for _, c := range []Control{{InputFactor: 1}, {Inputs: 1e-3, InputFactor: 30}, {Inputs: 0.3, InputFactor: 1000}} {
		// Q may leave a mode free, and R an input.
		for _, floor := range []float64{0, Least / 100, Least, 1e-4} {
			regular := c
			regular.States, regular.Inputs = floor, c.Inputs+floor
			f, err := p.regulator(regular)
			if err == nil && p.G.A.Add(p.G.Bu.Mul(f)).SpectralRadius() < 1-1e-7 {
				gains = append(gains, p.U.T.Mul(f).Mul(p.X.Inverse))
				break
			}
		}
	}
	return gains
}

// Filter returns the Kalman filter whose poles are within the rate, given the sizes of p.
func (p *Plant) Filter(change Noise, sizes []float64, rate float64) (statespace.Gains, error) {
	g, n := p.G, p.G.Sizes()
	inState := func(b matrix.Dense) matrix.Dense { return matrix.VStack(b, matrix.Zeros(n.Y, b.Cols())) }
	stated := matrix.HStack(matrix.VStack(g.Bd, g.Dyd),
		matrix.VStack(g.Bp, g.Dyp).Mul(matrix.Diagonal(sizes...)).Scale(change.P),
		inState(p.Box).Scale(1/float64(p.Model.Problem.MPC.Horizon+10)))
	covariance := unitGram(stated.T()).
		Add(unitGram(inState(g.Bu).T()).Scale(change.Inputs)).
		Add(statespace.TwoLevels(n.X, change.States, n.Y, change.Sensors))
	gains, err := statespace.Kalman(g.A.Scale(1/rate), g.Cy, covariance)
	gains.Prediction = gains.Prediction.Scale(rate)
	return gains, err
}

// Controller returns the LQG controller, in the plant's units, given the sizes of p.
func (p *Plant) Controller(c Control, change Noise, sizes []float64) (lti.System, error) {
	f, err := p.regulator(c)
	if err != nil {
		return lti.System{}, err
	}
	gains, err := p.Filter(change, sizes, 1)
	if err != nil {
		return lti.System{}, err
	}
	return gains.Controller(p.G, f), nil
}

// FilterForUser is Filter, in the user's units.
func (p *Plant) FilterForUser(change Noise, sizes []float64, rate float64) (statespace.Gains, error) {
	gains, err := p.Filter(change, sizes, rate)
	if err != nil {
		return gains, err
	}
	forUser := func(m matrix.Dense) matrix.Dense { return p.X.T.Mul(m).Mul(p.Y.Inverse) }
	return statespace.Gains{Correction: forUser(gains.Correction), Prediction: forUser(gains.Prediction)}, nil
}

// Prepare returns a model's plant and its Regulators. A model with outputs first gets its aims,
// and the units that suit them.
func Prepare(m *scheme.Model) (*scheme.Model, *Plant, []matrix.Dense, error) {
	plant, err := NewPlant(m)
	if err != nil {
		return nil, nil, nil, err
	}
	regulators := plant.Regulators()
	if !m.Tracks() || len(regulators) == 0 {
		return m, plant, regulators, nil
	}
	l, err := m.Predict(lti.System{}, regulators[0]).Open(0)
	if err != nil {
		return nil, nil, nil, err
	}
	m = m.WithAims(l)
	m = m.WithUnits(m.Units())
	plant, err = NewPlant(m)
	if err != nil {
		return nil, nil, nil, err
	}
	return m, plant, plant.Regulators(), nil
}

// SteadyStates returns the matrix that gives a problem's steady [x; u] from its set points, all counted
// from the operating point. It is zero if the plant is not stabilisable.
func SteadyStates(p *spec.Problem) matrix.Dense {
	n := p.Plant.Sizes()
	steady := matrix.Zeros(n.X+n.U, len(p.Outputs))
	if len(p.Outputs) == 0 {
		return steady
	}
	m, _, regulators, err := Prepare(scheme.NewModel(p, scheme.Uncertified))
	if err != nil || len(regulators) == 0 {
		return steady
	}
	l, err := m.Predict(lti.System{}, regulators[0]).Open(0)
	if err != nil {
		return steady
	}
	all := scheme.SteadyStates(l)
	return matrix.VStack(all.SliceRows(0, n.X), all.SliceRows(all.Rows()-n.U, all.Rows()))
}
