package design

import (
	"context"
	"errors"
	"fmt"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/estimator"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// costlyJoint is the effort of a joint analysis from which its estimator is worth shortening.
	costlyJoint = 500
	// shortShare is how much a first truncation may change the estimate: see estimator.Shorten.
	shortShare = 1e-2
	// shortLoss is the share by which the final truncation may raise the joint analysis's objective.
	shortLoss = 1e-4
)

// estimator synthesises the paper's estimator for a tube's certificate. It then twice analyses both
// together and synthesises again, since a storage chosen with the estimator in mind suits it better.
func (d *designer) estimator(ctx context.Context, tube *analysis.Solution) (*lti.System, error) {
	const rounds = 3
	var best *lti.System
	for round := 1; ; round++ {
		d.progress(fmt.Sprintf("estimator, round %d of %d", round, rounds), 0)
		l, _, err := estimator.ForTube(ctx, d.stage(fmt.Sprint("estimator", round)), tube)
		if err == nil && round == rounds {
			return d.shortest(ctx, fmt.Sprint("joint", round), tube, l)
		}
		if err == nil {
			tube, err = d.analyseJointly(ctx, fmt.Sprint("joint", round), tube, l)
		}
		if errors.Is(err, analysis.ErrNotCertified) && best != nil {
			return best, nil
		}
		if err != nil {
			return nil, err
		}
		best = tube.Problem.Tube.Estimator
	}
}

// withEstimator returns a tube's problem with l for its estimator.
func withEstimator(p analysis.Problem, l lti.System) analysis.Problem {
	tube := *p.Tube
	tube.Estimator, p.Tube = &l, &tube
	return p
}

// analyseJointly analyses a tube together with l, or where that is costly, with a truncation of l.
func (d *designer) analyseJointly(
	ctx context.Context, stage string, tube *analysis.Solution, l lti.System,
) (*analysis.Solution, error) {
	analyse := func(l lti.System) (*analysis.Solution, error) {
		return withEstimator(tube.Problem, l).Best(ctx, d.stage(stage), tube.Rho)
	}
	if withEstimator(tube.Problem, l).Effort() > costlyJoint {
		if short := estimator.Shorten(l, tube, shortShare); short.Order() < l.Order() {
			if s, err := analyse(short); !errors.Is(err, analysis.ErrNotCertified) {
				return s, err
			}
		}
	}
	return analyse(l)
}

// shortest returns l, or where its analyses are costly, a truncation that a joint analysis finds as good.
func (d *designer) shortest(
	ctx context.Context, stage string, tube *analysis.Solution, l lti.System,
) (*lti.System, error) {
	if withEstimator(tube.Problem, l).Effort() <= costlyJoint {
		return &l, nil
	}
	whole, err := withEstimator(tube.Problem, l).Solve(ctx, d.stage(stage), tube.Rho)
	if err != nil {
		return &l, analysis.IgnoreNotCertified(err)
	}
	tried := -1
	for _, finer := range []float64{1, 3, 10, 100} {
		short := estimator.Shorten(l, tube, shortShare/finer)
		if short.Order() == tried || short.Order() == l.Order() {
			continue
		}
		tried = short.Order()
		s, err := withEstimator(tube.Problem, short).Solve(ctx, d.stage(stage), tube.Rho)
		if analysis.IgnoreNotCertified(err) != nil || err == nil && s.Objective <= (1+shortLoss)*whole.Objective {
			return &short, err
		}
	}
	return &l, nil
}
