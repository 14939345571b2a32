package synthesis

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
)

// grow reaches a robust controller from starts that are not. It shrinks the uncertainty until one
// is certified, and then takes turns to improve the controller and to enlarge the uncertainty.
func (s search) grow(ctx context.Context, starts []start) (*Result, error) {
	h := homotopy{search: s, growth: 1.5}
	for _, choose := range []func() error{
		func() error { return h.takeStart(ctx, starts) },
		func() error { return h.takeObvious(ctx) },
	} {
		before := h.fraction
		err := choose()
		if err == nil && h.fraction > before {
			err = h.advance(ctx)
		}
		if err != nil {
			return nil, err
		}
		if h.fraction == 1 {
			return h.best, nil
		}
	}
	if h.best == nil {
		return nil, fmt.Errorf("%w: no controller was certified, even with next to no uncertainty; the plant may be "+
			"too close to losing stabilisability or detectability, or its time scales too far apart",
			analysis.ErrNotCertified)
	}
	return nil, h.tooLarge(ctx)
}

// leastFraction is next to no uncertainty.
const leastFraction = 1e-4

// homotopy holds a controller that is certified for a fraction of the uncertainty, which is zero without one.
type homotopy struct {
	search
	best     *Result
	fraction float64
	// growth is the factor on the fraction to try next.
	growth float64
}

// at returns a silent search for a fraction of the uncertainty.
func (h *homotopy) at(fraction float64) search {
	s, _ := h.shrunk(fraction)
	s.Progress = nil
	return s
}

// takeStart shrinks the uncertainty until a start is certified, and takes the best one.
func (h *homotopy) takeStart(ctx context.Context, starts []start) error {
	if len(h.Goal.Blocks) == 0 {
		return nil
	}
	for fraction := 0.5; fraction >= leastFraction; fraction *= min(0.5, 2*fraction) {
		r, err := h.at(fraction).bestOf(ctx, starts)
		if err != nil {
			return err
		}
		if r != nil {
			h.best, h.fraction = r, fraction
			return nil
		}
	}
	return nil
}

// takeObvious changes to an obvious controller if that is certified for more of the uncertainty.
// It tries all of it, then little more than the present fraction, and then bisects.
func (h *homotopy) takeObvious(ctx context.Context) error {
	const resolution = 1.005
	for _, k := range h.obvious() {
		for fraction, failed := 1.0, math.Inf(1); h.fraction < 1 && fraction < failed; {
			r, err := h.at(fraction).analyseAfresh(ctx, k)
			if analysis.IgnoreNotCertified(err) != nil {
				return err
			}
			if err == nil {
				h.best, h.fraction = r, fraction
			} else {
				failed = fraction
			}
			next := max(resolution*h.fraction, leastFraction)
			if fraction < 1 {
				next = max(next, math.Sqrt(h.fraction*failed))
			}
			if len(h.Goal.Blocks) > 0 {
				fraction = next
			}
		}
	}
	return nil
}

// advance raises the fraction until it is 1, stops growing, or has used up the budget.
func (h *homotopy) advance(ctx context.Context) error {
	// Rounds are cheap, so a descent takes over only once they make little room.
	for thorough := false; h.fraction < 1; {
		h.report(fmt.Sprintf("robust to %.1f %% of the uncertainty", 100*h.fraction), nil)
		before := h.fraction
		if err := h.improve(ctx, thorough); err != nil {
			return err
		}
		if err := h.enlarge(ctx); err != nil {
			return err
		}
		if thorough && h.fraction == before || !h.affords(0) {
			break
		}
		thorough = h.fraction < 1.05*before
	}
	return nil
}

// improve lowers the objective. Near the limit of a controller's robustness, that moves the limit.
func (h *homotopy) improve(ctx context.Context, thorough bool) error {
	const solves = 30
	s, before := h.at(h.fraction), h.best
	best, err := s.alternate(ctx, before, 2, 0.05)
	if err == nil && (thorough || best == before) {
		best, err = s.withBestPole(ctx, best)
		if err == nil {
			best, err = s.refine(ctx, best, solves)
		}
	}
	h.best = best
	return err
}

// enlarge raises the fraction as far as it readily goes with the present controller.
func (h *homotopy) enlarge(ctx context.Context) error {
	const leastGrowth = 1.003
	for growth := max(h.growth, 1.01); growth >= leastGrowth; {
		next := min(1, h.fraction*growth)
		r, err := h.at(next).analyse(ctx, h.best.Controller, h.best.setting())
		if err == nil {
			h.best, h.fraction, h.growth = r, next, 1+2*(growth-1)
			return nil
		}
		if analysis.IgnoreNotCertified(err) != nil {
			return err
		}
		growth = 1 + (next/h.fraction-1)/3
	}
	h.growth = 1
	return nil
}

// tooLarge returns the error that names a round fraction at which the controller is certified.
func (h *homotopy) tooLarge(ctx context.Context) error {
	// The margin lets a new search succeed at that fraction, although it takes another path.
	fraction := analysis.RoundDown(0.99*h.fraction, 2)
	_, err := h.at(fraction).analyse(ctx, h.best.Controller, h.best.setting())
	if analysis.IgnoreNotCertified(err) != nil {
		return err
	} else if err != nil {
		fraction = h.fraction
	}
	_, centered := h.shrunk(fraction)
	return &UncertaintyError{Fraction: fraction, Centered: centered && h.center.MaxAbs() > 0, Unfinished: !h.affords(0)}
}
