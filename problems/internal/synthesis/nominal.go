package synthesis

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// stateNominal writes down the synthesis for a plant without uncertainty, at the rate ρ.
func stateNominal(gain analysis.Gain, g lti.Plant, rho float64) *unknowns {
	u := newUnknowns(atRate(g, rho))
	if gain == analysis.PeakToPeak {
		var mu model.Expr
		u.gamma, mu = u.Split("")
		alpha := analysis.Alpha(rho)
		u.Negative("dissipation", u.plusNext(u.remaining(mu)))
		u.Negative("peak", u.plusOutput(u.remaining(u.gamma.Sub(mu).Scale(alpha)), alpha))
	} else if u.gamma = u.Scalar("gamma"); gain == analysis.EnergyToPeak {
		u.Negative("dissipation", u.plusNext(u.remaining(u.gamma)))
		u.Negative("peak", u.plusOutput(u.remaining(u.gamma), 1))
	} else {
		u.Negative("dissipation", u.plusOutput(u.plusNext(u.remaining(u.gamma)), 1))
	}
	u.Aim(u.gamma)
	return u
}

// start is a controller to begin from, with the rate it was designed for.
type start struct {
	controller lti.System
	rho        float64
}

// nominal returns controllers for a plant without uncertainty: the one with the least gain,
// and an LQG controller, which exists even where that synthesis is too ill-conditioned to solve.
func (t Task) nominal(ctx context.Context, g lti.Plant) ([]start, error) {
	plain, err := withoutUnits(g)
	if err != nil {
		return nil, err
	}
	if _, err := solveLQG(plain.Plant); err != nil {
		return nil, err
	}
	var best struct {
		plant            scaled
		rho, gamma, gain float64
	}
	best.rho, best.gain = 1, math.Inf(1)
	solve := func(rho float64) (gain, slope float64, err error) {
		s, factor, err := plain.precondition(rho)
		if err != nil {
			return 0, 0, err
		}
		u := stateNominal(t.channels()[0].Gain, s.Plant, rho)
		result, err := u.Solve(ctx, t.Solver)
		if err != nil {
			return 0, 0, err
		}
		gamma := result.Number(u.gamma)
		if !result.Solved() || !(gamma > 0) {
			return 0, 0, fmt.Errorf("%w: the nominal synthesis ended as %v", analysis.ErrNotCertified, result.Status)
		}
		if gamma/factor < best.gain {
			best.plant, best.rho, best.gamma, best.gain = s, rho, gamma, gamma/factor
		}
		return gamma / factor, analysis.Slope(rho, func(rho float64) (float64, error) {
			return result.Lagrangian(stateNominal(t.channels()[0].Gain, s.Plant, rho).Model)
		}) / factor, nil
	}
	if t.channels()[0].Gain == analysis.PeakToPeak {
		err = analysis.SearchRate(0, max(analysis.MinRate(t.Goal.Blocks), 0.1), 0.9, 1e-2, solve)
	} else {
		_, _, err = solve(1)
	}
	if err := fatal(err); err != nil {
		return nil, err
	}

	var starts []start
	if err == nil {
		k, err := conditioned(ctx, t.Solver, func() *unknowns { return stateNominal(t.channels()[0].Gain, best.plant.Plant, best.rho) }, best.gamma)
		if err == nil {
			starts = append(starts, start{best.plant.restore(fromRate(k, best.rho)), best.rho})
		} else if fatal(err) != nil {
			return nil, err
		}
	}
	faster := atRate(plain.Plant, best.rho)
	if l, err := solveLQG(faster); err == nil {
		if k, err := l.controller(faster); err == nil {
			starts = append(starts, start{plain.restore(fromRate(k, best.rho)), best.rho})
		}
	}
	return starts, nil
}
