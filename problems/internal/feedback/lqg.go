package feedback

import (
	"cmp"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// control changes the user's stage cost, whose size is one: it adds weights on the constraints, on q,
// on the states and on the inputs, and multiplies that on the inputs.
type control struct{ limits, q, states, inputs, inputFactor float64 }

// noise changes the stated noise, whose size is one: it multiplies p as a noise, and adds noise to
// the inputs, the states and the sensors.
type noise struct{ p, inputs, states, sensors float64 }

// least is the weight or noise that keeps a Riccati equation regular.
const least = 1e-7

func gram(rows matrix.Dense) matrix.Dense { return rows.T().Mul(rows) }

// unitGram returns the Gram matrix of the rows, scaled to a trace of one.
func unitGram(rows matrix.Dense) matrix.Dense { return gram(rows).Scale(1 / cmp.Or(squares(rows), 1)) }

func twoLevels(n int, first float64, m int, second float64) matrix.Dense {
	return matrix.BlockDiag(matrix.Identity(n).Scale(first), matrix.Identity(m).Scale(second))
}

func (p *Plant) regulator(c control) (matrix.Dense, error) {
	g, n := p.g, p.g.Sizes()
	weight := gram(p.cost.Mul(twoLevels(n.X, 1, n.U, math.Sqrt(c.inputFactor)))).
		Add(unitGram(matrix.HStack(g.Cz, g.Dzu)).Scale(c.limits)).
		Add(unitGram(matrix.HStack(g.Cq, g.Dqu)).Scale(c.q)).
		Add(twoLevels(n.X, c.states, n.U, c.inputs))
	r, err := statespace.Regulate(g.A, g.Bu, weight)
	return r.Gain, err
}

// Regulators returns state feedbacks in the user's units: the LQR for the user's Q and R, and then
// gentler ones. It is empty if the plant is not stabilisable.
func (p *Plant) Regulators() []matrix.Dense {
	var gains []matrix.Dense
	for _, c := range []control{{inputFactor: 1}, {inputs: 1e-3, inputFactor: 30}, {inputs: 0.3, inputFactor: 1000}} {
		// Q may leave a mode free, and R an input.
		for _, floor := range []float64{0, least / 100, least, 1e-4} {
			regular := c
			regular.states, regular.inputs = floor, c.inputs+floor
			f, err := p.regulator(regular)
			if err == nil && p.g.A.Add(p.g.Bu.Mul(f)).SpectralRadius() < 1-1e-7 {
				gains = append(gains, p.u.T.Mul(f).Mul(p.x.Inverse))
				break
			}
		}
	}
	return gains
}

// filter returns the Kalman filter whose poles are within the rate, given the sizes of p.
func (p *Plant) filter(change noise, sizes []float64, rate float64) (statespace.Gains, error) {
	g, n := p.g, p.g.Sizes()
	inState := func(b matrix.Dense) matrix.Dense { return matrix.VStack(b, matrix.Zeros(n.Y, b.Cols())) }
	stated := matrix.HStack(matrix.VStack(g.Bd, g.Dyd), matrix.VStack(g.Bp, g.Dyp).Mul(matrix.Diagonal(sizes...)).Scale(change.p),
		inState(p.box).Scale(1/float64(p.model.Problem.MPC.Horizon+10)))
	covariance := unitGram(stated.T()).
		Add(unitGram(inState(g.Bu).T()).Scale(change.inputs)).
		Add(twoLevels(n.X, change.states, n.Y, change.sensors))
	gains, err := statespace.Kalman(g.A.Scale(1/rate), g.Cy, covariance)
	gains.Prediction = gains.Prediction.Scale(rate)
	return gains, err
}

// The variants of LQG that a tuning starts from. The first of each is the user's own.
var (
	controls = []control{
		{states: least, inputs: least, inputFactor: 1},
		{limits: 1, states: 1e-4, inputs: 1e-4, inputFactor: 1},
		{states: 1e-4, inputs: 1e-2, inputFactor: 30},
		{limits: 100, q: 10, states: 1e-2, inputs: 1e-2, inputFactor: 1},
		{q: 10, states: 1e-2, inputs: 1, inputFactor: 1000},
		{states: 1e-2, inputs: 1e-5, inputFactor: 0.03},
	}
	noises = []noise{
		{p: 1, inputs: 1e-6, states: least, sensors: least},
		{p: 0.1, inputs: 1e-3, states: 1e-5, sensors: 1e-4},
		{p: 3, inputs: 3, states: 1e-2, sensors: 1e-3},
		{p: 1, inputs: 1e-2, states: 1e-3, sensors: 30},
	}
)

func (p *Plant) lqg(c control, change noise, sizes []float64) (lti.System, error) {
	f, err := p.regulator(c)
	if err != nil {
		return lti.System{}, err
	}
	gains, err := p.filter(change, sizes, 1)
	if err != nil {
		return lti.System{}, err
	}
	return gains.Controller(p.g, f), nil
}
