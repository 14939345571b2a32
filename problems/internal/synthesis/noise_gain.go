package synthesis

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// penaltyExponent makes ten times the gain from sensor noise to u cost about 0.1 % of the objective.
const penaltyExponent = 5e-4

// noiseGain measures how much a controller amplifies sensor noise, whatever the user's units.
type noiseGain struct {
	plant lti.Plant
	// effort divides each input by its typical size, and noise is what those sizes make each sensor read.
	noise, effort matrix.Dense
}

// newNoiseGain returns the noiseGain for a nominal plant.
func newNoiseGain(g lti.Plant) noiseGain {
	n, h := g.Sizes(), discounted(g)
	inputs := inputUnits(h)
	m := noiseGain{
		g, matrix.Zeros(n.Y, n.Y), inverses(n.U, func(j int) []float64 { return []float64{inputs.At(j, j)} }),
	}
	for i := range n.Y {
		m.noise.Set(i, i, typical(h.A, h.Bu.Mul(inputs), row(h.Cy, i), matrix.Zeros(1, 0)))
	}
	return m
}

// penalty returns the factor that a controller's cost carries. Where z does not weigh u and the sensors
// have no noise, controllers of vastly different gains can be as good, and this prefers the lowest gain.
func (m noiseGain) penalty(k lti.System) float64 {
	g, n := m.plant, m.plant.Sizes()
	g.Bd, g.Dqd, g.Dyd = matrix.Zeros(n.X, n.Y), matrix.Zeros(n.Q, n.Y), m.noise
	g.Cz, g.Dzp, g.Dzd, g.Dzu = matrix.Zeros(n.U, n.X), matrix.Zeros(n.U, n.P), matrix.Zeros(n.U, n.Y), m.effort
	g = g.Close(k)
	// A loop may need Δ to be stable, and then carries no penalty.
	return math.Pow(math.Hypot(1, typical(g.A, g.Bd, g.Cz, g.Dzd)), penaltyExponent)
}
