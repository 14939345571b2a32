package design

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/feedback"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// byDefault tunes a controller that acts on the error alone, certifies its tubes, and adds an
// estimator if that pays.
func (d *designer) byDefault(ctx context.Context, p *spec.Problem) (*designfile.Design, error) {
	plain, err := d.tune(ctx, p)
	if err != nil {
		return nil, err
	}
	if p.Design.Estimator && p.Estimator != nil {
		file, err := d.withGivenEstimator(ctx, plain)
		return file, blameEstimator(err)
	}
	d.progress("terminal set and first plan", 0)
	file, err := d.close(ctx, plain.draft)
	if err != nil || !p.Design.Estimator {
		return file, err
	}
	return d.withObserverIfBetter(ctx, plain, file)
}

// tune returns the draft with a tuned controller, and no estimator.
func (d *designer) tune(ctx context.Context, p *spec.Problem) (tunedDraft, error) {
	d.progress("tuning the controller", 0)
	m, plant, regulators, err := lqg.Prepare(scheme.NewModel(p, scheme.Default))
	if err != nil {
		return tunedDraft{}, notCertified("the plant's response cannot be computed", err)
	}
	if len(regulators) == 0 {
		return tunedDraft{}, d.whyNoController(ctx, p)
	}
	task, err := d.tuningTask(ctx, m, regulators)
	if err != nil {
		return tunedDraft{}, err
	}
	tuned, err := feedback.Tune(ctx, plant, task)
	if errors.Is(err, feedback.ErrNoCandidate) {
		tuned, err = d.tuneFromSynthesis(ctx, p, plant, task, err)
	}
	if err != nil {
		return tunedDraft{}, err
	}
	return d.certify(ctx, m, tuned, regulators)
}

func notCertified(what string, err error) error {
	return fmt.Errorf("%w: %s: %w", analysis.ErrNotCertified, what, err)
}

// excessPrice is the cost of passing a limit by its whole room, in typical costs.
const excessPrice = 100

// tuningTask plans without tubes, under the first state feedback that leaves such a plan within the limits.
func (d *designer) tuningTask(ctx context.Context, m *scheme.Model, regulators []matrix.Dense) (feedback.Task, error) {
	task := feedback.Task{
		Start: m.Problem.Controller, Fixed: m.Problem.Controller != nil, Stage: d.stage,
		Progress: func(cost float64) { d.progress("tuning the controller", cost) },
	}
	failure := error(nil)
	for _, f := range regulators {
		nominal := m.Predict(lti.System{}, f)
		l, err := nominal.Open(min(decaySteps(nominal.System.A.SpectralRadius(), 0.1), m.Problem.MPC.Horizon+20))
		if err != nil {
			failure = notCertified("no terminal set", err)
			continue
		}
		for i := range l.Bounds {
			// The price of passing a soft limit would be far larger than all that the tuning can change.
			if b := &l.Bounds[i]; b.Soft {
				b.Low, b.High = math.Inf(-1), math.Inf(1)
			}
		}
		price := excessPrice * l.TypicalCost
		plan, err := program.Relax(ctx, d.stage("tuning-plan"), l, price)
		failure = err
		if analysis.IgnoreNotCertified(err) != nil {
			return task, err
		}
		if err == nil && (task.Plan == nil || plan.Excess < 0.9*task.Plan.Excess) {
			task.Loop, task.Plan, task.ExcessPrice = l, plan, price
		}
		if err == nil && plan.Excess == 0 {
			break
		}
	}
	if task.Plan == nil {
		return task, failure
	}
	return task, nil
}

// synthesize returns a controller from the robust synthesis, or the problem's own once it is certified.
// The disturbance and each entry of a modest q̂ weigh about the same in its goal.
func (d *designer) synthesize(ctx context.Context, p *spec.Problem) (*synthesis.Result, error) {
	m := scheme.NewModel(p, scheme.Published)
	start := m.Initial
	// Without this, loose limits would leave the synthesis nothing to aim at.
	g, n := &m.Plant, m.Plant.Sizes()
	cost := m.Predict(lti.Static(matrix.Zeros(n.U, n.Y)), matrix.Dense{}).StageCost()
	size := matrix.HStack(matrix.Column(start.Estimate...), matrix.Diagonal(start.Error...),
		g.Bd.Scale(p.Disturbance.Peak))
	if typical := cost.SliceCols(0, n.X).Mul(size).Norm(); typical > 0 {
		cost = cost.Scale(0.01 / typical)
	} else if n.Z > 0 {
		cost = cost.SliceRows(0, 0)
	}
	g.Cz, g.Dzu = matrix.VStack(g.Cz, cost.SliceCols(0, n.X)), matrix.VStack(g.Dzu, cost.SliceCols(n.X, n.X+n.U))
	g.Dzp, g.Dzd = matrix.VStack(g.Dzp, matrix.Zeros(cost.Rows(), n.P)),
		matrix.VStack(g.Dzd, matrix.Zeros(cost.Rows(), n.D))

	// Without a disturbance, its columns should count for next to nothing.
	tube := analysis.Tube{Scale: max(p.Disturbance.Peak, 1e-6), InitialWeight: initialWeight(1)}
	for _, size := range modestQ(*g) {
		if !(size > 0) {
			size = 1
		}
		tube.Weights = append(tube.Weights, 1/size)
	}
	return d.robustController(ctx, m, tube, true)
}

// whyNoController explains a plant for which the Riccati equation gives no state feedback.
func (d *designer) whyNoController(ctx context.Context, p *spec.Problem) error {
	if _, err := d.synthesize(ctx, p); err != nil {
		return err
	}
	return fmt.Errorf("%w: the plant is too close to losing stabilisability for a state feedback to be found",
		analysis.ErrNotCertified)
}

// tuneFromSynthesis is the way to a controller when the tuning finds none that tolerates Δ. Where there is
// none, the synthesis says why.
func (d *designer) tuneFromSynthesis(
	ctx context.Context, p *spec.Problem, plant *lqg.Plant, task feedback.Task, failure error,
) (*feedback.Result, error) {
	robust, err := d.synthesize(ctx, p)
	partial, tuned := errors.AsType[*feedback.PartialError](failure)
	if large, ok := errors.AsType[*synthesis.UncertaintyError](err); ok && tuned && partial.Fraction > large.Fraction {
		return nil, &synthesis.UncertaintyError{Fraction: partial.Fraction}
	}
	if err != nil {
		return nil, err
	}
	task.Start, task.Pole = &robust.Controller, robust.Pole()
	result, err := feedback.Tune(ctx, plant, task)
	if errors.Is(err, feedback.ErrNoCandidate) {
		return nil, notCertified("the uncertainty leaves too little margin", err)
	}
	return result, err
}
