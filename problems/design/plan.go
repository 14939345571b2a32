package design

import (
	"context"
	"errors"
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// noPlanError is an analysis.ErrNotCertified for a draft that has no terminal set or first plan.
type noPlanError struct {
	draft draft
	// slow says that a plan keeps the limits, but does not reach the terminal set within the longest tail.
	slow bool
}

// errSlow is the outcome of such a plan under one state feedback.
var errSlow = fmt.Errorf("%w: the plan settles too slowly", analysis.ErrNotCertified)

func (e *noPlanError) Unwrap() error { return analysis.ErrNotCertified }

func (e *noPlanError) Error() string {
	return e.Unwrap().Error() + ": no plan from the initial estimate keeps the tubes within the limits"
}

// close returns a draft's design with a terminal set and the best plan from the initial estimate,
// under the first state feedback that has one.
func (d *designer) close(ctx context.Context, dr draft) (*designfile.Design, error) {
	for _, f := range dr.endings() {
		file, err := dr.under(f)
		if err == nil && len(file.Problem.Outputs) > 0 {
			file, err = d.withFirstSteadyState(ctx, file)
		} else if err == nil {
			file, err = d.withFirstPlan(ctx, file)
		}
		if errors.Is(err, errSlow) {
			return nil, &noPlanError{dr, true}
		}
		if file != nil || analysis.IgnoreNotCertified(err) != nil {
			return file, err
		}
	}
	return nil, &noPlanError{draft: dr}
}

// withPlan returns a copy of a file with a first plan.
func withPlan(file *designfile.Design, plan *online.Plan) *designfile.Design {
	file = draft{Design: file}.clone().Design
	file.FirstPlan = plan.Moves
	if len(file.Problem.Outputs) > 0 {
		file.FirstSteady = plan.Steady
	}
	return file
}

// withFirstPlan lengthens the tail until the terminal set is not in the best plan's way.
// It returns nil if there is no plan.
func (d *designer) withFirstPlan(ctx context.Context, file *designfile.Design) (best *designfile.Design, err error) {
	// A plan that ends at least this far inside the terminal set is not held back by it.
	const slack = 0.01
	horizon := file.Problem.MPC.Horizon
	pole := certified.SystemsOf(file).Predict(file.Controller, file.StateFeedback).System.A.SpectralRadius()
	longest := settled(file, pole)
	var open *online.Plan
	for tail := min(decaySteps(pole, 0.1), horizon); ; tail = min(tail+tail/2+1, longest) {
		l, err := withTail(file, tail)
		if err != nil {
			return nil, err
		}
		if _, share := mostCrowded(l); share >= 1 {
			return nil, nil
		}
		open, err = d.openPlan(ctx, l, open)
		if open == nil {
			return best, err
		}
		distance := 0.0
		if tail >= horizon {
			distance = l.Basis.Inverse.Mul(matrix.Column(open.States.Row(l.Stages())...)).Norm()
		}
		if sizeTerminal(file, l, distance) {
			plan := l.PlanOf(open.Moves, nil)
			if plan.TerminalMargin >= slack {
				return withPlan(file, plan), nil
			}
			// A little cost may buy a much shorter tail.
			if tail >= 3*horizon && plan.TerminalMargin > -0.5 || tail >= longest {
				plan, err = d.solvedPlan(ctx, l, program.Form{})
				if err != nil {
					return nil, err
				}
			}
			if plan != nil && plan.Feasible() {
				best = withPlan(file, plan)
				if plan.Cost <= 1.001*open.Cost && tail >= 3*horizon {
					return best, nil
				}
			}
		}
		if best == nil && tail >= designfile.MaxTail {
			return nil, errSlow
		}
		if tail >= longest {
			return best, nil
		}
	}
}

// withFirstSteadyState is withFirstPlan for a problem with outputs. Its tail sees most of the move to
// a new set point out, and is longer only if the first plan needs that.
func (d *designer) withFirstSteadyState(ctx context.Context, file *designfile.Design) (*designfile.Design, error) {
	const mostOfTheMove, longestAtFirst = 0.05, 200
	l, err := withTail(file, 0)
	if err != nil {
		return nil, err
	}
	if _, share := mostCrowded(l); share >= 1 {
		return nil, nil
	}
	left, steps := l.Basis.Inverse.Mul(l.Tracking.State).Mul(l.Tracking.ForSetpoint), 0
	a, whole := l.Basis.Plant(l.Nominal).A, left.Norm()
	for ; steps < l.Horizon+longestAtFirst && left.Norm() > mostOfTheMove*whole; steps++ {
		left = a.Mul(left)
	}
	longest := settled(file, a.SpectralRadius())
	for tail := max(steps-l.Horizon, min(steps/4+1, l.Horizon)); ; tail = min(3*tail, longest) {
		l, err = withTail(file, tail)
		if err != nil {
			return nil, err
		}
		plan := l.NewPlan()
		l.NewFree().Plan(plan, l.Initial, l.Initial)
		if !plan.Feasible() || !plan.Settles {
			plan, err = d.solvedPlan(ctx, l, program.Form{})
		}
		if plan != nil && plan.Feasible() {
			return withPlan(file, plan), nil
		}
		if err == nil && tail < longest {
			plan, err = d.solvedPlan(ctx, l, program.Form{Open: true})
		}
		if err != nil || plan == nil || tail >= longest {
			return nil, err
		}
	}
}

// settled returns a tail after which the nominal loop and the tubes have long come to rest.
func settled(file *designfile.Design, pole float64) int {
	slowest := max(pole, file.Sums.Rate)
	for _, t := range file.Tubes {
		slowest = max(slowest, t.Rho)
	}
	return decaySteps(slowest, 1e-4)
}

// openPlan returns the best plan that keeps the limits, wherever it ends, or nil if there is none.
// The best one for a shorter tail, if there is one, may still be that.
func (d *designer) openPlan(ctx context.Context, l *online.Loop, shorter *online.Plan) (*online.Plan, error) {
	plan := l.NewPlan()
	if shorter != nil {
		plan = l.PlanOf(shorter.Moves, nil)
	} else {
		l.NewFree().Plan(plan, l.Initial, l.Initial)
	}
	if plan.LimitMargin >= 0 && (plan.Settles || shorter != nil) {
		return plan, ctx.Err()
	}
	return d.solvedPlan(ctx, l, program.Form{Open: true})
}

// solvedPlan returns the solver's plan from the initial estimate if that keeps the limits, and else nil.
func (d *designer) solvedPlan(ctx context.Context, l *online.Loop, form program.Form) (*online.Plan, error) {
	p, err := program.New(l, form)
	if err != nil {
		return nil, err
	}
	plan, _, err := p.First(ctx, d.stage("plan"))
	if errors.Is(err, program.ErrNoPlan) || err == nil && plan.LimitMargin < 0 {
		return nil, nil
	}
	return plan, err
}
