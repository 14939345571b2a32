package synthesis

import (
	"context"
	"math"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Certify analyses a given controller for the task's goal. If only the size of Δ stands in the
// way, the error is an *UncertaintyError with the fraction of it that the controller tolerates.
func (t Task) Certify(ctx context.Context, k lti.System) (*Result, error) {
	solve := func(fraction float64) (*analysis.Solution, error) {
		p := t.withUncertainty(fraction).Goal
		p.Plant = p.Plant.Close(k)
		return p.OverPoles(func(p analysis.Problem, hint float64) (*analysis.Solution, error) {
			return p.Best(ctx, t.Solver, hint)
		})
	}
	s, failure := solve(1)
	if failure == nil {
		return &Result{Controller: k, Solution: s, Channels: []*analysis.Solution{s}}, nil
	}
	if analysis.IgnoreNotCertified(failure) != nil || len(t.Goal.Blocks) == 0 {
		return nil, failure
	}
	low, high := 0.0, 1.0
	for fraction := 1e-4; high > 1.01*low; fraction = math.Sqrt(low * high) {
		_, err := solve(fraction)
		switch {
		case err == nil:
			low = fraction
		case analysis.IgnoreNotCertified(err) != nil || low == 0:
			return nil, err
		default:
			high = fraction
		}
	}
	return nil, &UncertaintyError{Fraction: analysis.RoundDown(low, 2)}
}
