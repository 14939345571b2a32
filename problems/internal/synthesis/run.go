package synthesis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
)

// The work that a search may do, as analysis.Problem.Effort measures it: to find a robust
// controller at all, and then to improve it.
const (
	growthEffort = 90e3
	fullEffort   = 24e3
	quickEffort  = 5e3
)

// Run returns the best controller it finds. If it finds none, the error is an analysis.ErrNotCertified
// that says why: a *ModeError, an *UncertaintyError or a *BoundError where one of them applies.
func (t Task) Run(ctx context.Context) (*Result, error) {
	if err := t.checkChannels(); err != nil {
		return nil, err
	}
	s, err := t.begin()
	if err != nil {
		return nil, err
	}
	if t.Quick {
		s = s.allowed(quickEffort)
	}
	best, err := s.first(ctx)
	if err != nil {
		return nil, err
	}
	best, err = s.finish(ctx, best)
	if err != nil {
		return nil, err
	}
	best, err = s.againstObvious(ctx, best)
	if err == nil {
		err = t.unmetBound(best)
	}
	if err != nil {
		return nil, err
	}
	return best, nil
}

// statesWorth is the share of the objective that further states must save.
const statesWorth = 5e-4

// finish improves a controller with a budget of its own. Stages give away some of the objective for
// a lower order. If later ones do not win that back, it returns the best controller seen instead.
func (s search) finish(ctx context.Context, from *Result) (last *Result, err error) {
	s.seen = &record{from}
	if s.Quick {
		last, err = s.allowed(quickEffort).improve(ctx, from, 30)
	} else {
		last, err = s.allowed(fullEffort).polish(ctx, from)
	}
	if err != nil {
		return nil, err
	}
	best, allowance := s.seen.best, 0.0
	if last.Controller.Order() < best.Controller.Order() {
		allowance = statesWorth
	}
	if last.within(allowance, best) {
		return last, nil
	}
	return s.withBestRates(ctx, best)
}

// againstObvious returns r, unless an obvious controller is better. The search then starts again from that one.
func (s search) againstObvious(ctx context.Context, r *Result) (*Result, error) {
	obvious, err := s.bestObvious(ctx)
	if err != nil || better(r, obvious) == r {
		return r, err
	}
	s.report("starting again from K = 0 or LQG", obvious)
	improved, err := s.finish(ctx, obvious)
	return better(improved, obvious), err
}

// begin returns a fresh search, or the reason why none can succeed.
func (t Task) begin() (search, error) {
	s := search{Task: t, spent: new(float64), limit: growthEffort, center: t.center()}
	nominal, admissible := s.shrunk(0)
	// The channels of Δ stay in the nominal plant, for the starts that treat them as noise.
	n, g := &nominal.Goal.Plant, t.Goal.Plant
	n.Bp, n.Dqp, n.Dzp, n.Dyp = g.Bp, g.Dqp, g.Dzp, g.Dyp
	if admissible {
		if err := hiddenMode(*n); err != nil {
			return search{}, err
		}
	}
	if len(t.Channels) == 1 {
		*n = nominal.open(0).Plant
	}
	s.noiseGain = newNoiseGain(*n)
	return s, nil
}

// first returns some robust controller.
func (s search) first(ctx context.Context) (*Result, error) {
	s.report("nominal controller", nil)
	starts, err := s.starts(ctx, s.noiseGain.plant)
	if err != nil {
		return nil, err
	}
	best, err := s.bestOf(ctx, starts)
	if best == nil && err == nil {
		best, err = s.grow(ctx, starts)
	}
	return best, err
}

// improve finds a good basin by rounds, and descends into it at the least order that does not hurt.
func (s search) improve(ctx context.Context, best *Result, solves int) (*Result, error) {
	const (
		rounds = 12
		// A round that gains less than this share is no match for a descent.
		worthwhile = 0.01
	)
	best, err := s.reduce(ctx, best, worthwhile)
	if err == nil {
		best, err = s.withBestRates(ctx, best)
	}
	if err == nil && s.affords(30*best.effort()) {
		best, err = s.withBestPole(ctx, best)
	}
	if err == nil && len(s.Goal.Blocks) > 0 {
		before := best
		best, err = s.share(0.6).alternate(ctx, best, rounds, worthwhile)
		if err == nil && best != before {
			best, err = s.reduce(ctx, best, worthwhile/5)
		}
	}
	if err != nil {
		return nil, err
	}
	return s.refine(ctx, best, solves)
}

// polish improves a controller, and then adds states for as long as they pay.
func (s search) polish(ctx context.Context, best *Result) (*Result, error) {
	const (
		solves     = 150
		extensions = 3
	)
	best, err := s.improve(ctx, best, solves)
	for round := 0; round < extensions && err == nil && s.affords(20*best.effort()); round++ {
		var larger *Result
		larger, err = s.extend(ctx, best)
		if err == nil {
			larger, err = s.refine(ctx, larger, solves)
		}
		if err == nil {
			larger, err = s.reduce(ctx, larger, statesWorth/5)
		}
		if err != nil || !larger.within(-statesWorth, best) {
			break
		}
		best = larger
	}
	return best, err
}

// extend returns a controller with more states that is about as good as r's or better, or else r.
// A round knows which states would help. If it adds none, idle ones give a descent the room.
func (s search) extend(ctx context.Context, r *Result) (*Result, error) {
	next, err := s.alternate(ctx, r, 1, 0)
	if err != nil || next.Controller.Order() > r.Controller.Order() {
		return next, err
	}
	idle, err := s.analyseAt(ctx, tuning.Extend(next.Controller, next.Rho), next.setting())
	if err != nil {
		return next, analysis.IgnoreNotCertified(err)
	}
	return idle, nil
}
