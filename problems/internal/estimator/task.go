package estimator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Task is the search for an estimator of z with a certified bound on its error.
type Task struct {
	// Goal is a tube's problem as for ForPeak, with a plant that is stable without Δ.
	// Run chooses the tube's InitialWeight and, if its Scale is zero, that and the Weights.
	Goal analysis.Problem
	// Peak bounds the disturbance. It only decides how much the initial error counts.
	Peak float64
	// Given, if set, is analysed in place of a synthesis.
	Given    *lti.System
	Solver   conic.Solver
	Progress func(stage string, best float64)
}

// Run returns the estimator, and the certificate for its Error.
func (t Task) Run(ctx context.Context) (lti.System, *analysis.Solution, error) {
	tube := *t.Goal.Tube
	t.Goal.Tube = &tube
	open := tube.Scale == 0
	if open {
		if err := guessWeights(t.Goal); err != nil {
			return lti.System{}, nil, err
		}
	}
	// The error of a model that gets no correction shows the best filter poles, and a rate to start from.
	t.Progress("analysis of the loop", 0)
	blind, err := t.Goal.OverPoles(func(p analysis.Problem, hint float64) (*analysis.Solution, error) {
		return p.Best(ctx, t.Solver, hint)
	})
	if errors.Is(err, analysis.ErrNotCertified) {
		err = fmt.Errorf("the estimator needs a loop that is stable for every admissible uncertainty, and that is %w",
			err)
	}
	if err != nil {
		return lti.System{}, nil, err
	}
	t.Goal.Blocks = blind.Problem.Blocks

	t.Progress("weighing the disturbance against the uncertainty", 0)
	n := t.Goal.Plant.Sizes()
	gamma, err := t.balance(ctx, blind.Rho, open && n.D > 0 && n.Q > 0)
	if err != nil {
		return lti.System{}, nil, err
	}
	// The square of the initial term counts a share of that of the lasting one. A box that is large
	// beside the disturbance counts as if it were not, so that it never spoils the gain.
	const share, leastGain = 0.1, 0.01
	if box := matrix.Column(tube.InitialError...).Norm(); box > 0 {
		w := max(t.Peak/tube.Scale, box/max(min(gamma, blind.Gamma), leastGain/blind.Witness.Output))
		tube.InitialWeight = share / (analysis.Alpha(blind.Rho) * w * w)
	}
	return t.certify(ctx, blind.Rho)
}

// certify returns the best candidate that an analysis confirms.
func (t Task) certify(ctx context.Context, hint float64) (lti.System, *analysis.Solution, error) {
	var candidates []*Candidate
	var err error
	if t.Given != nil {
		candidates = []*Candidate{{System: *t.Given, Rho: hint}}
	} else {
		t.Progress("synthesis", 0)
		candidates, err = overRates(ctx, t.Solver, t.Goal, hint)
		if err != nil {
			return lti.System{}, nil, err
		}
	}
	t.Progress("analysis of the estimator", 0)
	for _, c := range slices.Backward(candidates) {
		var s *analysis.Solution
		s, err = Error(t.Goal, c.System).Best(ctx, t.Solver, c.Rho)
		if !errors.Is(err, analysis.ErrNotCertified) {
			return c.System, s, err
		}
	}
	return lti.System{}, nil, err
}

// gain returns the least gain to the error at about the rate ρ, or +Inf if there is none.
func (t Task) gain(ctx context.Context, rho float64) (gamma float64, err error) {
	if t.Given != nil {
		var s *analysis.Solution
		s, err = Error(t.Goal, *t.Given).Best(ctx, t.Solver, rho)
		if err == nil {
			return s.Gamma, nil
		}
	} else {
		var c *Candidate
		c, err = ForPeak(ctx, t.Solver, t.Goal, rho)
		if err == nil {
			return c.Gamma, nil
		}
	}
	return math.Inf(1), analysis.IgnoreNotCertified(err)
}

// balance returns the gain to the error. If the scale s is free, it first moves it to where the
// product of the gains from q̂ and from d, γ and γ/s, is least. The bound then suits any mix of the two.
func (t Task) balance(ctx context.Context, rho float64, free bool) (float64, error) {
	const strides, worthwhile = 6, 0.99
	tube := t.Goal.Tube
	gamma, err := t.gain(ctx, rho)
	// better multiplies the scale by the factor if that is worthwhile.
	better := func(factor float64) bool {
		if err != nil {
			return false
		}
		var trial float64
		before := tube.Scale
		tube.Scale *= factor
		trial, err = t.gain(ctx, rho)
		if trial*trial/factor < worthwhile*gamma*gamma {
			gamma = trial
			return true
		}
		tube.Scale = before
		return false
	}
	if free {
		stride := 4.0
		if !better(stride) {
			stride = 1 / stride
		}
		for k := 0; k < strides && better(stride); k++ { //nolint:revive // The test itself takes the step.
		}
		_ = better(2) || better(0.5)
	}
	return gamma, err
}

// guessWeights sets the tube's Scale and Weights so that d and the q̂ of each block move z about
// equally, whatever their units.
func guessWeights(p analysis.Problem) error {
	g, tube := p.Plant, p.Tube
	tube.Scale = 1
	if len(p.Blocks) == 0 {
		return nil
	}
	frame, _, err := p.Framed((1 + max(g.A.SpectralRadius(), analysis.MinRate(p.Blocks))) / 2)
	if err != nil {
		return err
	}
	observe, err := statespace.Observability(g.A, g.Cz)
	if err != nil {
		return fmt.Errorf("%w: %w", analysis.ErrNotCertified, err)
	}
	// An error in y counts like the error in z that it suggests.
	sensed, err := statespace.Observability(g.A, g.Cy)
	if err != nil {
		return fmt.Errorf("%w: %w", analysis.ErrNotCertified, err)
	}
	perSensor := math.Sqrt(ratio(observe.Norm(), sensed.Norm()))
	effect := func(b, dy matrix.Dense) float64 {
		return math.Sqrt(b.T().Mul(observe).Mul(b).Norm()) + perSensor*dy.Norm()
	}
	first, column := 0.0, 0
	for i, b := range p.Blocks {
		nq, np := b.Channels()
		size := frame.Channels[i].P / frame.Channels[i].Q * effect(g.Bp.SliceCols(column, column+np),
			g.Dyp.SliceCols(column, column+np))
		column += np
		if first == 0 {
			first = size
		}
		tube.Weights = append(tube.Weights, slices.Repeat([]float64{ratio(size, first)}, nq)...)
	}
	tube.Scale = ratio(first, effect(g.Bd, g.Dyd))
	return nil
}

// ratio returns a/b, or 1 if either is zero.
func ratio(a, b float64) float64 {
	if a > 0 && b > 0 {
		return a / b
	}
	return 1
}
