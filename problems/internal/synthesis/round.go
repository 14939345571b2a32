package synthesis

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// alternate takes turns to synthesise a controller for r's multiplier and to analyse it, for at
// most the given number of rounds, and while each gains the given share. It returns r itself if no
// round gains anything. Channels have a multiplier each, so several allow no round.
func (s search) alternate(ctx context.Context, r *Result, rounds int, worthwhile float64) (*Result, error) {
	for ; rounds > 0 && len(r.Channels) == 1 && s.affords(2*s.roundEffort()); rounds-- {
		next, err := s.round(ctx, r)
		if err != nil {
			return r, analysis.IgnoreNotCertified(err)
		}
		gained := next.within(-worthwhile, r)
		r = better(r, next)
		if r == next {
			s.report("synthesising for the multiplier", r)
		}
		if !gained {
			break
		}
	}
	return r, nil
}

// round returns the best controller for the multiplier of r's certificate, reduced and certified.
func (s search) round(ctx context.Context, r *Result) (*Result, error) {
	k, promised, err := s.synthesise(ctx, r)
	if err != nil {
		return nil, err
	}
	// A reduction may give away a part of what the round promises.
	enough := promised + (r.Objective-promised)/4
	next, err := s.leastOrder(ctx, k, r.setting(), r.Controller.Order(), func(r *Result) bool {
		return r.Objective <= enough
	})
	if err != nil {
		return nil, err
	}
	return s.withBestRates(ctx, next)
}

// synthesise returns a balanced controller of full order, and the objective that it has with the
// multiplier of r's certificate. It fails unless that is below r's.
func (s search) synthesise(ctx context.Context, r *Result) (k lti.System, promised float64, err error) {
	f, err := factorize(s.open(0).Plant, r.Controller, r.Solution)
	if err != nil {
		return k, 0, notCertified(err)
	}
	u, goal := f.state()
	s.spend(s.roundEffort())
	solved, err := u.Solve(ctx, s.Solver)
	if err != nil {
		return k, 0, err
	}
	promised = solved.Number(goal) / r.Witness.Output
	if !(promised > 0 && promised < r.Objective) {
		return k, 0, fmt.Errorf("%w: the multiplier admits no better controller", analysis.ErrNotCertified)
	}
	k, err = u.controller(solved)
	if err == nil {
		k, err = f.restore(balanced(f.Plant, k))
	}
	if err != nil {
		return k, 0, notCertified(err)
	}
	return k, promised, nil
}
