package synthesis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// obviousEffort is the most that an obvious controller's search for a rate, or for a filter pole, should cost.
const obviousEffort = 5e3

// obvious returns the controllers that anyone would try first, and that no result or refusal may
// lose to: K = 0 if the nominal plant is stable, and LQG.
func (s search) obvious() []lti.System {
	const solvesPerRateSearch = 5
	var all []lti.System
	nominal, n := s.noiseGain.plant, s.noiseGain.plant.Sizes()
	if nominal.A.SpectralRadius() < 1 {
		all = append(all, lti.Static(matrix.Zeros(n.U, n.Y)))
	}
	g := surrogate(nominal, 0)
	k, err := plainLQG(g)
	if err != nil {
		return all
	}
	if solvesPerRateSearch*s.closed(0, k, 0).Effort() > obviousEffort {
		k = shortened(g, k, unnoticedShare)
	}
	return append(all, k)
}

// plainLQG returns the LQG controller from d to z of a plant without uncertainty.
func plainLQG(g lti.Plant) (lti.System, error) {
	plain, err := withoutUnits(g)
	if err != nil {
		return lti.System{}, err
	}
	for _, caution := range cautions {
		var k lti.System
		k, err = lqgController(plain.Plant, caution)
		if err == nil {
			return plain.restore(k), nil
		}
	}
	return lti.System{}, err
}

// bestObvious returns the obvious controller with the best certificate, or nil if none has one.
func (s search) bestObvious(ctx context.Context) (*Result, error) {
	var best *Result
	for _, k := range s.obvious() {
		r, err := s.analyseAfresh(ctx, k)
		if analysis.IgnoreNotCertified(err) != nil {
			return nil, err
		}
		best = better(best, r)
	}
	return best, nil
}

// analyseAfresh certifies k at its best rates and, if that is affordable, its best filter pole.
func (s search) analyseAfresh(ctx context.Context, k lti.System) (*Result, error) {
	const solvesPerPoleSearch = 30
	// A search for the rate starts midway if it is given none in range.
	from := s.settingFor(0, s.guessPole(k))
	if !s.poleIsOpen() || solvesPerPoleSearch*s.closed(0, k, 0).Effort() > obviousEffort {
		return s.analyse(ctx, k, from)
	}
	return searchPole(from.pole, func(pole float64) (*Result, error) {
		r, err := s.analyse(ctx, k, setting{from.rates, pole})
		if err == nil {
			from = r.setting()
		}
		return r, err
	})
}
