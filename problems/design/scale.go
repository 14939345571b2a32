package design

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
)

// firstTube returns the setting of the overall analysis. Without a given scale, it makes the
// disturbance weigh as much as a modest share of the q̂ that the limits allow.
func (d *designer) firstTube() analysis.Tube {
	const modest = 0.3
	peak, nominal := d.problem.Disturbance.Peak, modest*synthesis.TypicalQ(d.plant)
	tube := analysis.Tube{Scale: d.problem.Disturbance.Scale}
	switch {
	case tube.Scale > 0:
	case peak > 0 && nominal > 0:
		tube.Scale = peak / nominal
	case peak > 0:
		tube.Scale = peak
	default:
		// No disturbance acts, so its columns should count for next to nothing.
		tube.Scale = 1e-6
	}
	// A level c widens a tube by about c/(2α‖w‖) for some α steps, and γ by ‖w‖ for good.
	if tube.InitialWeight = 1; peak+nominal > 0 {
		const steps = 10
		w := math.Hypot(peak/tube.Scale, nominal)
		tube.InitialWeight = 1 / (2 * steps * w * w)
	}
	return tube
}

// chooseScale tries scales around the overall analysis's, and returns the settings that give the
// cheapest first plan.
func (d *designer) chooseScale(ctx context.Context, feedback *synthesis.Result) ([]setting, error) {
	best, least := d.sameTubes(feedback), math.Inf(1)
	if d.problem.Disturbance.Peak == 0 || len(d.problem.Uncertainty) == 0 {
		return best, nil
	}
	for _, factor := range []float64{1, 0.5, 2, 0.25, 4} {
		settings := d.sameTubes(feedback)
		for i := range settings {
			settings[i].Scale *= factor
		}
		content, err := d.complete(ctx, fmt.Sprintf("scale%g-", factor), feedback, nil, settings)
		if errors.Is(err, analysis.ErrNotCertified) {
			continue
		} else if err != nil {
			return nil, err
		}
		l, err := scheme.NewLoop(content)
		if err != nil {
			return nil, err
		}
		if cost := l.FirstPlan().Cost; cost < least {
			best, least = settings, cost
		}
	}
	return best, nil
}
