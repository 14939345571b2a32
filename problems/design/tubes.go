package design

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/estimator"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// setting is how one constraint's tube is to be analysed, with a rate to start the search from.
type setting struct {
	analysis.Tube
	rho float64
}

// sameTubes returns the setting of the overall analysis for every constraint.
func (d *designer) sameTubes(feedback *synthesis.Result) []setting {
	return slices.Repeat([]setting{{*feedback.Problem.Tube, feedback.Rho}}, len(d.problem.Constraints))
}

// estimator synthesises an estimator for the overall analysis. It then twice analyses both
// together and synthesises again, since a storage chosen with the estimator in mind suits it better.
func (d *designer) estimator(ctx context.Context, feedback *synthesis.Result) (*lti.System, error) {
	const rounds = 3
	var best *lti.System
	for round, latest := 0, feedback.Solution; ; round++ {
		d.progress(fmt.Sprintf("estimator, round %d of %d", round+1, rounds), feedback.Gamma)
		l, _, err := estimator.ForTube(ctx, d.stage(fmt.Sprint("estimator", round+1)), latest)
		if err == nil && round == rounds-1 {
			return &l, nil
		}
		if err == nil {
			tube := *feedback.Problem.Tube
			tube.Estimator = &l
			latest, err = scheme.TubeProblem(d.problem, feedback.Problem.Plant, tube).Best(ctx, d.stage(fmt.Sprint("joint", round+1)), latest.Rho)
		}
		if errors.Is(err, analysis.ErrNotCertified) && best != nil {
			return best, nil
		}
		if err != nil {
			return nil, err
		}
		best = &l
	}
}

// each calls f for every constraint, in parallel. It returns the error of the first that fails.
func (d *designer) each(f func(i int) error) error {
	errs := make([]error, len(d.problem.Constraints))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	if d.observe != nil {
		group.SetLimit(1)
	}
	for i := range errs {
		group.Go(func() error {
			if errs[i] = f(i); errs[i] != nil {
				errs[i] = fmt.Errorf("constraint %q: %w", d.problem.Constraints[i].Name, errs[i])
			}
			return errs[i]
		})
	}
	if group.Wait() == nil {
		return nil
	}
	return errs[slices.IndexFunc(errs, func(err error) bool { return err != nil })]
}

// complete analyses each constraint on its own, and adds the terminal set and the first plan.
// The prefix tells the names of its programs from those of other calls.
func (d *designer) complete(ctx context.Context, prefix string, feedback *synthesis.Result, l *lti.System, settings []setting) (*scheme.Design, error) {
	d.progress("tubes", feedback.Gamma)
	content := &scheme.Design{
		Problem: d.problem, Controller: feedback.Controller, Estimator: l,
		Overall: scheme.CertificateOf(feedback.Solution), Tubes: make([]scheme.Tube, len(settings)),
	}
	err := d.each(func(i int) error {
		tube := settings[i].Tube
		tube.Estimator = l
		solver := d.stage(prefix + tubeStage(i, d.problem.Constraints[i].Name))
		s, err := scheme.TubeProblem(d.problem, scheme.Output(feedback.Problem.Plant, i), tube).Best(ctx, solver, settings[i].rho)
		if err == nil {
			content.Tubes[i] = scheme.TubeOf(d.problem.Constraints[i].Name, s)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	d.progress("terminal set and first plan", feedback.Gamma)
	if err := content.SetTerminal(); err != nil {
		return nil, err
	}
	return content, d.firstPlan(ctx, d.stage(prefix+"plan"), content)
}
