package synthesis

import (
	"context"
	"errors"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// refine improves the entries of r's controller and its rates, with about the given number of
// analyses. It first reaches the bounds, and then keeps inside them by a barrier that it lowers.
// It returns r itself if it finds nothing better.
func (t Task) refine(ctx context.Context, r *Result, solves int) (*Result, error) {
	barriers := []float64{1}
	if t.bounded() {
		barriers, solves = []float64{0, 1e-2, 3e-4}, solves/2
	}
	for _, barrier := range barriers {
		if (r.excess > 1) != (barrier == 0) {
			continue
		}
		var err error
		if r, err = t.descend(ctx, r, barrier, solves); err != nil {
			return nil, err
		}
	}
	tuned, err := t.analyse(ctx, r.Controller, r.rates()...)
	return better(r, tuned), fatal(err)
}

// errReached ends a descent that has done its job.
var errReached = errors.New("the bounds are met")

// descend minimises the merit with the given barrier, and returns the best result on the way.
// Gradients cost no solve: they come from each analysis's dual variables.
func (t Task) descend(ctx context.Context, r *Result, barrier float64, solves int) (*Result, error) {
	c, err := tuning.NewChart(r.Controller, r.Solution)
	if err != nil {
		return r, nil //nolint:nilerr // A loop too ill-conditioned to chart stays as it is.
	}
	x, least := make([]float64, c.Size()), analysis.MinRate(t.Goal.Blocks)
	for _, s := range r.Channels {
		if s.Problem.Gain == analysis.PeakToPeak {
			x = append(x, tuning.RateCoordinate(least, s.Rho))
		}
	}
	at := func(x []float64) (lti.System, []float64) {
		rates, free := r.rates(), x[c.Size():]
		for i, s := range r.Channels {
			if s.Problem.Gain == analysis.PeakToPeak {
				rates[i], free = tuning.Rate(least, free[0]), free[1:]
			}
		}
		return c.At(x), rates
	}
	best := r
	d := tuning.Descent{Budget: solves, Patience: 8, Tolerance: 1e-4, F: func(x []float64) (tuning.Sample, error) {
		k, rates := at(x)
		trial, err := t.analyseAt(ctx, k, rates)
		if err != nil {
			return tuning.Sample{Value: math.Inf(1)}, fatal(err)
		}
		if best = better(best, trial); best == trial {
			t.report("refining the controller", best)
		}
		value := t.merit(trial.objectives(), barrier)
		if barrier == 0 && value < -0.01 {
			return tuning.Sample{}, errReached
		}
		return tuning.Sample{Value: value, Gradient: func() []float64 {
			return tuning.Differences(x, func(x []float64) (float64, error) {
				k, rates := at(x)
				gains := trial.objectives()
				for i, s := range trial.Channels {
					predicted, err := s.Predict(t.closed(i, k), rates[i])
					if err != nil {
						return 0, err
					}
					gains[i] += predicted - s.Baseline()
				}
				return t.merit(gains, barrier), nil
			})
		}}, nil
	}}
	if err := d.Run(x); err != nil && !errors.Is(err, errReached) {
		return nil, err
	}
	return best, nil
}
