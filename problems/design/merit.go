package design

import (
	"context"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// layout is a controller with the setting of each tube.
type layout struct {
	controller lti.System
	settings   []setting
}

// judge rates layouts by what the user cares about. Ratings of one judge are comparable.
type judge struct {
	*designer
	// tail is the number of steps that plans are followed for after their moves.
	tail int
	// typicalCost sets the price of passing a limit, and the cost that counts as none.
	typicalCost float64
	// roomPrice is the merit that tubes would lose by taking all their room.
	roomPrice float64
	modestQ   []float64
}

// rating is a layout with its tubes, the best plan that they allow, and its merit: less is better.
type rating struct {
	layout
	tubes   []*analysis.Solution
	draft   *scheme.Design
	relaxed *scheme.Relaxed
	merit   float64
}

const (
	// excessPrice is the cost of passing a limit by its whole unit, in typical costs.
	excessPrice = 100
	// costFloor is the share of the typical cost that counts as none.
	costFloor = 1e-3
	// estimatorAllowance is how much the joint analysis is expected to widen a tube.
	estimatorAllowance = 1.02
)

// rate analyses a layout's tubes at their rates, or at their best ones if search is set, and plans.
// It fails with analysis.ErrNotCertified where a tube has no certificate.
func (j *judge) rate(ctx context.Context, at layout, search bool) (*rating, error) {
	r := &rating{layout: at, draft: &scheme.Design{Problem: j.problem, Controller: at.controller}}
	var err error
	if r.tubes, err = j.analyseTubes(ctx, "tuning-", at, nil, search); err != nil {
		return nil, err
	}
	r.settings = nil
	for _, s := range r.tubes {
		r.settings = append(r.settings, setting{*s.Problem.Tube, s.Rho})
		tube := scheme.TubeOf("", s)
		if j.problem.Design.Estimator {
			tube = scaled(tube, estimatorAllowance)
		}
		r.draft.Tubes = append(r.draft.Tubes, tube)
	}
	l, err := r.draft.Shape(j.tail)
	if err != nil {
		return nil, err
	}
	if j.typicalCost == 0 {
		j.typicalCost = l.TypicalCost()
	}
	if r.relaxed, err = l.Relax(ctx, j.stage("tuning-plan"), excessPrice*j.typicalCost); err != nil {
		return nil, err
	}
	if disturbed := l.DisturbanceCost(); j.roomPrice == 0 {
		// The less the initial estimate costs, the less its plan says about the room that tubes may take.
		floor := costFloor * j.typicalCost
		share := (disturbed + floor) / (disturbed + floor + r.relaxed.Cost)
		j.roomPrice = 0.03 + 2*share*share
	}
	r.merit = j.merit(r.relaxed.Cost+l.DisturbanceCost(), r.draft)
	return r, nil
}

func scaled(t scheme.Tube, factor float64) scheme.Tube {
	t.Gamma, t.Mu, t.InitialLevel = factor*t.Gamma, factor*t.Mu, factor*t.InitialLevel
	return t
}

// merit is the logarithm of a cost, plus a price on the share of its room that each
// tube takes. The price is slight at first, which keeps tubes that never bind from growing for
// nothing, and steep where the disturbance alone comes close to filling the room.
func (j *judge) merit(cost float64, draft *scheme.Design) float64 {
	const (
		steep   = 10
		crowded = 0.8
	)
	merit, peak := math.Log(cost+costFloor*j.typicalCost), j.problem.Disturbance.Peak
	for i, t := range draft.Tubes {
		share := t.Gamma / scheme.LimitOf(j.problem.Constraints[i]).Room()
		merit += j.roomPrice * share * drive(analysis.Tube{Scale: t.Scale, Weights: t.Weights}, j.modestQ, peak) / float64(len(draft.Tubes))
		merit += steep * math.Pow(math.Log(max(1, share*peak/t.Scale/crowded)), 2)
	}
	return merit
}

// predict returns, to first order, the merit of a draft that is close to r's.
func (j *judge) predict(r *rating, draft *scheme.Design) (float64, error) {
	l, err := scheme.NewLoop(draft)
	if err != nil {
		return 0, err
	}
	return j.merit(r.relaxed.Predict(l)+l.DisturbanceCost(), draft), nil
}

// follow returns r's draft, moved to first order to a nearby layout. The tubes listed in moved are
// the ones that change. Each grows as its analysis's objective does, which is exact as long as
// that objective prices γ, μ and the initial level as the merit does: see reprice.
func (j *judge) follow(r *rating, to layout, moved []int) (*scheme.Design, error) {
	draft := copyDraft(r.draft)
	draft.Controller = to.controller
	closed := j.plant.Close(to.controller)
	for _, i := range moved {
		s := to.settings[i]
		objective, err := r.tubes[i].Predict(scheme.TubeProblem(j.problem, scheme.Output(closed, i), s.Tube), s.rho)
		if err != nil {
			return nil, err
		}
		t := scaled(draft.Tubes[i], objective/r.tubes[i].Baseline())
		t.Rho, t.Scale, t.Weights = s.rho, s.Scale, s.Weights
		draft.Tubes[i] = t
	}
	return draft, nil
}

func copyDraft(d *scheme.Design) *scheme.Design {
	copied := *d
	copied.Tubes = append([]scheme.Tube(nil), d.Tubes...)
	return &copied
}

// reprice returns r's layout with each analysis's prices set to the merit's own sensitivities.
func (j *judge) reprice(r *rating) layout {
	const step = 1e-6
	priced := layout{r.controller, append([]setting(nil), r.settings...)}
	base, err := j.predict(r, r.draft)
	for i := 0; i < len(r.tubes) && err == nil; i++ {
		// slope is the merit's change for a relative change in a tube.
		slope := func(change func(t *scheme.Tube)) float64 {
			draft := copyDraft(r.draft)
			change(&draft.Tubes[i])
			merit, _ := j.predict(r, draft)
			return (merit - base) / step
		}
		s, gamma := &priced.settings[i], r.draft.Tubes[i].Gamma
		ofGamma := slope(func(t *scheme.Tube) { t.Gamma *= 1 + step })
		ofMu := -slope(func(t *scheme.Tube) { t.Mu = max(0, t.Mu-step*gamma) })
		ofLevel := slope(func(t *scheme.Tube) { t.InitialLevel *= 1 + step })
		if !(ofGamma > 0) {
			continue
		}
		s.MuWeight = min(max(ofMu/ofGamma, -0.7), 1)
		if mean := r.tubes[i].InitialMean(); mean > 0 {
			// A tube whose start does not bind today must not be left free to start anywhere.
			share := min(max(ofLevel/ofGamma/(1+s.MuWeight), 0.02), 20)
			s.InitialWeight = math.Sqrt(s.InitialWeight * share * r.tubes[i].Gamma / mean)
		}
	}
	return priced
}
