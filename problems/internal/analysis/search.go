package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Best returns the certificate with the least objective over the rates that p's gain allows.
// A search starts from hint, if that is such a rate. It fails like Solve.
func (p Problem) Best(ctx context.Context, solver conic.Solver, hint float64) (*Solution, error) {
	if p.Gain != PeakToPeak {
		return p.Solve(ctx, solver, 1)
	}
	pole := p.slowestPole()
	var best *Solution
	search := func(pole, hint float64) error {
		return SearchRate(pole, MinRate(p.Blocks), hint, rateTolerance,
			func(rho float64) (value, slope float64, err error) {
				s, err := p.Solve(ctx, solver, rho)
				if err != nil {
					return 0, 0, err
				}
				if best == nil || s.Objective < best.Objective {
					best = s
				}
				return s.Objective, Slope(rho, func(rho float64) (float64, error) { return s.Predict(p, rho) }), nil
			})
	}
	var err error
	switch {
	case pole < 1:
		// A best rate right at the pole shows that Δ moves that pole, and that lower ones may do.
		err = search(pole, hint)
		if err == nil && !p.needsNominalDecay() && best.Rho-pole < 0.01*(1-pole) {
			err = search(0, best.Rho)
		}
	case p.needsNominalDecay():
		err = fmt.Errorf("%w: even without the uncertainty, the loop is unstable, with a pole of magnitude %.6g",
			ErrNotCertified, pole)
	default:
		err = search(0, hint)
	}
	if best != nil && errors.Is(err, ErrNotCertified) {
		err = nil
	}
	return best, err
}

// Fastest returns the certificate of Decay with the least rate, by bisection. It fails like Solve.
func (p Problem) Fastest(ctx context.Context, solver conic.Solver) (*Solution, error) {
	best, err := p.Solve(ctx, solver, 1)
	low := MinRate(p.Blocks)
	for rho := low; err == nil && best.Rho-low > 1e-9+1e-5*min(best.Rho+1e-3, 1-low); rho = (low + best.Rho) / 2 {
		var s *Solution
		s, err = p.Solve(ctx, solver, rho)
		if err == nil {
			best = s
		} else if errors.Is(err, ErrNotCertified) {
			low, err = rho, nil
		}
	}
	return best, err
}

// Slope differentiates a prediction with respect to ρ. It returns zero if the prediction fails.
func Slope(rho float64, predict func(rho float64) (float64, error)) float64 {
	step := 1e-5 * min(rho, 1-rho)
	above, errAbove := predict(rho + step)
	below, errBelow := predict(rho - step)
	if errAbove != nil || errBelow != nil {
		return 0
	}
	return (above - below) / (2 * step)
}

// rateTolerance is the share of the objective that a search may leave unclaimed.
const rateTolerance = 1e-5

// SearchRate minimises a positive function of ρ that grows without bound towards pole and towards 1,
// over ρ ≥ least and to a relative tolerance. The function returns its value and slope, or
// ErrNotCertified where ρ is too small.
// The search fails if the function fails everywhere, or with any other error.
//
// With x = (ρ − pole)/(1 − pole), a first-order loop has the gain c/√(x(1−x)), whose scaled slope
// x(1−x)·f'/f is x − ½. So the search runs a safeguarded secant method on that scaled slope.
func SearchRate(pole, least, hint, tolerance float64, f func(rho float64) (value, slope float64, err error)) error {
	const (
		maxTrials = 16
		nearOne   = 1 - 1e-4
	)
	if least >= 1 {
		return fmt.Errorf("%w: a peak gain needs a rate below 1, and an uncertainty is described only at 1; "+
			"lower its rho_min", ErrNotCertified)
	}
	floor := max((least-pole)/(1-pole), 1e-3)
	x := (hint - pole) / (1 - pole)
	if !(x > 0 && x < 1) {
		x = 0.5
	}
	x = max(x, floor)

	// The minimum lies in [low, high]. Until a trial moves low, it is below the floor, which may be tried.
	low, high := 0.0, 1.0
	var failure error
	lastX, lastSlope, found := 0.0, 0.0, false
	for range maxTrials {
		value, slope, err := f(max(pole+x*(1-pole), least))
		switch {
		case errors.Is(err, ErrNotCertified) && !found:
			failure, low = err, x
			if x > nearOne {
				return failure
			}
			x = 1 - (1-x)/4
			continue
		case errors.Is(err, ErrNotCertified):
			if x < lastX {
				low = x
			} else {
				high = x
			}
			x = (x + lastX) / 2
			continue
		case err != nil:
			return err
		}
		slope *= x * (1 - x) * (1 - pole) / value
		if slope > 0 {
			high = x
		} else {
			low = x
		}
		curvature := 1.0
		if secant := (slope - lastSlope) / (x - lastX); found && secant > 0 {
			curvature = secant
		}
		next := min(max(x-slope/curvature, low+(high-low)/16), high-(high-low)/16)
		next = max(next, floor)
		if math.Abs(slope*(next-x)) < 2*tolerance*x*(1-x) || math.IsNaN(next) {
			return nil
		}
		lastX, lastSlope, found, x = x, slope, true, next
	}
	if found {
		return nil
	}
	return failure
}
