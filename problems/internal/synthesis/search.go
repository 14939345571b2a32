package synthesis

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// search is a task under way. Its copies share one account of the work done.
type search struct {
	Task
	// center is the nominal Δ, and noiseGain holds the plant with it.
	center    matrix.Dense
	noiseGain noiseGain
	// spent counts the work so far, and limit is where optional work stops, as analysis.Problem.Effort measures it.
	spent *float64
	limit float64
	// seen is nil in a copy that analyses something other than the task.
	seen *record
}

// record holds the best result that a search has certified.
type record struct{ best *Result }

func (s search) spend(effort float64)        { *s.spent += effort }
func (s search) affords(effort float64) bool { return *s.spent+effort <= s.limit }

// allowed returns the search with the given effort left to it.
func (s search) allowed(effort float64) search {
	s.limit = *s.spent + effort
	return s
}

// share returns the search with only a share of what is left to it.
func (s search) share(share float64) search { return s.allowed(share * (s.limit - *s.spent)) }

// roundEffort estimates the work of a convex synthesis, which has the filter's states beside the plant's.
func (s search) roundEffort() float64 {
	n := s.Goal.Plant.Sizes()
	return synthesisEffort(n, n.X+analysis.Filter(s.Goal.Blocks, 1).Order())
}

func synthesisEffort(n lti.Sizes, order int) float64 {
	variables := float64(order*(order+1) + n.U*(order+n.Y))
	return 4 + variables*variables*(1.2e-3+6e-7*variables)
}

// setting is what an analysis needs beside the controller.
type setting struct {
	// rates has an entry for each channel.
	rates []float64
	// pole goes into every filter whose pole is open.
	pole float64
}

// settingFor returns the setting with the rate ρ for every channel that has a choice.
func (s search) settingFor(rho, pole float64) setting {
	rates := slices.Repeat([]float64{1}, len(s.channels()))
	for i, c := range s.channels() {
		if c.Gain == analysis.PeakToPeak {
			rates[i] = rho
		}
	}
	return setting{rates, pole}
}

func (r *Result) setting() setting {
	return setting{r.each(func(s *analysis.Solution) float64 { return s.Rho }), r.pole}
}

// analyse certifies k, with each channel at its best rate, which it seeks from the given one.
func (s search) analyse(ctx context.Context, k lti.System, from setting) (*Result, error) {
	const solvesPerSearch = 4
	return s.certify(k, from.pole, func(i int, p analysis.Problem) (*analysis.Solution, error) {
		if p.Gain == analysis.PeakToPeak {
			s.spend((solvesPerSearch - 1) * p.Effort())
		}
		return p.Best(ctx, s.Solver, from.rates[i])
	})
}

// analyseAt certifies k, with each channel at the given rate.
func (s search) analyseAt(ctx context.Context, k lti.System, at setting) (*Result, error) {
	return s.certify(k, at.pole, func(i int, p analysis.Problem) (*analysis.Solution, error) {
		return p.Solve(ctx, s.Solver, at.rates[i])
	})
}

func (s search) certify(
	k lti.System, pole float64, solve func(i int, p analysis.Problem) (*analysis.Solution, error),
) (*Result, error) {
	r := &Result{Controller: k, pole: pole, penalty: s.noiseGain.penalty(k)}
	for i := range s.channels() {
		p := s.closed(i, k, pole)
		solution, err := solve(i, p)
		s.spend(p.Effort())
		if err != nil {
			return nil, err
		}
		r.Channels = append(r.Channels, solution)
	}
	r.Solution = r.Channels[0]
	r.excess, r.cost = s.score(r.objectives())
	if s.seen != nil {
		s.seen.best = better(s.seen.best, r)
	}
	return r, nil
}

// effort estimates the work of analysing a controller like r's once.
func (r *Result) effort() float64 { return float64(len(r.Channels)) * r.Problem.Effort() }

// withBestRates returns r's controller certified at its best rates.
func (s search) withBestRates(ctx context.Context, r *Result) (*Result, error) {
	if slices.Min(r.setting().rates) == 1 {
		return r, nil
	}
	tuned, err := s.analyse(ctx, r.Controller, r.setting())
	return better(r, tuned), analysis.IgnoreNotCertified(err)
}

// overall returns a certificate that shows how much each part of r's controller matters.
// One of several channels may not feel some parts at all, so it is then one from all of d to all of z.
func (s search) overall(ctx context.Context, r *Result) (*analysis.Solution, error) {
	if len(r.Channels) == 1 {
		return r.Solution, nil
	}
	s.Channels, s.seen = []Channel{{Gain: analysis.L2}}, nil
	whole, err := s.analyseAt(ctx, r.Controller, s.settingFor(1, r.pole))
	if err != nil {
		return r.Solution, analysis.IgnoreNotCertified(err)
	}
	return whole.Solution, nil
}

// poleIsOpen reports whether the user has left the pole of any filter to the search.
func (s search) poleIsOpen() bool {
	_, open := analysis.WithPole(s.Goal.Blocks, 0)
	return open
}

// guessPole returns a filter pole from which to start for the loop with k.
func (s search) guessPole(k lti.System) float64 {
	return analysis.GuessPole(min(s.Goal.Plant.Close(k).A.SpectralRadius(), 0.999))
}

// overPoles certifies k at the given rates and the best filter pole, which it seeks from the given one.
func (s search) overPoles(ctx context.Context, k lti.System, from setting) (*Result, error) {
	if !s.poleIsOpen() {
		return s.analyseAt(ctx, k, from)
	}
	return searchPole(from.pole, func(pole float64) (*Result, error) {
		return s.analyseAt(ctx, k, setting{from.rates, pole})
	})
}

// searchPole returns the best result of an analysis over the filter pole, which it seeks from the given one.
func searchPole(from float64, analyse func(pole float64) (*Result, error)) (*Result, error) {
	var best *Result
	failure := analysis.ErrNotCertified
	err := analysis.SearchPole(from, func(pole float64) (float64, error) {
		r, err := analyse(pole)
		if err != nil {
			failure = err
			return 0, err
		}
		best = better(best, r)
		if r.excess > 1 {
			return math.Log(r.excess), nil
		}
		return -1 / r.cost, nil
	})
	if err == nil && best == nil {
		err = failure
	}
	return best, err
}

// withBestPole returns r's controller certified with the best filter pole.
func (s search) withBestPole(ctx context.Context, r *Result) (*Result, error) {
	if !s.poleIsOpen() {
		return r, nil
	}
	tuned, err := s.overPoles(ctx, r.Controller, r.setting())
	return better(r, tuned), analysis.IgnoreNotCertified(err)
}

// notCertified marks a numerical failure as one that only costs a candidate.
func notCertified(err error) error { return fmt.Errorf("%w: %w", analysis.ErrNotCertified, err) }
