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
func (s search) refine(ctx context.Context, r *Result, solves int) (*Result, error) {
	barriers := []float64{1}
	if s.bounded() {
		barriers, solves = []float64{0, 1e-2, 3e-4}, solves/2
	}
	for _, barrier := range barriers {
		if (r.excess > 1) != (barrier == 0) {
			continue
		}
		var err error
		r, err = s.descend(ctx, r, barrier, solves)
		if err != nil {
			return nil, err
		}
	}
	return s.withBestRates(ctx, r)
}

const (
	// A filter's pole is tanh(poleStride·v) for a coordinate v, and at most tanh(farthestPole).
	poleStride, farthestPole = 4, 7
	// predictionsPerSolve is how many entries of a gradient cost as much as an analysis.
	predictionsPerSolve = 100
	// A descent ends after mostIdle analyses that together gain less than the tolerance.
	mostIdle, tolerance = 14, 1e-4
)

// errDone ends a descent that has met the bounds it was to meet, has stalled, or may do no more work.
var errDone = errors.New("the descent is done")

// descend minimises the merit with the given barrier, and returns the best result on the way.
// Gradients cost no solve: they come from each analysis's dual variables.
func (s search) descend(ctx context.Context, r *Result, barrier float64, solves int) (*Result, error) {
	overall, err := s.overall(ctx, r)
	if err != nil {
		return nil, err
	}
	c, err := tuning.NewChart(r.Controller, overall)
	if err != nil {
		return r, nil //nolint:nilerr // A loop too ill-conditioned to chart stays as it is.
	}
	x, least := make([]float64, c.Size()), analysis.MinRate(s.Goal.Blocks)
	for _, channel := range r.Channels {
		if channel.Problem.Gain == analysis.PeakToPeak {
			x = append(x, tuning.RateCoordinate(least, channel.Rho))
		}
	}
	if s.poleIsOpen() {
		x = append(x, math.Atanh(r.pole)/poleStride)
	}
	at := func(x []float64) (lti.System, setting) {
		moved, free := r.setting(), x[c.Size():]
		for i, channel := range r.Channels {
			if channel.Problem.Gain == analysis.PeakToPeak {
				moved.rates[i], free = tuning.Rate(least, free[0]), free[1:]
			}
		}
		if len(free) > 0 {
			moved.pole = math.Tanh(min(max(poleStride*free[0], -farthestPole), farthestPole))
		}
		return c.At(x), moved
	}
	best, lowest, idle := r, math.Inf(1), 0
	d := tuning.Descent{Budget: solves, Patience: 8, Tolerance: tolerance, F: func(x []float64) (tuning.Sample, error) {
		idle++
		if idle > mostIdle || !s.affords(r.effort()) {
			return tuning.Sample{}, errDone
		}
		k, moved := at(x)
		trial, err := s.analyseAt(ctx, k, moved)
		if err != nil {
			return tuning.Sample{Value: math.Inf(1)}, analysis.IgnoreNotCertified(err)
		}
		best = better(best, trial)
		if best == trial {
			s.report("refining the controller", best)
		}
		value := s.merit(trial.objectives(), barrier) + math.Log(trial.penalty)
		if value < lowest-tolerance {
			lowest, idle = value, 0
		}
		if barrier == 0 && s.merit(trial.objectives(), 0) < -0.01 {
			return tuning.Sample{}, errDone
		}
		return tuning.Sample{Value: value, Gradient: func() []float64 {
			s.spend(float64(len(x)) * r.effort() / predictionsPerSolve)
			return tuning.Differences(x, func(x []float64) (float64, error) {
				k, moved := at(x)
				gains := trial.objectives()
				for i, channel := range trial.Channels {
					predicted, err := channel.Predict(s.closed(i, k, moved.pole), moved.rates[i])
					if err != nil {
						return 0, err
					}
					gains[i] += predicted - channel.Baseline()
				}
				return s.merit(gains, barrier) + math.Log(s.noiseGain.penalty(k)), nil
			})
		}}, nil
	}}
	if err := d.Run(x); err != nil && !errors.Is(err, errDone) {
		return nil, err
	}
	return best, nil
}
