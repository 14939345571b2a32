package sim

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// plant is a problem's true plant under a scenario, counted from the operating point.
type plant struct {
	*truth.Plant
	// continuous is nil if nothing moves within a sample.
	continuous *truth.Continuous
	steps      int
}

func newPlant(p *spec.Problem, s Scenario) *plant {
	origin, g := p.Origin(), &plant{}
	x, u := difference(s.X0, origin.X), make([]float64, len(origin.U))
	if p.Initial.Input != nil {
		u = difference(p.Initial.Input, origin.U)
	}
	if p.Continuous && (!p.Held || len(p.DeadTimes) > 0) {
		g.continuous = truth.NewContinuous(p, s.Delta, x, u)
		g.Plant, g.continuous.Restless = g.continuous.Plant, s.Restless && !p.Held
	} else {
		g.Plant = truth.NewPlant(p.Discrete(), p.Multipliers(), s.Delta, x)
	}
	if p.Initial.Input != nil {
		g.FillDelays(u)
	}
	return g
}

// measure returns y, and what the dead times add to it directly, if there are any.
func (g *plant) measure(d []float64) (y, late []float64, err error) {
	if g.continuous != nil {
		return g.continuous.Measure(d)
	}
	y, err = g.Measure(d)
	return y, nil, err
}

// advance ends a step and returns p. A restless disturbance takes its next signs early, at a time that varies.
func (g *plant) advance(d, next, u []float64) ([]float64, error) {
	if g.continuous == nil {
		return g.Advance(d, u)
	}
	rows := matrix.Zeros(truth.Parts, len(d))
	g.steps++
	for k := range truth.Parts {
		copy(rows.Row(k), d)
		for i := 0; i < len(d) && g.continuous.Restless && k > 7*g.steps%truth.Parts; i++ {
			rows.Set(k, i, math.Copysign(d[i], next[i]))
		}
	}
	return g.continuous.Advance(rows, u)
}
