package design

import (
	"context"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
)

// tune improves a robust controller, unless the user gave it, together with each tube's rate, scale
// and weights, for the merit of the whole design. It returns the best rating it meets.
func (d *designer) tune(ctx context.Context, feedback *synthesis.Result) (*rating, error) {
	const (
		// effort is the work that all rounds may take together, as analysis.Problem.Effort counts it.
		effort     = 30000
		rounds     = 4
		worthwhile = 3e-4
	)
	horizon := d.problem.MPC.Horizon
	j := &judge{designer: d, tail: min(scheme.DecaySteps(feedback.Rho, 0.05), 2*horizon+50), modestQ: d.modestQ()}
	best, err := j.rate(ctx, layout{feedback.Controller, d.sameTubes(feedback)}, true)
	if err != nil {
		return nil, err
	}
	each := float64(len(best.tubes)) * (feedback.Problem.Effort() + float64(horizon+j.tail)/20)
	budget := int(min(max(effort/each/rounds, 15), 150))
	for round := range rounds {
		start := j.reprice(best)
		if round == 2 && d.problem.Controller == nil {
			start.controller = tuning.Extend(start.controller, feedback.Rho)
		}
		next, err := j.descend(ctx, start, *feedback.Problem.Tube, budget)
		if err := analysis.Fatal(err); err != nil {
			return nil, err
		}
		// More states must earn their keep.
		gain := 0.0
		if err == nil {
			gain = best.merit - next.merit - worthwhile*float64(next.controller.Order()-best.controller.Order())
		}
		if gain > 0 {
			best = next
		} else if round == 2 {
			break
		}
	}
	if d.problem.Controller != nil {
		return best, nil
	}
	return j.simplest(ctx, best, *feedback.Problem.Tube, worthwhile)
}

// simplest returns the rating of the least order to which r's controller can be cut, at a loss of
// merit within tolerance.
func (j *judge) simplest(ctx context.Context, r *rating, overall analysis.Tube, tolerance float64) (*rating, error) {
	whole, err := j.overall(ctx, r.layout, overall)
	if err != nil {
		return r, analysis.Fatal(err)
	}
	k, err := tuning.Balance(r.controller, whole)
	best := r
	for order := k.Order() - 1; order >= 0 && err == nil; order-- {
		cut, err := j.rate(ctx, layout{tuning.Truncate(k, order), r.settings}, false)
		if err != nil || cut.merit > r.merit+tolerance {
			return best, analysis.Fatal(err)
		}
		best = cut
	}
	return best, nil
}

// coordinates maps a vector to a layout: first the controller's chart, if it is free, and then for
// each tube its rate and the logarithms of the factors on its scale and on all weights but the first.
type coordinates struct {
	center    layout
	chart     tuning.Chart
	leastRate float64
	// scales is 1 if the scale matters, and weights counts the weights that do.
	scales, weights int
}

func (c coordinates) perTube() int { return 1 + c.scales + c.weights }

func (c coordinates) start() []float64 {
	x := make([]float64, c.chart.Size()+c.perTube()*len(c.center.settings))
	for i, s := range c.center.settings {
		x[c.chart.Size()+i*c.perTube()] = tuning.RateCoordinate(c.leastRate, s.rho)
	}
	return x
}

func (c coordinates) at(x []float64) layout {
	at := layout{c.center.controller, slices.Clone(c.center.settings)}
	if c.chart.Size() > 0 {
		at.controller = c.chart.At(x)
	}
	for i := range at.settings {
		s, own := &at.settings[i], x[c.chart.Size()+i*c.perTube():]
		s.rho, s.Weights = tuning.Rate(c.leastRate, own[0]), slices.Clone(s.Weights)
		if c.scales > 0 {
			s.Scale *= math.Exp(tubeStride * own[1])
		}
		for k := range c.weights {
			s.Weights[1+k] *= math.Exp(tubeStride * own[1+c.scales+k])
		}
	}
	return at
}

// tubeStride makes a unit step in a scale or weight matter about as much as one in the controller.
const tubeStride = 2

// moved lists the tubes that differ between two points.
func (c coordinates) moved(x, y []float64) []int {
	var tubes []int
	for i := range c.center.settings {
		from := c.chart.Size() + i*c.perTube()
		if !slices.Equal(x[:c.chart.Size()], y[:c.chart.Size()]) || !slices.Equal(x[from:from+c.perTube()], y[from:from+c.perTube()]) {
			tubes = append(tubes, i)
		}
	}
	return tubes
}

// descend runs one descent from a layout. The overall analysis gives the controller its chart.
func (j *judge) descend(ctx context.Context, start layout, overall analysis.Tube, budget int) (*rating, error) {
	c := coordinates{center: start, leastRate: analysis.MinRate(j.problem.Multipliers()), weights: max(len(overall.Weights)-1, 0)}
	if j.problem.Disturbance.Peak > 0 && len(j.modestQ) > 0 {
		c.scales = 1
	}
	if j.problem.Controller == nil {
		whole, err := j.overall(ctx, start, overall)
		if err != nil {
			return nil, err
		}
		if c.chart, err = tuning.NewChart(start.controller, whole); err != nil {
			c.chart = tuning.Chart{}
		}
	}
	var best *rating
	descent := tuning.Descent{Budget: budget, Patience: 10, Tolerance: 3e-4, F: func(x []float64) (tuning.Sample, error) {
		r, err := j.rate(ctx, c.at(x), false)
		if err != nil {
			return tuning.Sample{Value: math.Inf(1)}, analysis.Fatal(err)
		}
		if best == nil || r.merit < best.merit {
			best = r
			if r.relaxed.Excess > 1e-6 {
				j.progress("tuning towards a feasible plan", 0)
			} else {
				j.progress("tuning for the predicted cost", r.relaxed.Cost)
			}
		}
		return tuning.Sample{Value: r.merit, Gradient: func() []float64 {
			return tuning.Differences(x, func(y []float64) (float64, error) {
				draft, err := j.follow(r, c.at(y), c.moved(x, y))
				if err != nil {
					return 0, err
				}
				return j.predict(r, draft)
			})
		}}, nil
	}}
	if err := descent.Run(c.start()); err != nil {
		return nil, err
	}
	if best == nil {
		return nil, analysis.ErrNotCertified
	}
	return best, nil
}
