package feedback

import (
	"context"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// candidate is a controller, in the plant's units, with a setting that its tubes share.
type candidate struct {
	k lti.System
	Setting
	// pole is that of the filters whose pole the user has left open.
	pole float64

	response *response
	gain     *gain
	merit    *merit
}

func (t *tuner) blocks(pole float64) []iqc.Multiplier {
	blocks, _ := analysis.WithPole(t.Model.Blocks, pole)
	return blocks
}

// withController returns c for another controller, not yet rated, or nil if that does not stabilise the plant.
func (t *tuner) withController(c candidate, k lti.System) *candidate {
	f := t.frame(k.Order())
	loop := f.close(k)
	span := squarings(loop.Slice(0, f.n.X, 0, f.n.X), mostSquarings)
	c.k, c.response, c.gain, c.merit = k, t.respond(f, loop, min(span, mostSquarings)), nil, nil
	if c.response == nil {
		return nil
	}
	return &c
}

// rated returns c with its gain and merit, or nil if its setting proves nothing.
func (t *tuner) rated(c candidate, p *prices) *candidate {
	if len(t.Model.Blocks) > 0 {
		c.gain = newGain(c.response.f, c.response.loop, t.blocks(c.pole), c.Setting, t.noise)
		if c.gain == nil {
			return nil
		}
	}
	c.merit = t.rate(p, c.response, c.gain)
	if math.IsNaN(c.merit.value) {
		return nil
	}
	return &c
}

// better returns the candidate with the lower merit, or a if they are as good. Either may be nil.
func better(a, b *candidate) *candidate {
	if a == nil || b != nil && b.merit.value < a.merit.value {
		return b
	}
	return a
}

// descent is a search around a rated candidate. Its coordinates are those of the controller's chart,
// if there is one, and then with Δ the rate's, and the logarithms of factors on the weights and sizes.
type descent struct {
	*tuner
	prices *prices
	center *candidate
	chart  tuning.Chart
	// unit is the change in merit that counts as one.
	unit float64
}

// stride makes a unit step in a weight or size matter about as much as one in the controller.
const stride = 2

func (d *descent) leastRate() float64 { return max(analysis.MinRate(d.Model.Blocks), 0.05) }

func (d *descent) start() []float64 {
	x := make([]float64, d.chart.Size())
	if d.center.gain == nil {
		return x
	}
	x = append(x, tuning.RateCoordinate(d.leastRate(), d.center.Rho))
	return append(x, make([]float64, len(d.center.Weights)+len(d.center.Shapes))...)
}

func (d *descent) at(x []float64, span int) *candidate {
	c := *d.center
	if d.chart.Size() > 0 {
		c.k = d.chart.At(x)
		c.response = d.respond(c.response.f, c.response.f.close(c.k), span)
		if c.response == nil {
			return nil
		}
	}
	if own := x[d.chart.Size():]; len(own) > 0 {
		c.Setting = Setting{tuning.Rate(d.leastRate(), own[0]), slices.Clone(c.Weights), slices.Clone(c.Shapes)}
		for j := range c.Weights {
			c.Weights[j] *= math.Exp(stride * own[1+j])
		}
		for b := range c.Shapes {
			c.Shapes[b] = c.Shapes[b].Scale(math.Exp(stride * own[1+len(c.Weights)+b]))
		}
	}
	return d.rated(c, d.prices)
}

func (d *descent) gradient(x []float64, c *candidate) []float64 {
	m, ofLoop := c.merit, matrix.Zeros(c.response.loop.Dims())
	var own []float64
	if c.gain != nil {
		s, err := c.gain.addGradient(ofLoop, m.gammas, m.spread)
		if err != nil {
			return make([]float64, len(x))
		}
		own = append(own, (s.rho+m.rho)*2*x[d.chart.Size()]*(1-c.Rho))
		for j, slope := range s.weights {
			own = append(own, stride*(slope+m.weights[j]))
		}
		for _, slope := range s.sizes {
			own = append(own, stride*slope)
		}
	}
	if d.chart.Size() > 0 {
		c.response.addGradient(ofLoop, m.shares, m.expected)
		own = append(d.chart.Gradient(c.response.f.ofController(ofLoop)), own...)
	}
	for i := range own {
		own[i] /= d.unit
	}
	return own
}

// run returns the best candidate that about the given number of evaluations find.
func (d *descent) run(ctx context.Context, evaluations int, tolerance float64) (*candidate, error) {
	best, n := d.center, d.center.response.f.n.X
	// A descent may make the loop up to twice as slow.
	span := min(squarings(best.response.loop.Slice(0, n, 0, n), mostSquarings)+1, mostSquarings)
	search := tuning.Descent{Budget: evaluations, Patience: 5, Tolerance: tolerance}
	search.F = func(x []float64) (tuning.Sample, error) {
		c := d.at(x, span)
		if c == nil {
			return tuning.Sample{Value: math.Inf(1)}, ctx.Err()
		}
		best = better(best, c)
		return tuning.Sample{Value: c.merit.value / d.unit, Gradient: func() []float64 {
			return d.gradient(x, c)
		}}, ctx.Err()
	}
	if x := d.start(); len(x) > 0 {
		err := search.Run(x)
		return best, err
	}
	return best, nil
}
