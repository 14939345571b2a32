package synthesis

import (
	"context"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// start is a controller to begin from, with the rate it was designed for.
type start struct {
	controller lti.System
	rho        float64
}

// starts returns controllers for the nominal plant: without its uncertainty, and with the
// uncertainty's channels as further disturbances and outputs.
func (s search) starts(ctx context.Context, nominal lti.Plant) ([]start, error) {
	const mostEffort = 1000
	goal := s.Goal
	nominal.Bp, nominal.Dqp, nominal.Dzp, nominal.Dyp = goal.Plant.Bp, goal.Plant.Dqp, goal.Plant.Dzp, goal.Plant.Dyp
	s.Goal.Plant = nominal
	if len(s.Channels) == 1 {
		nominal = s.open(0).Plant
	}
	weights := []float64{0, 1}
	if len(goal.Blocks) == 0 {
		weights = weights[:1]
	}
	var all []start
	for _, weight := range weights {
		plain, err := withoutUnits(surrogate(nominal, weight))
		if err != nil {
			return nil, err
		}
		rho := s.startRate(plain)
		// On a large uncertain plant, the rounds that follow are a better use of a synthesis.
		if n := nominal.Sizes(); len(goal.Blocks) == 0 || synthesisEffort(n, n.X) < mostEffort {
			k, err := s.optimal(ctx, plain, rho)
			if err == nil {
				all = append(all, start{k, rho})
			} else if fatal(err) != nil {
				return nil, err
			}
		}
		// An LQG controller exists even where the synthesis is too ill-conditioned to solve.
		if k, err := lqgController(atRate(plain.Plant, rho)); err == nil {
			all = append(all, start{plain.restore(fromRate(k, rho)), rho})
		}
	}
	for i, from := range all {
		g := atRate(surrogate(nominal, weights[len(weights)-1]), from.rho)
		all[i].controller = fromRate(shortened(g, fromRate(from.controller, 1/from.rho), 0.02), from.rho)
	}
	return all, nil
}

// gain returns the gain that starts are designed for. A rate below 1 serves every channel.
func (s search) gain() analysis.Gain {
	for _, c := range s.channels() {
		if c.Gain == analysis.PeakToPeak {
			return c.Gain
		}
	}
	return s.channels()[0].Gain
}

// startRate returns the rate at which an LQG controller suggests the least gain. It solves no SDP.
func (s search) startRate(plain scaled) float64 {
	if s.gain() != analysis.PeakToPeak {
		return 1
	}
	floor := max(analysis.MinRate(s.Goal.Blocks), 0.1)
	best, least := max(floor, 0.9), math.Inf(1)
	for gap := 1 - floor; gap > 1e-6; gap *= 0.8 {
		rho := max(1-gap, floor)
		g := atRate(plain.Plant, rho)
		k, err := lqgController(g)
		if err != nil {
			continue
		}
		if g = g.Close(k); g.A.SpectralRadius() < 1 {
			if gain := math.Sqrt(analysis.Alpha(rho)) * energy(g.A, g.Bd, g.Cz, g.Dzd); gain < least {
				best, least = rho, gain
			} else if gain > 2*least {
				break
			}
		}
	}
	return best
}

// optimal returns the controller with the least gain at the rate ρ, for a plant without uncertainty or units.
func (s search) optimal(ctx context.Context, plain scaled, rho float64) (lti.System, error) {
	const price = 1e-4
	g, diagonal, err := plain.precondition(rho)
	if err != nil {
		return lti.System{}, notCertified(err)
	}
	u := newUnknowns(atRate(g.Plant, rho))
	u.state(s.gain(), rho, quadratic{})
	u.aim(u.gamma, price, diagonal)
	result, err := u.Solve(ctx, s.Solver)
	if err != nil {
		return lti.System{}, err
	}
	k, err := u.controller(result)
	if err != nil {
		return lti.System{}, notCertified(err)
	}
	return g.restore(fromRate(k, rho)), nil
}

// bestOf returns the start with the best certificate, or nil if none has one. It compares them at
// their own rates and a guess of the filter pole, and searches for those only if it must.
func (s search) bestOf(ctx context.Context, starts []start) (*Result, error) {
	analyses := []func(context.Context, lti.System, setting) (*Result, error){s.analyseAt}
	if s.gain() == analysis.PeakToPeak {
		analyses = append(analyses, s.analyse)
	}
	if s.poleIsOpen() {
		analyses = append(analyses, s.overPoles)
	}
	var best *Result
	for _, analyse := range analyses {
		for _, from := range starts {
			if best != nil && !s.share(0.2).affords(10*best.effort()) {
				break
			}
			pole := s.Goal.Plant.Close(from.controller).A.SpectralRadius()
			r, err := analyse(ctx, from.controller, s.settingFor(from.rho, analysis.GuessPole(min(pole, 0.999))))
			if fatal(err) != nil {
				return nil, err
			}
			best = better(best, r)
		}
		if best != nil {
			break
		}
	}
	return best, nil
}
