package design

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
)

// draft is a design without its terminal set and first plan.
type draft struct {
	*designfile.Design
	// regulators lists the state feedbacks that a plan may end under, in order of preference.
	// The paper's procedure has none.
	regulators []matrix.Dense
}

func (d draft) clone() draft {
	file := *d.Design
	file.Tubes = slices.Clone(file.Tubes)
	return draft{&file, d.regulators}
}

func (d draft) endings() []matrix.Dense {
	if len(d.regulators) == 0 {
		return []matrix.Dense{{}}
	}
	return d.regulators
}

// under returns the draft's file with the state feedback f, and the shape of its terminal ellipsoid.
func (d draft) under(f matrix.Dense) (*designfile.Design, error) {
	file := d.clone().Design
	file.StateFeedback = f
	systems := certified.SystemsOf(file)
	bounds := make([]online.Bound, len(file.Tubes))
	for i, tube := range file.Tubes {
		bounds[i] = systems.Bound(i, tube)
	}
	t, err := lyapunovRoot(systems.Predict(file.Controller, f), bounds)
	if err != nil {
		return nil, notCertified("no terminal set", err)
	}
	file.Terminal = designfile.Terminal{T: t, Radius: math.Inf(1)}
	return file, nil
}

func withTail(file *designfile.Design, tail int) (*online.Loop, error) {
	file.Terminal.Tail = tail
	l, err := certified.Assemble(file)
	if err != nil {
		return nil, notCertified("no terminal set", err)
	}
	return l, nil
}

// shape returns the draft's loop under f with the given tail, which is all that prediction needs.
func (d draft) shape(f matrix.Dense, tail int) (*online.Loop, error) {
	file, err := d.under(f)
	if err != nil {
		return nil, err
	}
	return withTail(file, tail)
}

// mostCrowded returns the constraint whose tube at rest takes the largest share of its room, and that share.
func (d draft) mostCrowded() (constraint int, share float64) {
	l, err := d.shape(d.endings()[0], 0)
	if err != nil {
		return 0, 0
	}
	return mostCrowded(l)
}

func mostCrowded(l *online.Loop) (constraint int, share float64) {
	for i, b := range l.Bounds {
		if s := l.RestHalfWidth(i) / b.Room(); s > share {
			constraint, share = i, s
		}
	}
	return constraint, share
}

// noPlanError is an analysis.ErrNotCertified for a draft that has no terminal set or first plan.
type noPlanError struct{ draft draft }

func (e *noPlanError) Unwrap() error { return analysis.ErrNotCertified }

func (e *noPlanError) Error() string {
	return e.Unwrap().Error() + ": no plan from the initial estimate keeps the tubes within the limits"
}

// close returns a draft's design with a terminal set and the best plan from the initial estimate,
// under the first state feedback that has one.
func (d *designer) close(ctx context.Context, dr draft) (*designfile.Design, error) {
	for _, f := range dr.endings() {
		file, err := dr.under(f)
		if err == nil {
			file, err = d.withFirstPlan(ctx, file)
		}
		if file != nil || analysis.Fatal(err) != nil {
			return file, err
		}
	}
	return nil, &noPlanError{dr}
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
		if sizeTerminal(file, l) {
			if open, err = d.openPlan(ctx, l, open); open == nil {
				return best, err
			}
			plan := open
			if open.TerminalMargin < slack && (tail >= 3*horizon || tail >= longest) {
				if plan, err = d.solvedPlan(ctx, l, program.Form{}); err != nil {
					return nil, err
				}
			}
			if plan != nil && plan.Feasible() {
				best = draft{Design: file}.clone().Design
				best.FirstPlan = plan.Moves
				if open.TerminalMargin >= slack || plan != open && plan.Cost <= 1.001*open.Cost {
					return best, nil
				}
			}
		}
		if tail >= longest {
			return best, nil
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
		plan = l.PlanOf(shorter.Moves)
	} else {
		l.NewFree().Plan(plan, l.Initial, l.Initial)
	}
	if plan.LimitMargin >= 0 {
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
