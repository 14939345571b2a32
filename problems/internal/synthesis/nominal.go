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

// unnoticedShare is how much shortening may change a start, whose analysis is far cheaper at a low order.
const unnoticedShare = 0.02

// starts returns controllers for the nominal plant: without its uncertainty, and with the
// uncertainty's channels as further disturbances and outputs.
func (s search) starts(ctx context.Context, nominal lti.Plant) ([]start, error) {
	const mostEffort = 1000
	weights := []float64{0, 1}
	if len(s.Goal.Blocks) == 0 {
		weights = weights[:1]
	}
	var all []start
	for _, weight := range weights {
		plain, err := withoutUnits(surrogate(nominal, weight))
		if err != nil {
			return nil, err
		}
		// An LQG controller exists even where the synthesis is too ill-conditioned to solve.
		cheap, found := s.bestLQG(plain)
		if found {
			all = append(all, cheap)
		}
		// On a large uncertain plant, the rounds that follow are a better use of a synthesis.
		if n := nominal.Sizes(); len(s.Goal.Blocks) == 0 || synthesisEffort(n, n.X) < mostEffort {
			k, err := s.optimal(ctx, plain, cheap.rho)
			if err == nil {
				all = append(all, start{k, cheap.rho})
			} else if analysis.IgnoreNotCertified(err) != nil {
				return nil, err
			}
		}
	}
	for i, from := range all {
		g := atRate(surrogate(nominal, weights[len(weights)-1]), from.rho)
		all[i].controller = fromRate(shortened(g, fromRate(from.controller, 1/from.rho), unnoticedShare), from.rho)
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

// bestLQG returns the LQG controller with the least estimate of the cost, over some rates and
// cautions. It solves no SDP. If it finds no controller, it still returns a rate.
func (s search) bestLQG(plain scaled) (best start, found bool) {
	rates := []float64{1}
	if s.gain() == analysis.PeakToPeak {
		rates = []float64{max(analysis.MinRate(s.Goal.Blocks), 0.1)}
		for gap := 0.75 * (1 - rates[0]); gap > 1e-7; gap *= 0.75 {
			rates = append(rates, 1-gap)
		}
	}
	best.rho = rates[min(8, len(rates)-1)]
	least := math.Inf(1)
	for _, caution := range cautions {
		last := math.Inf(1)
		for _, rho := range rates {
			g := atRate(plain.Plant, rho)
			k, err := lqgController(g, caution)
			if err != nil {
				continue
			}
			g = g.Close(k)
			if !(g.A.SpectralRadius() < 1) {
				continue
			}
			cost := energy(g.A, g.Bd, g.Cz, g.Dzd)
			if rho < 1 {
				cost = energy(g.A, g.Bd, g.Cz, g.Dzd.Scale(0))*math.Sqrt(analysis.Alpha(rho)) + g.Dzd.Norm()
			}
			k = plain.restore(fromRate(k, rho))
			cost *= s.noiseGain.penalty(k)
			if cost < least {
				best, least, found = start{k, rho}, cost, true
			}
			last = min(last, cost)
			if cost > 1.2*last {
				break
			}
		}
	}
	return best, found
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
			r, err := analyse(ctx, from.controller, s.settingFor(from.rho, s.guessPole(from.controller)))
			if analysis.IgnoreNotCertified(err) != nil {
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
