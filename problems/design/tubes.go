package design

import (
	"context"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// setting is how one constraint's tube is to be analysed, and at which rate.
type setting struct {
	analysis.Tube
	rho float64
}

// sameTubes returns the setting of the overall analysis for every constraint.
func (d *designer) sameTubes(feedback *synthesis.Result) []setting {
	return slices.Repeat([]setting{{*feedback.Problem.Tube, feedback.Rho}}, len(d.problem.Constraints))
}

// overall analyses a layout's controller for all constraints together.
func (d *designer) overall(ctx context.Context, at layout, tube analysis.Tube) (*analysis.Solution, error) {
	slowest := 0.0
	for _, s := range at.settings {
		slowest = max(slowest, s.rho)
	}
	return scheme.TubeProblem(d.problem, d.plant.Close(at.controller), tube).Best(ctx, d.stage("overall"), slowest)
}

// analyseTubes analyses each constraint on its own, in parallel, jointly with the estimator l if
// there is one. It searches for the best rates if search is set. The prefix is for the stages' names.
func (d *designer) analyseTubes(ctx context.Context, prefix string, at layout, l *lti.System, search bool) ([]*analysis.Solution, error) {
	closed := d.plant.Close(at.controller)
	solutions, errs := make([]*analysis.Solution, len(at.settings)), make([]error, len(at.settings))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	if d.observe != nil {
		group.SetLimit(1)
	}
	for i, s := range at.settings {
		s.Estimator = l
		group.Go(func() error {
			solutions[i], errs[i] = d.analyseTube(ctx, prefix, closed, i, s, search)
			return errs[i]
		})
	}
	if group.Wait() == nil {
		return solutions, nil
	}
	// The first in order, and not in time, so that the outcome repeats.
	i := slices.IndexFunc(errs, func(err error) bool { return err != nil })
	return nil, fmt.Errorf("constraint %q: %w", d.problem.Constraints[i].Name, errs[i])
}

func (d *designer) analyseTube(ctx context.Context, prefix string, closed lti.Plant, i int, s setting, search bool) (*analysis.Solution, error) {
	p, solver := scheme.TubeProblem(d.problem, scheme.Output(closed, i), s.Tube), d.stage(prefix+tubeStage(i, d.problem.Constraints[i].Name))
	if search {
		return p.Best(ctx, solver, s.rho)
	}
	return p.Solve(ctx, solver, s.rho)
}

// draft returns a design with its controller, estimator and tubes, and nothing else yet.
func (d *designer) draft(overall *synthesis.Result, l *lti.System, tubes []*analysis.Solution) *scheme.Design {
	content := &scheme.Design{Problem: d.problem, Controller: overall.Controller, Estimator: l, Overall: scheme.CertificateOf(overall.Solution)}
	for i, s := range tubes {
		content.Tubes = append(content.Tubes, scheme.TubeOf(d.problem.Constraints[i].Name, s))
	}
	return content
}
