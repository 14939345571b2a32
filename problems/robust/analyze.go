package robust

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Bound is what is known of a property, from above and from below.
type Bound struct {
	Certified bool
	// Reason says why there is no certificate.
	Reason string
	// Value is the certified upper bound on the gain or rate, which holds for every admissible Δ.
	// For Stability it is the rate 1. Rho is the certificate's rate. Both are NaN without one.
	Value, Rho float64
	// Lower is the worst gain or rate that simulations of sampled Δ's showed: +Inf if one
	// diverged, and NaN if Δ cannot be sampled.
	Lower float64
}

// samples is the number of Δ's behind a lower bound.
const samples = 64

// Analyze bounds a property of the plant, in feedback with the problem's controller if it has
// one, and with u = 0 otherwise. Finding no certificate is no error.
func Analyze(ctx context.Context, problem *spec.Problem, gain Gain, o Options) (Bound, error) {
	problem, o, err := prepare(problem, o)
	if err != nil {
		return Bound{}, err
	}
	return analyze(ctx, problem, spec.Channel{Gain: string(gain)}, o)
}

// AnalyzeChannel is Analyze for the gain of the problem's channel with the given name.
func AnalyzeChannel(ctx context.Context, problem *spec.Problem, name string, o Options) (Bound, error) {
	problem, o, err := prepare(problem, o)
	if err != nil {
		return Bound{}, err
	}
	remedy := "add a [[channel]] table"
	var names []string
	for _, c := range problem.Channels {
		if c.Name == name {
			return analyze(ctx, problem, c, o)
		}
		names = append(names, c.Name)
		remedy = tree.Suggest(name, names)
	}
	return Bound{}, &spec.Error{Key: "channel", Message: fmt.Sprintf("none is named %s; %s", tree.Quote(name), remedy)}
}

func analyze(ctx context.Context, problem *spec.Problem, c spec.Channel, o Options) (Bound, error) {
	gain := Gain(c.Gain)
	kind, err := gain.kind(problem)
	if err != nil {
		return Bound{}, err
	}
	loop := analysis.Problem{Gain: kind, Plant: restrict(problem.Discrete(), c), Blocks: problem.Multipliers()}
	if problem.Controller != nil {
		loop.Plant = loop.Plant.Close(*problem.Controller)
	}
	bound := Bound{Value: math.NaN(), Rho: math.NaN()}
	s, err := certify(ctx, loop, gain, o)
	switch {
	case errors.Is(err, analysis.ErrNotCertified):
		bound.Reason = err.Error()
	case err != nil:
		return Bound{}, err
	case kind == analysis.Decay:
		bound = Bound{Certified: true, Value: s.Rho, Rho: s.Rho}
	default:
		bound = Bound{Certified: true, Value: s.Gamma, Rho: s.Rho}
	}
	bound.Lower, err = lowerBound(ctx, loop, o)
	return bound, err
}

// restrict returns g with only a channel's entries of d and z.
func restrict(g lti.Plant, c spec.Channel) lti.Plant {
	rows := func(entries []int, m *matrix.Dense) {
		var kept []matrix.Dense
		for _, i := range entries {
			kept = append(kept, m.SliceRows(i, i+1))
		}
		if len(kept) > 0 {
			*m = matrix.VStack(kept...)
		}
	}
	for _, m := range []*matrix.Dense{&g.Cz, &g.Dzp, &g.Dzd, &g.Dzu} {
		rows(c.Z, m)
	}
	for _, m := range []*matrix.Dense{&g.Bd, &g.Dqd, &g.Dzd, &g.Dyd} {
		columns := m.T()
		rows(c.D, &columns)
		*m = columns.T()
	}
	return g
}

// certify returns the best certificate, over the filter poles that the user has left open.
func certify(ctx context.Context, loop analysis.Problem, gain Gain, o Options) (*analysis.Solution, error) {
	o.Progress("analysis", 0)
	return loop.OverPoles(func(p analysis.Problem, hint float64) (*analysis.Solution, error) {
		if gain == Rate {
			return p.Fastest(ctx, o.Solver)
		}
		return p.Best(ctx, o.Solver, hint)
	})
}

func lowerBound(ctx context.Context, loop analysis.Problem, o Options) (float64, error) {
	o.Progress("simulating samples of the uncertainty", 0)
	return truth.Worst(ctx, loop.Plant, loop.Blocks, samples, o.Seed,
		map[analysis.Gain]func(truth.Probe) (float64, error){
			analysis.Decay: truth.Probe.Rate, analysis.L2: truth.Probe.L2,
			analysis.EnergyToPeak: truth.Probe.EnergyToPeak, analysis.PeakToPeak: truth.Probe.PeakToPeak,
		}[loop.Gain])
}
