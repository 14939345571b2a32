package design

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// published follows the paper: the controller with the least overall gain, one estimator for that
// analysis, and each tube at its best rate.
func (d *designer) published(ctx context.Context, p *spec.Problem) (*designfile.Design, error) {
	m := scheme.NewModel(p, scheme.Published)
	tube := analysis.Tube{Scale: p.Disturbance.Scale}
	tube.InitialWeight = initialWeight(math.Hypot(floats.Norm(modestQ(m.Plant), 2), p.Disturbance.Peak/tube.Scale))
	file, err := d.publishedFor(ctx, m, tube)
	unplanned, failed := errors.AsType[*noPlanError](err)
	if failed && slices.Max(p.Initial.Error) > 0 {
		if _, share := unplanned.draft.mostCrowded(); share >= 1 {
			// Tubes that make room for a large initial error are wide for good, and the disturbance
			// would get the blame.
			tube.InitialWeight /= 1000
			return d.publishedFor(ctx, m, tube)
		}
	}
	return file, err
}

// modestQ returns a modest share of the largest q̂ that the limits allow, entry by entry.
func modestQ(g lti.Plant) []float64 {
	q := synthesis.TypicalQ(g)
	floats.Scale(0.3, q)
	return q
}

// initialWeight returns the price of the initial level for a typical ‖w‖. A level c widens a tube by
// about c/(2α‖w‖) for some α steps, and γ by ‖w‖ for good.
func initialWeight(drive float64) float64 {
	const steps = 10
	if drive == 0 {
		return 1
	}
	return 1 / (2 * steps * drive * drive)
}

func (d *designer) publishedFor(ctx context.Context, m *scheme.Model, tube analysis.Tube) (*designfile.Design, error) {
	overall, err := d.robustController(ctx, m, tube, false)
	if err != nil {
		return nil, err
	}
	p := withBlocks(m.Problem, overall.Problem.Blocks)
	if p.Design.Estimator {
		l := p.Estimator
		if l == nil {
			l, err = d.estimator(ctx, overall.Solution)
		}
		var file *designfile.Design
		if err == nil {
			file, err = d.completePublished(ctx, p, overall, l)
		}
		if p.Estimator != nil {
			return file, blameEstimator(err)
		}
		if !errors.Is(err, analysis.ErrNotCertified) {
			return file, err
		}
		// An estimator widens the tubes a little, which can be just too much.
		d.progress("trying without an estimator", 0)
	}
	return d.completePublished(ctx, p, overall, nil)
}

// blameEstimator names the problem's own estimator in a failure to certify the tubes with it.
func blameEstimator(err error) error {
	if _, unplanned := errors.AsType[*noPlanError](err); unplanned || !errors.Is(err, analysis.ErrNotCertified) {
		return err
	}
	return fmt.Errorf("the given estimator: %w; correct it, or remove [estimator] to have one designed", err)
}

// robustController returns the problem's own controller or a new one, with its gain to all constraints.
func (d *designer) robustController(
	ctx context.Context, m *scheme.Model, tube analysis.Tube, quick bool,
) (*synthesis.Result, error) {
	task := synthesis.Task{
		Goal: m.TubeProblem(m.Plant, tube), Solver: d.stage("controller"), Progress: d.progress, Quick: quick,
	}
	if m.Problem.Controller == nil {
		return task.Run(ctx)
	}
	d.progress("analysing the controller", 0)
	r, err := task.Certify(ctx, *m.Problem.Controller)
	if err != nil {
		return nil, fmt.Errorf("the given controller: %w", err)
	}
	return r, nil
}

// completePublished analyses the tubes, jointly with l if there is one, and adds the terminal set and the first plan.
func (d *designer) completePublished(
	ctx context.Context, p *spec.Problem, overall *synthesis.Result, l *lti.System,
) (*designfile.Design, error) {
	file := designfile.New(p, overall.Controller)
	file.Estimator, file.Overall = l, designfile.CertificateOf(&overall.Certified)
	systems := certified.SystemsOf(file)
	d.progress("tubes", 0)
	var err error
	file.Tubes, err = d.eachTube(systems.Limits, func(i int, stage string) (designfile.Tube, error) {
		s, err := systems.Analysis(i, false, *overall.Problem.Tube, l).Best(ctx, d.stage(stage), overall.Rho)
		if err != nil {
			return designfile.Tube{}, err
		}
		return designfile.TubeOf(p.Constraints[i].Name, false, &s.Certified), nil
	})
	if err != nil {
		return nil, err
	}
	d.progress("terminal set and first plan", 0)
	return d.close(ctx, draft{Design: file})
}
