package analysis

import (
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// WithPole returns the blocks with the given pole in every filter whose pole the user has left
// open, and whether there is any such filter.
func WithPole(blocks []iqc.Multiplier, pole float64) (tuned []iqc.Multiplier, free bool) {
	tuned = slices.Clone(blocks)
	for i, b := range blocks {
		if tunable, ok := b.(iqc.Tunable); ok {
			if fixed, open := tunable.WithPole(pole); open {
				tuned[i], free = fixed, true
			}
		}
	}
	return tuned, free
}

// GuessPole returns a filter pole on the time scale of a loop that decays at the rate ρ.
func GuessPole(rho float64) float64 { return min(max(1-2*(1-rho), 0), 0.9999) }

// SearchPole looks for the filter pole at which f is least, starting from a guess. The function
// returns ErrNotCertified where it has no value. Poles are spaced evenly in artanh, which is
// their time scale near either end of (−1, 1).
func SearchPole(guess float64, f func(pole float64) (float64, error)) (err error) {
	const (
		stride     = 0.5
		farthest   = 5
		worthwhile = 1e-4
	)
	center, least := math.Atanh(guess), math.Inf(1)
	// better moves the center to v if that is worthwhile.
	better := func(v float64) bool {
		if err != nil || math.Abs(v) > farthest {
			return false
		}
		value, failure := f(math.Tanh(v))
		if failure != nil && !errors.Is(failure, ErrNotCertified) {
			err = failure
		}
		if failure != nil || value > least-worthwhile*math.Abs(value) {
			return false
		}
		center, least = v, value
		return true
	}
	for _, offset := range []float64{0, -2, 2, -4, -6} {
		if better(math.Atanh(guess) + offset*stride) {
			break
		}
	}
	if !math.IsInf(least, 1) {
		step := stride
		if !better(center + step) {
			step = -stride
		}
		for better(center + step) { //nolint:revive // The test itself takes the step.
		}
		_ = better(center+stride/2) || better(center-stride/2)
	}
	return err
}

// OverPoles returns the best of the solutions that solve finds for p with its open filter poles
// set to various values. It passes on the best rate so far as a hint.
func (p Problem) OverPoles(solve func(p Problem, hint float64) (*Solution, error)) (*Solution, error) {
	if _, free := WithPole(p.Blocks, 0); !free {
		return solve(p, 0)
	}
	var best *Solution
	var failure error
	least, hint := math.Inf(1), 0.0
	err := SearchPole(GuessPole(min(p.Plant.A.SpectralRadius(), 0.999)), func(pole float64) (float64, error) {
		tuned := p
		tuned.Blocks, _ = WithPole(p.Blocks, pole)
		s, err := solve(tuned, hint)
		if err != nil {
			failure = err
			return 0, err
		}
		value := s.Objective
		if p.Gain == Decay {
			value = s.Rho
		}
		if value < least {
			best, least, hint = s, value, s.Rho
		}
		return value, nil
	})
	if err == nil && best == nil {
		err = failure
	}
	return best, err
}
