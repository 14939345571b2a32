package design

import (
	"context"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// contest compares designs with an estimator by the cost of their undisturbed closed loop.
// The first plan alone would not show what an estimator is worth, as it pays off in later ones.
type contest struct {
	*designer
	overall *synthesis.Result

	best  *scheme.Design
	tubes []*analysis.Solution
	cost  float64
	// trials is the number of variations left to try.
	trials int
}

// enter completes a design from its tubes, and reports whether it takes the lead.
func (c *contest) enter(ctx context.Context, l *lti.System, tubes []*analysis.Solution) (bool, error) {
	content, cost := c.draft(c.overall, l, tubes), 0.0
	err := c.close(ctx, content)
	if err == nil {
		cost, err = c.undisturbedCost(ctx, content)
	}
	if err != nil || c.best != nil && cost >= (1-1e-4)*c.cost {
		return false, analysis.Fatal(err)
	}
	c.best, c.tubes, c.cost = content, tubes, cost
	c.progress("choosing the estimator, by the cost in closed loop", cost)
	return true, nil
}

// enterEstimator enters an estimator with the same price of γ° in every tube.
func (c *contest) enterEstimator(ctx context.Context, l *lti.System, tuned *rating, price float64) error {
	at := layout{tuned.controller, slices.Clone(tuned.settings)}
	for i := range at.settings {
		at.settings[i].EstimatorWeight = price
	}
	// A tuned rate stays, unless the estimator is too slow for it or nearly so.
	const muchWider = 1.3
	tubes, err := c.analyseTubes(ctx, "", at, l, false)
	if err != nil && analysis.Fatal(err) == nil {
		tubes, err = c.analyseTubes(ctx, "", at, l, true)
	} else {
		for i := 0; i < len(tubes) && err == nil; i++ {
			if s := at.settings[i]; tubes[i].Gamma > muchWider*tuned.tubes[i].Gamma {
				s.Estimator = l
				tubes[i], err = c.analyseTube(ctx, "", c.overall.Problem.Plant, i, s, true)
			}
		}
	}
	if err == nil {
		_, err = c.enter(ctx, l, tubes)
	}
	return analysis.Fatal(err)
}

// bestEstimator returns the best design with an estimator that it finds for a tuned layout, or
// nil if none is feasible. It tries an estimator for all constraints together and one for the tube
// that binds most, and then varies the price of γ° and the scale in each tube that binds.
func (d *designer) bestEstimator(ctx context.Context, overall *synthesis.Result, tuned *rating) (*scheme.Design, error) {
	const (
		usual, cautious = 0.5, 0.03
		// effort is the work that the variations may take together, as analysis.Problem.Effort counts it.
		effort = 4000
	)
	c, binding := &contest{designer: d, overall: overall}, tuned.relaxed.Binding()
	targets := []*analysis.Solution{overall.Solution}
	if d.problem.Estimator == nil && len(tuned.tubes) > 1 && len(binding) > 0 && overall.Problem.Effort() < 40 {
		targets = append(targets, tuned.tubes[binding[0]])
	}
	for _, target := range targets {
		l, err := d.estimator(ctx, target, false)
		if err == nil {
			err = c.enterEstimator(ctx, l, tuned, usual)
		}
		if err == nil && (c.best == nil || c.cost > 1.005*tuned.relaxed.Cost) {
			err = c.enterEstimator(ctx, l, tuned, cautious)
		}
		if err := analysis.Fatal(err); err != nil {
			return nil, err
		}
	}
	if c.best == nil {
		return nil, nil
	}
	steps := d.problem.MPC.Horizon + c.best.Terminal.Tail
	c.trials = int(effort / (c.tubes[0].Problem.Effort() + float64(min(d.problem.MPC.Horizon, trialSteps)*steps*len(c.tubes))/200))
	for _, stride := range []float64{1.25, 1.1, 1.05} {
		before := c.cost
		for _, i := range binding {
			err := c.walk(ctx, i, stride*stride*stride, func(t *analysis.Tube, factor float64) { t.EstimatorWeight *= factor })
			if err == nil {
				err = c.walk(ctx, i, stride, func(t *analysis.Tube, factor float64) { t.Scale *= factor })
			}
			if err != nil {
				return nil, err
			}
		}
		if c.cost == before {
			break
		}
	}
	return c.best, nil
}

// walk applies a change to tube i by a factor, or else by its inverse, for as long as that pays.
func (c *contest) walk(ctx context.Context, i int, factor float64, change func(t *analysis.Tube, factor float64)) error {
	for before, turned := c.cost, false; c.trials > 0; c.trials-- {
		s := setting{*c.tubes[i].Problem.Tube, c.tubes[i].Rho}
		change(&s.Tube, factor)
		tube, err := c.analyseTube(ctx, "", c.overall.Problem.Plant, i, s, false)
		leads := false
		if err == nil {
			leads, err = c.enter(ctx, s.Estimator, slices.Replace(slices.Clone(c.tubes), i, i+1, tube))
		}
		if analysis.Fatal(err) != nil || !leads && (turned || c.cost < before) {
			return analysis.Fatal(err)
		}
		if !leads {
			factor, turned = 1/factor, true
		}
	}
	return nil
}
