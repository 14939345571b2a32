package design

import (
	"context"
	"runtime"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// complete analyses the tubes, and adds the terminal set and the first plan.
func (d *designer) complete(ctx context.Context, overall *synthesis.Result, settings []setting, l *lti.System, search bool) (*scheme.Design, error) {
	d.progress("tubes", 0)
	tubes, err := d.analyseTubes(ctx, "", layout{overall.Controller, settings}, l, search)
	if err != nil {
		return nil, err
	}
	content := d.draft(overall, l, tubes)
	d.progress("terminal set and first plan", 0)
	return content, d.close(ctx, content)
}

// plain completes a design without an estimator, or says why there is none.
func (d *designer) plain(ctx context.Context, overall *synthesis.Result, settings []setting, search bool) (*scheme.Design, error) {
	content, err := d.complete(ctx, overall, settings, nil, search)
	if content != nil && err != nil && analysis.Fatal(err) == nil {
		return nil, d.diagnose(ctx, content)
	}
	return content, err
}

// asPublished follows the paper: one estimator for the overall analysis, and each tube at its best rate.
func (d *designer) asPublished(ctx context.Context, feedback *synthesis.Result) (*scheme.Design, error) {
	settings := d.sameTubes(feedback)
	if d.problem.Design.Estimator {
		l, err := d.estimator(ctx, feedback.Solution, true)
		var content *scheme.Design
		if err == nil {
			content, err = d.complete(ctx, feedback, settings, l, true)
		}
		if analysis.Fatal(err) != nil || err == nil || content == nil && d.problem.Estimator != nil {
			return content, err
		}
		if d.problem.Estimator != nil {
			return nil, d.diagnose(ctx, content)
		}
		// An estimator widens the tubes a little, which can be just too much.
		d.progress("trying without an estimator", 0)
	}
	return d.plain(ctx, feedback, settings, true)
}

// forCost tunes the controller and the tubes, and then keeps the estimator that serves them best.
func (d *designer) forCost(ctx context.Context, feedback *synthesis.Result) (*scheme.Design, error) {
	// Tuning makes gigabytes of garbage around a few live megabytes, so the collector would run hundreds
	// of times. This block, which is never touched, spaces its runs out without a setting for the whole process.
	defer runtime.KeepAlive(make([]byte, 24<<20))
	tuned, err := d.tune(ctx, feedback)
	if err != nil {
		return nil, err
	}
	whole, err := d.overall(ctx, tuned.layout, *feedback.Problem.Tube)
	if analysis.Fatal(err) != nil {
		return nil, err
	} else if err != nil {
		return d.asPublished(ctx, feedback)
	}
	overall := &synthesis.Result{Controller: tuned.controller, Solution: whole, Channels: []*analysis.Solution{whole}}
	var best *scheme.Design
	if d.problem.Design.Estimator {
		if best, err = d.bestEstimator(ctx, overall, tuned); err != nil {
			return nil, err
		}
	}
	if best == nil {
		return d.plain(ctx, overall, tuned.settings, false)
	}
	return best, nil
}
