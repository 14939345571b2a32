package synthesis

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
)

// Run returns the best controller it finds. If it finds none, the error is an
// analysis.ErrNotCertified that says why.
func (t Task) Run(ctx context.Context) (*Result, error) {
	if err := t.checkChannels(); err != nil {
		return nil, err
	}
	if err := hiddenMode(t.Goal.Plant); err != nil {
		return nil, err
	}
	t.report("nominal controller", nil)
	starts, err := t.starts(ctx)
	if err != nil {
		return nil, err
	}
	best, err := t.bestOf(ctx, starts)
	if best == nil && err == nil {
		best, err = t.grow(ctx, starts)
	}
	if err != nil {
		return nil, err
	}
	if best, err = t.polish(ctx, best); err == nil {
		err = t.unmetBound(best)
	}
	if err != nil {
		return nil, err
	}
	return best, nil
}

// polish refines a controller at the least order that does not hurt it, and then adds states for
// as long as they pay.
func (t Task) polish(ctx context.Context, best *Result) (*Result, error) {
	const (
		solves     = 150
		extensions = 3
		worthwhile = 5e-4
	)
	best, err := t.reduce(ctx, best, 0.01)
	if err == nil {
		best, err = t.refine(ctx, best, solves)
	}
	for round := 0; round < extensions && err == nil; round++ {
		var larger *Result
		if larger, err = t.analyseAt(ctx, tuning.Extend(best.Controller, best.Rho), best.rates()); err == nil {
			larger, err = t.refine(ctx, larger, solves)
		}
		if err == nil {
			larger, err = t.reduce(ctx, larger, worthwhile/5)
		}
		if err != nil || !larger.within(-worthwhile, best) {
			break
		}
		best = larger
	}
	return best, fatal(err)
}

// starts returns nominal controllers: for the plant without its uncertainty, and for the plant
// with the uncertainty's channels as further disturbances and outputs.
func (t Task) starts(ctx context.Context) ([]start, error) {
	weights := []float64{0, 1}
	if len(t.Goal.Blocks) == 0 {
		weights = weights[:1]
	}
	var all []start
	for _, weight := range weights {
		starts, err := t.nominal(ctx, surrogate(t.Goal.Plant, weight))
		if err != nil {
			return nil, err
		}
		all = append(all, starts...)
	}
	return all, nil
}

// bestOf returns the start with the best certificate, or nil if none has one.
func (t Task) bestOf(ctx context.Context, starts []start) (*Result, error) {
	var best *Result
	for _, s := range starts {
		r, err := t.analyse(ctx, s.controller, s.rho)
		if err := fatal(err); err != nil {
			return nil, err
		}
		best = better(best, r)
	}
	return best, nil
}

// grow reaches a robust controller from starts that are not. It shrinks the uncertainty until one
// is certified, and then takes turns to improve the controller and to enlarge the uncertainty.
func (t Task) grow(ctx context.Context, starts []start) (*Result, error) {
	const (
		leastFraction = 1e-4
		leastGrowth   = 1.005
		solves        = 25
	)
	var best *Result
	var err error
	fraction := 1.0
	for best == nil {
		if fraction /= 2; fraction < leastFraction {
			return nil, fmt.Errorf("%w: no controller was certified, even for %g of the uncertainty", analysis.ErrNotCertified, leastFraction)
		}
		if best, err = t.withUncertainty(fraction).bestOf(ctx, starts); err != nil {
			return nil, err
		}
	}
	for growth := 1.5; fraction < 1; {
		t.report(fmt.Sprintf("robust to %.1f %% of the uncertainty", 100*fraction), nil)
		quiet := t.withUncertainty(fraction)
		quiet.Progress = nil
		if best, err = quiet.refine(ctx, best, solves); err != nil {
			return nil, err
		}
		for {
			next := min(1, fraction*growth)
			r, err := t.withUncertainty(next).analyse(ctx, best.Controller, best.rates()...)
			if err == nil {
				best, fraction, growth = r, next, 1+1.5*(growth-1)
				break
			}
			if fatal(err) != nil {
				return nil, err
			}
			if growth = 1 + (next/fraction-1)/2; growth < leastGrowth {
				return nil, &UncertaintyError{Fraction: roundDown(fraction)}
			}
		}
	}
	return best, nil
}
