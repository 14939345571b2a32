package synthesis

import (
	"context"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// refine lowers the objective over the entries of r's controller and its rate, with at most the
// given number of solves. Gradients cost no solve: they come from each analysis's dual variables.
// It returns r itself if it finds nothing better.
func (t Task) refine(ctx context.Context, r *Result, solves int) (*Result, error) {
	c, err := tuning.NewChart(r.Controller, r.Solution)
	if err != nil {
		return r, nil //nolint:nilerr // A loop too ill-conditioned to chart stays as it is.
	}
	x, least := make([]float64, c.Size()), analysis.MinRate(r.Problem.Blocks)
	if r.Problem.Gain == analysis.PeakToPeak {
		x = append(x, tuning.RateCoordinate(least, r.Rho))
	}
	at := func(x []float64) (lti.System, float64) {
		if len(x) == c.Size() {
			return c.At(x), 1
		}
		return c.At(x), tuning.Rate(least, x[c.Size()])
	}
	best := r
	d := tuning.Descent{Budget: solves, Patience: 8, Tolerance: 1e-4, F: func(x []float64) (tuning.Sample, error) {
		k, rho := at(x)
		trial, err := t.analyseAt(ctx, k, rho)
		if err != nil {
			return tuning.Sample{Value: math.Inf(1)}, fatal(err)
		}
		if best = better(best, trial); best == trial {
			t.report("refining the controller", best)
		}
		return tuning.Sample{Value: math.Log(trial.Objective), Gradient: func() []float64 {
			return tuning.Differences(x, func(x []float64) (float64, error) {
				k, rho := at(x)
				value, err := trial.Predict(t.closed(k), rho)
				return value / trial.Objective, err
			})
		}}, nil
	}}
	if err := d.Run(x); err != nil {
		return nil, err
	}
	tuned, err := t.analyse(ctx, best.Controller, best.Rho)
	return better(best, tuned), fatal(err)
}
