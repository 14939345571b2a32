package synthesis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
)

// The work that a search may do, as analysis.Problem.Effort measures it: to find a robust
// controller at all, and then to improve it.
const (
	growthEffort = 90e3
	fullEffort   = 20e3
	quickEffort  = 5e3
)

// Run returns the best controller it finds. If it finds none, the error is an analysis.ErrNotCertified
// that says why: a *ModeError, an *UncertaintyError or a *BoundError where one of them applies.
func (t Task) Run(ctx context.Context) (*Result, error) {
	if err := t.checkChannels(); err != nil {
		return nil, err
	}
	s := search{Task: t, spent: new(float64), limit: growthEffort}
	best, err := s.first(ctx)
	if err != nil {
		return nil, err
	}
	if t.Quick {
		best, err = s.allowed(quickEffort).improve(ctx, best, 30)
	} else {
		best, err = s.allowed(fullEffort).polish(ctx, best)
	}
	if err == nil {
		err = t.unmetBound(best)
	}
	if err != nil {
		return nil, err
	}
	return best, nil
}

// first returns some robust controller.
func (s search) first(ctx context.Context) (*Result, error) {
	center := s.center()
	nominal, admissible := s.shrunk(center, 0)
	if admissible {
		if err := hiddenMode(nominal.Goal.Plant); err != nil {
			return nil, err
		}
	}
	s.report("nominal controller", nil)
	starts, err := s.starts(ctx, nominal.Goal.Plant)
	if err != nil {
		return nil, err
	}
	best, err := s.bestOf(ctx, starts)
	if best == nil && err == nil {
		best, err = s.grow(ctx, starts, center)
	}
	return best, err
}

// improve finds a good basin by rounds, and descends into it at the least order that does not hurt.
func (s search) improve(ctx context.Context, best *Result, solves int) (*Result, error) {
	best, err := s.reduce(ctx, best, 0.01)
	if err == nil {
		best, err = s.withBestRates(ctx, best)
	}
	if err == nil && s.affords(30*best.effort()) {
		best, err = s.withBestPole(ctx, best)
	}
	if err == nil && len(s.Goal.Blocks) > 0 {
		before := best
		if best, err = s.share(0.6).alternate(ctx, best, 12, 0.01); err == nil && best != before {
			best, err = s.reduce(ctx, best, 0.002)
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
		worthwhile = 5e-4
	)
	best, err := s.improve(ctx, best, solves)
	for round := 0; round < extensions && err == nil && s.affords(20*best.effort()); round++ {
		var larger *Result
		if larger, err = s.alternate(ctx, best, 1, worthwhile); err == nil && larger.Controller.Order() <= best.Controller.Order() {
			larger, err = s.analyseAt(ctx, tuning.Extend(larger.Controller, larger.Rho), larger.setting())
		}
		if err == nil {
			larger, err = s.refine(ctx, larger, solves)
		}
		if err == nil {
			larger, err = s.reduce(ctx, larger, worthwhile/5)
		}
		if err != nil || !larger.within(-worthwhile, best) {
			break
		}
		best = larger
	}
	return best, fatal(err)
}
