package feedback

import (
	"context"
	"errors"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
)

// PartialError is an ErrNoCandidate that says which fraction of Δ some controller tolerates.
type PartialError struct{ Fraction float64 }

func (e *PartialError) Error() string { return ErrNoCandidate.Error() }
func (e *PartialError) Unwrap() error { return ErrNoCandidate }

// shrunk returns a tuner for a fraction of Δ, which cares for little but robustness.
func (t *tuner) shrunk(fraction float64) *tuner {
	s, plant := *t, *t.Plant
	g := &plant.G
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Scale(fraction), g.Dqp.Scale(fraction), g.Dzp.Scale(fraction),
		g.Dyp.Scale(fraction)
	s.Plant, s.spreadPrice = &plant, 10
	return &s
}

// grow reaches a controller that tolerates Δ from one that tolerates a part of it. It takes turns
// to make the controller more robust, and to enlarge that part.
func (t *tuner) grow(ctx context.Context, p *prices) (*candidate, error) {
	const rounds, leastGrowth = 25, 1.004
	var c *candidate
	err, fraction := ErrNoCandidate, 1.0
	for errors.Is(err, ErrNoCandidate) && fraction > 0.01 {
		fraction *= min(0.7, 1.5*fraction)
		c, err = t.shrunk(fraction).start(ctx, nil, p)
	}
	for round := 0; round < rounds && err == nil; round++ {
		c, err = t.shrunk(fraction).descended(ctx, c, p, round == 0, true)
		if err != nil {
			return nil, err
		}
		before := fraction
		for growth := 1.3; growth > leastGrowth && fraction == before; growth = 1 + (growth-1)/2 {
			larger := t
			if growth*fraction < 1 {
				larger = t.shrunk(growth * fraction)
			}
			if next := larger.carried(c, p); next != nil && larger == t {
				return next, nil
			} else if next != nil {
				c, fraction = next, growth*fraction
			}
		}
		if fraction == before {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	return nil, &PartialError{analysis.RoundDown(0.98*fraction, 2)}
}

// carried returns another tuner's candidate rated by this one, or nil.
func (t *tuner) carried(c *candidate, p *prices) *candidate {
	moved := t.withController(*c, c.k)
	if moved == nil {
		return nil
	}
	// A smaller multiplier, and a rate nearer one, tolerate more gain around the loop.
	for _, retreat := range []float64{0, 0.3, 0.9, 0.99} {
		moved.Shapes = scaled(c.Shapes, 1-retreat)
		for _, rho := range []float64{c.Rho, c.Rho + retreat*(1-c.Rho)} {
			moved.Rho = rho
			if rated := t.rated(*moved, p); rated != nil {
				return rated
			}
		}
	}
	return nil
}
