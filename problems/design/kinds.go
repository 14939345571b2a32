package design

import (
	"context"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// withBetterKinds gives each constraint a tube with one gain in place of its split one, where that
// has the better merit. One gain sees which frequencies d reaches q at, and a split tube does not.
func (d *designer) withBetterKinds(ctx context.Context, t tunedDraft, systems certified.Systems) (tunedDraft, error) {
	p := t.Problem
	if len(t.Tubes) == 0 || len(systems.Blocks) == 0 || systems.Disturbance.Peak == 0 ||
		t.analyses[0].Problem.Effort() > cheap {
		return t, nil
	}
	split, err := t.shape(t.tuned.StateFeedback, len(t.tuned.Plan.Prices)-p.MPC.Horizon)
	if err != nil {
		return t, analysis.IgnoreNotCertified(err)
	}
	t.Tubes, err = d.eachTube(systems.Limits, func(i int, stage string) (designfile.Tube, error) {
		s := oneGainSearch{tunedDraft: t, systems: systems, split: split, constraint: i, solver: d.stage(stage)}
		found, err := s.run(ctx)
		if found == nil {
			return t.Tubes[i], err
		}
		t.analyses[i] = found
		return designfile.TubeOf(t.Tubes[i].Name, false, found), err
	})
	return t, err
}

// oneGainSearch looks for one constraint's best tube with one gain.
type oneGainSearch struct {
	tunedDraft
	systems    certified.Systems
	split      *online.Loop
	constraint int
	solver     conic.Solver
}

// run returns a certificate that beats the split tube, or nil.
func (s oneGainSearch) run(ctx context.Context) (*analysis.Certified, error) {
	// Only a tube that takes this much of the merit, and is this close to the split one, is searched for.
	const matters, promising = 0.01, 1.6
	i, own := s.constraint, s.analyses[s.constraint]
	toBeat, drive := s.tuned.TubeMerit(s.split, i)
	none := *s.split
	none.Bounds = slices.Clone(none.Bounds)
	none.Bounds[i] = online.Bound{Limit: none.Bounds[i].Limit, Weights: none.Bounds[i].Weights}
	floor, _ := s.tuned.TubeMerit(&none, i)

	// One gain is tight where w has the direction of the gains from its two parts.
	rest := s.split.RestHalfWidth(i)
	drive = max(drive, 0.05*rest/own.Gamma)
	peak := math.Sqrt(rest * drive / own.Gamma)
	if !(peak > 0) || s.split.OnLimit(i, s.split.Initial) {
		return nil, nil
	}
	// The point holds the logarithms of the scale, of the price of the initial level, and of 1 − ρ.
	point := [3]float64{
		math.Log(s.systems.Disturbance.Peak / peak), math.Log(initialWeight(math.Hypot(drive, peak))),
		math.Log(1 - own.Rho),
	}
	best, least, err := s.at(ctx, point)
	if best != nil && toBeat-floor > matters && least-floor < promising*(toBeat-floor) {
		strides := [3]float64{0.5, 1.5, 0.25}
		if slices.Max(s.Problem.Initial.Error) == 0 {
			strides[1] = 0
		}
		// A second pass takes half the strides.
		for pass := range 2 * len(strides) {
			axis := pass % len(strides)
			stride := strides[axis] / float64(1+pass/len(strides))
			for trial, gained := 0, false; trial < 4 && stride != 0 && err == nil; trial++ {
				moved := point
				moved[axis] += stride
				var c *analysis.Certified
				var merit float64
				c, merit, err = s.at(ctx, moved)
				if merit < least-0.005*(toBeat-floor) {
					point, best, least, gained = moved, c, merit, true
					continue
				}
				stride = -stride
				if gained || trial > 0 {
					break
				}
			}
		}
	}
	// An estimator does more for a split tube.
	if err != nil || least-floor > 0.97*(toBeat-floor) {
		return nil, err
	}
	return best, nil
}

// at returns the certificate at a point and its merit, which is infinite if there is none.
func (s oneGainSearch) at(ctx context.Context, point [3]float64) (*analysis.Certified, float64, error) {
	i := s.constraint
	tube := analysis.Tube{
		Scale: math.Exp(point[0]), InitialWeight: math.Exp(point[1]), Weights: s.split.Bounds[i].Weights,
	}
	rho := max(1-math.Exp(point[2]), analysis.MinRate(s.systems.Blocks))
	solution, err := s.systems.Analysis(i, false, tube, nil).Solve(ctx, s.solver, rho)
	if err != nil {
		return nil, math.Inf(1), analysis.IgnoreNotCertified(err)
	}
	l := *s.split
	l.Bounds, l.Initial.Radii = slices.Clone(l.Bounds), slices.Clone(l.Initial.Radii)
	s.systems.SetTube(&l, i, designfile.TubeOf("", false, &solution.Certified))
	merit, _ := s.tuned.TubeMerit(&l, i)
	// A plant spends most of its time at rest, so the first plan must not be bought with a wide tube there.
	const widerAtRest, price = 1.1, 0.02
	merit += price * math.Log(max(1, l.RestHalfWidth(i)/s.split.RestHalfWidth(i)/widerAtRest))
	return &solution.Certified, merit, nil
}
