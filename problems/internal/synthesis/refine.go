package synthesis

import (
	"context"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// chart gives coordinates to the controllers and rates around a result, in which a unit step
// changes the loop by about as much in any direction.
type chart struct {
	center, left, right matrix.Dense
	order               int
	// leastRate is the bound on ρ, if ρ is a coordinate, and otherwise 1.
	leastRate float64
}

// newChart returns the chart around r, and r's coordinates in it.
func newChart(r *Result) (chart, []float64, error) {
	s, err := sensitivityOf(r)
	if err != nil {
		return chart{}, nil, err
	}
	c := chart{center: join(r.Controller), order: r.Controller.Order(), leastRate: 1}
	if c.left, c.right, err = s.directions(c.order); err != nil {
		return chart{}, nil, err
	}
	x := make([]float64, len(c.center.Data()))
	if r.Problem.Gain == analysis.PeakToPeak {
		// The rate's slope vanishes at its bound, so start just off it.
		c.leastRate = analysis.MinRate(r.Problem.Blocks)
		x = append(x, max(0.05, math.Sqrt(math.Log((1-c.leastRate)/(1-r.Rho)))))
	}
	return c, x, nil
}

// at returns the controller and the rate at x. The rate is 1 − (1 − leastRate)·exp(−v²) for the
// last coordinate v, which keeps it in range without a constraint.
func (c chart) at(x []float64) (lti.System, float64) {
	rows, cols := c.center.Dims()
	k := split(c.center.Add(c.left.Mul(matrix.New(rows, cols, x[:rows*cols])).Mul(c.right)), c.order)
	if c.leastRate == 1 {
		return k, 1
	}
	v := x[rows*cols]
	return k, c.leastRate - (1-c.leastRate)*math.Expm1(-v*v)
}

// differences returns the gradient of f at x by forward differences, with zeros where f fails.
func differences(x []float64, f func(x []float64) (float64, error)) []float64 {
	const step = 1e-7
	gradient := make([]float64, len(x))
	base, err := f(x)
	for i := 0; i < len(x) && err == nil; i++ {
		moved := slices.Clone(x)
		moved[i] += step
		if value, err := f(moved); err == nil {
			gradient[i] = (value - base) / step
		}
	}
	return gradient
}

// refine lowers the objective over the entries of r's controller and its rate, with at most the
// given number of solves. Gradients cost no solve: they come from each analysis's dual variables.
// It returns r itself if it finds nothing better.
func (t Task) refine(ctx context.Context, r *Result, solves int) (*Result, error) {
	c, x, err := newChart(r)
	if err != nil {
		return r, nil //nolint:nilerr // A loop too ill-conditioned to chart stays as it is.
	}
	best := r
	d := descent{budget: solves, patience: 8, tolerance: 1e-4, f: func(x []float64) (sample, error) {
		k, rho := c.at(x)
		trial, err := t.analyseAt(ctx, k, rho)
		if err != nil {
			return sample{value: math.Inf(1)}, fatal(err)
		}
		if best = better(best, trial); best == trial {
			t.report("refining the controller", best)
		}
		return sample{math.Log(trial.Objective), func() []float64 {
			return differences(x, func(x []float64) (float64, error) {
				k, rho := c.at(x)
				value, err := trial.Predict(t.closed(k), rho)
				return value / trial.Objective, err
			})
		}}, nil
	}}
	if err := d.run(x); err != nil {
		return nil, err
	}
	tuned, err := t.analyse(ctx, best.Controller, best.Rho)
	return better(best, tuned), fatal(err)
}
