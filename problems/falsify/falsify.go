// Package falsify searches for a counterexample to the integral quadratic constraint that a
// multiplier claims. Finding none is evidence that the multiplier is valid, and no proof.
package falsify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/conform"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// The defaults of Options, and the limit on its horizon.
const (
	DefaultTrials  = 200
	DefaultHorizon = 24
	maxHorizon     = 500
)

const (
	// trialsPerRate is the number of consecutive trials that share a ρ.
	trialsPerRate = 8
	// deltasPerTrial is the number of Δ's that compete in a trial's first round.
	deltasPerTrial = 3
	// rounds is the number of times that a trial improves the signal and then the multiplier.
	rounds = 3
	// maxShortened is the longest horizon that is tried in place of a counterexample's own.
	maxShortened = 8
)

// Options sets the extent of a search. A result depends only on these, the block and the solver.
type Options struct {
	Seed uint64
	// Trials is the number of starting points, or zero for DefaultTrials.
	Trials int
	// Horizon is the most steps in a signal, or zero for DefaultHorizon.
	Horizon int
}

// Result says what a search tried and found.
type Result struct {
	// Counterexample is nil if none was found.
	Counterexample *Counterexample `json:"counterexample"`
	// Trials counts the starting points that gave an admissible multiplier and a finite signal,
	// and Skipped the others.
	Trials  int `json:"trials"`
	Skipped int `json:"skipped"`
	// Deltas counts the sampled Δ's, and Multipliers the admissible (M, X) that were found.
	Deltas      int `json:"deltas"`
	Multipliers int `json:"multipliers"`
	// RhoMin, RhoMax and Horizon give the range of those trials.
	RhoMin  float64 `json:"rho_min"`
	RhoMax  float64 `json:"rho_max"`
	Horizon int     `json:"horizon"`
}

// Search tries to make the block's constraint negative. The block must have passed Validate, and
// implement iqc.Sampler. It is an error if no trial could be completed.
//
// The constraint's value is linear in (M, X). So each trial starts from a random multiplier on the
// boundary of the admissible set, and alternates between the worst signal for the multiplier and
// the worst multiplier for the signal, which is a semidefinite program.
func Search(ctx context.Context, block iqc.Multiplier, solver conic.Solver, o Options) (Result, error) {
	sampler, ok := block.(iqc.Sampler)
	switch {
	case !ok:
		return Result{},
			errors.New("the block does not say what its Δ's are; add a sample statement to a text block, " +
				"or implement iqc.Sampler in Go")
	case o.Trials < 0:
		return Result{}, fmt.Errorf("the number of trials is %d, but must be positive", o.Trials)
	case o.Horizon < 0 || o.Horizon > maxHorizon:
		return Result{}, fmt.Errorf("the horizon is %d, but must be from 1 to %d", o.Horizon, maxHorizon)
	}
	if err := conform.Check(block); err != nil {
		return Result{}, err
	}
	s := search{sampler: sampler, rng: rand.New(rand.NewPCG(o.Seed, 0)), longest: cmp.Or(o.Horizon, DefaultHorizon)}
	var set *admissible
	for trial := 0; trial < cmp.Or(o.Trials, DefaultTrials) && s.Counterexample == nil; trial++ {
		var err error
		if trial%trialsPerRate == 0 {
			set, err = newAdmissible(ctx, block, solver, s.rate(trial/trialsPerRate, conform.LeastRate(block)))
		}
		if err == nil {
			err = s.trial(ctx, set)
		}
		err = cmp.Or(ctx.Err(), err)
		if err != nil {
			return Result{}, err
		}
	}
	if s.Trials == 0 {
		return Result{}, errors.New("nothing was checked: " +
			"no trial found both a multiplier strictly inside the constraints and a Δ with finite output")
	}
	return s.Result, nil
}

type search struct {
	Result
	sampler iqc.Sampler
	rng     *rand.Rand
	longest int
}

// rate returns the k-th ρ to try: the middle and the ends of the range, and then random ones.
func (s *search) rate(k int, least float64) float64 {
	share := s.rng.Float64()
	if k < 3 {
		share = []float64{0.5, 0, 1}[k]
	}
	return min(least+share*(1-least), 1)
}

// trial searches from one starting point.
func (s *search) trial(ctx context.Context, set *admissible) error {
	weight, err := set.random(ctx, s.rng)
	if weight == nil {
		s.Skipped++
		return err
	}
	// Short horizons are the most likely, since their signals can be searched well.
	horizon := min(int(math.Pow(float64(s.longest+1), s.rng.Float64())), s.longest)
	var best *attack
	for range deltasPerTrial {
		a := newAttack(set, s.sampler, s.rng, horizon)
		if err := a.improve(ctx, weight.both); err != nil {
			return err
		}
		s.Deltas++
		if a.score < math.Inf(1) && (best == nil || a.score < best.score) {
			best = a
		}
	}
	if best == nil {
		s.Skipped++
		return nil
	}
	s.Trials++
	s.RhoMin, s.RhoMax, s.Horizon = min(cmp.Or(s.RhoMin, 1), set.rho), max(s.RhoMax, set.rho), max(s.Horizon, horizon)
	for round := 1; ; round++ {
		s.Multipliers++
		if found := best.confirm(weight); found != nil {
			s.Counterexample, err = best.shorten(ctx, weight, found)
			return err
		}
		if round > rounds {
			return nil
		}
		weight, err = set.worst(ctx, best.gram(), weight)
		if weight == nil {
			return err
		}
		if err := best.improve(ctx, weight.both); err != nil {
			return err
		}
	}
}

// shorten returns a counterexample with the same Δ and fewer steps, which is easier to follow,
// or else the one that was found.
func (a *attack) shorten(ctx context.Context, weight *multiplier, found *Counterexample) (*Counterexample, error) {
	for horizon := 1; horizon < a.horizon && horizon <= maxShortened; horizon++ {
		short := *a
		short.horizon, short.q = horizon, a.q.SliceRows(0, horizon)
		short.response = short.linearResponse()
		for round, w := 0, weight; round < rounds && w != nil; round++ {
			err := short.improve(ctx, w.both)
			if err == nil {
				w, err = a.worst(ctx, short.gram(), w)
			}
			if err != nil {
				return nil, err
			}
			if c := short.confirm(cmp.Or(w, weight)); c != nil {
				return c, nil
			}
		}
	}
	return found, nil
}
