package estimator

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Candidate is an estimator that is still to be certified, by an analysis of its Error.
type Candidate struct {
	lti.System
	// Gamma is the peak-to-peak gain to the error that the synthesis promises at the rate Rho.
	Gamma, Rho float64

	// objective is Gamma with the price of the initial level, and predict gives it for a nearby rate.
	objective float64
	predict   func(rho float64) (float64, error)
}

// ForPeak returns the estimator of z, from y, whose error has the least peak-to-peak gain at the
// rate ρ (Corollary 1 of the paper). The problem is a tube's, and its z depends on the state alone.
func ForPeak(ctx context.Context, solver conic.Solver, p analysis.Problem, rho float64) (*Candidate, error) {
	frame, system, err := p.Framed(rho)
	if err != nil {
		return nil, err
	}
	sensors := sensorUnits(system(rho).Y)
	// The measure is α‖error‖², which makes γ° the square of the gain.
	stateAt := func(rho float64) statement {
		a := system(rho)
		n, s := a.Order(), a.S.Rows()
		return state(p, a, rho, sensors,
			measure{a.Z.SliceCols(0, n).Scale(math.Sqrt(analysis.Alpha(rho))), matrix.Zeros(n, n), matrix.Zeros(s, s)})
	}
	gain := func(square float64) float64 { return math.Sqrt(square) / frame.Output }
	s := stateAt(rho)
	l, result, err := s.solve(ctx, solver,
		matrix.Identity(p.Plant.Sizes().Z).Scale(1/(math.Sqrt(analysis.Alpha(rho))*frame.Output)))
	if err != nil {
		return nil, err
	}
	c := &Candidate{System: l, Gamma: gain(result.Number(s.gamma)), Rho: rho, objective: gain(result.Objective())}
	if !result.Solved() || !(c.Gamma > 0 && c.objective > 0) {
		return nil, fmt.Errorf("%w: at the rate %g the estimator's synthesis ended as %v",
			analysis.ErrNotCertified, rho, result.Status)
	}
	c.predict = func(rho float64) (float64, error) {
		square, err := result.Lagrangian(stateAt(rho).Model)
		return gain(square), err
	}
	return c, nil
}

// overRates returns what ForPeak finds in a search over the rate that starts at hint, best last.
func overRates(
	ctx context.Context, solver conic.Solver, p analysis.Problem, hint float64,
) (improving []*Candidate, err error) {
	const tolerance = 1e-3
	err = analysis.SearchRate(p.Plant.A.SpectralRadius(), analysis.MinRate(p.Blocks), hint, tolerance,
		func(rho float64) (float64, float64, error) {
			c, err := ForPeak(ctx, solver, p, rho)
			if err != nil {
				return 0, 0, err
			}
			if len(improving) == 0 || c.objective < improving[len(improving)-1].objective {
				improving = append(improving, c)
			}
			return c.objective, analysis.Slope(rho, c.predict), nil
		})
	return improving, err
}

// Error returns p with l's state appended, and with z less l's estimate of it for its z.
func Error(p analysis.Problem, l lti.System) analysis.Problem {
	g, n := p.Plant, p.Plant.Sizes()
	// The estimator closes a loop through an input that only subtracts from z.
	g.Bu, g.Dqu, g.Dzu = matrix.Zeros(n.X, n.Z), matrix.Zeros(n.Q, n.Z), matrix.Identity(n.Z).Scale(-1)
	p.Plant = g.Close(l)
	return p
}
