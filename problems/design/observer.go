package design

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
)

// withGivenEstimator completes a default design with the problem's own estimator.
func (d *designer) withGivenEstimator(ctx context.Context, plain tunedDraft) (*designfile.Design, error) {
	d.progress("analysing the estimator", 0)
	dr := plain.clone()
	dr.Estimator = dr.Problem.Estimator
	if pole := dr.Estimator.A.SpectralRadius(); !(pole < 1) {
		return nil, fmt.Errorf("%w: it is unstable, with a pole of magnitude %.6g", analysis.ErrNotCertified, pole)
	}
	return d.closeJointly(ctx, plain, dr, true)
}

// withObserverIfBetter returns the design with a Kalman filter for its estimator if that lowers the
// cost in closed loop, and else the one without.
func (d *designer) withObserverIfBetter(
	ctx context.Context, plain tunedDraft, without *designfile.Design,
) (*designfile.Design, error) {
	// Only where a limit binds is a narrower tube worth anything.
	costly := func(c *analysis.Certified) bool { return c != nil && c.Problem.Effort() > cheap }
	if !plain.tuned.Plan.Binds() || slices.ContainsFunc(plain.analyses, costly) {
		return without, nil
	}
	d.progress("estimator", 0)
	plain.regulators = []matrix.Dense{without.StateFeedback}
	with, err := d.withObserver(ctx, plain)
	if err != nil {
		return without, analysis.IgnoreNotCertified(err)
	}
	l, err := certified.Assemble(without)
	if err != nil {
		return nil, err
	}
	if pays, err := d.costsLess(ctx, with, (1-1e-4)*l.PlanOf(without.FirstPlan, without.FirstSteady).Cost); !pays {
		return without, err
	}
	return with, nil
}

// withObserver completes a default design with a Kalman filter for its estimator.
func (d *designer) withObserver(ctx context.Context, plain tunedDraft) (*designfile.Design, error) {
	// An observer's error must decay faster than every tube does.
	rate := 1.0
	for _, c := range plain.analyses {
		if c != nil {
			rate = min(rate, c.Rho*c.Rho)
		}
	}
	gains, err := plain.tuned.Observer(rate)
	if err != nil {
		return nil, notCertified("no observer is fast enough", err)
	}
	dr := plain.clone()
	dr.Observer = &gains
	return d.closeJointly(ctx, plain, dr, false)
}

// closeJointly analyses each tube again, together with a draft's estimator, and closes that draft.
// With search set, a tube takes another rate if the estimator is too slow for its own.
func (d *designer) closeJointly(
	ctx context.Context, plain tunedDraft, dr draft, search bool,
) (_ *designfile.Design, err error) {
	// A higher price on γ° would widen the tubes by more than the estimate gains.
	const estimatorWeight = 0.3
	systems := certified.SystemsOf(dr.Design)
	dr.ObserverSums, err = sums.Find(systems.ObserverShares(systems.Observer), systems.Initial.Error)
	if err != nil {
		return nil, notCertified("its error cannot be bounded", err)
	}
	dr.Tubes, err = d.eachTube(systems.Limits, func(i int, stage string) (designfile.Tube, error) {
		own, tube := plain.analyses[i], plain.Tubes[i]
		if own == nil {
			return tube, nil
		}
		setting := *own.Problem.Tube
		setting.EstimatorWeight = estimatorWeight
		joint := systems.Analysis(i, tube.Split, setting, nil)
		s, err := joint.Solve(ctx, d.stage(stage), own.Rho)
		if search && (errors.Is(err, analysis.ErrNotCertified) || err == nil && s.Gamma > 1.3*own.Gamma) {
			s, err = joint.Best(ctx, d.stage(stage), own.Rho)
		}
		if err != nil {
			return tube, err
		}
		return designfile.TubeOf(tube.Name, tube.Split, &s.Certified), nil
	})
	if err != nil {
		return nil, err
	}
	return d.close(ctx, dr)
}

// costsLess reports whether a design costs less than a target in closed loop, if the initial estimate
// is right and neither Δ nor a disturbance acts. It plans anew only now and then, which bounds that cost.
func (d *designer) costsLess(ctx context.Context, file *designfile.Design, target float64) (bool, error) {
	const replans = 8
	l, err := certified.Assemble(file)
	if err != nil {
		return false, err
	}
	planner, solver := program.NewPlanner(l), d.stage("trial")
	var failure error
	planner.Solve = func(problem *conic.Problem, _ time.Time, _ func(*conic.Solution) error) (*conic.Solution, error) {
		solution, err := solver.Solve(ctx, problem)
		failure = errors.Join(failure, err)
		return solution, err
	}
	s, n, spent := l.FirstState(file.FirstPlan, file.FirstSteady), l.Nominal.Sizes(), 0.0
	every := max(l.Horizon/(2*replans), 1)
	for step := 0; step <= replans*every && failure == nil; step++ {
		y := make([]float64, n.Y)
		l.Nominal.Cy.AddMulVec(y, s.Predicted.State)
		s.Measure(y)
		if step > 0 && step%every == 0 {
			_, _ = planner.Choose(s, time.Time{}) // A fallback counts at its own cost.
		} else {
			l.Evaluate(s.Safe, s.Predicted, s.Predicted)
		}
		if spent+s.Safe.Cost < target {
			return failure == nil, failure
		}
		spent += s.Safe.FirstCost
		u := make([]float64, n.U)
		s.Input(u, y)
		s.Advance(u, y)
	}
	return false, failure
}
