package design

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/feedback"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// tunedDraft is a draft without an estimator, with what its tubes were analysed by.
type tunedDraft struct {
	draft
	tuned    *feedback.Result
	analyses []*analysis.Certified
}

// certify returns the draft for a tuned controller.
func (d *designer) certify(ctx context.Context, p *spec.Problem, tuned *feedback.Result, regulators []matrix.Dense) (tunedDraft, error) {
	d.progress("tubes", 0)
	blocks, _ := analysis.WithPole(p.Multipliers(), tuned.Pole)
	file := designfile.New(withBlocks(p, blocks), tuned.Controller)
	file.StateFeedback = regulators[0]
	t := tunedDraft{draft{file, regulators}, tuned, make([]*analysis.Certified, len(p.Constraints))}
	systems := certified.SystemsOf(file)
	var err error
	if file.Sums, err = sums.Find(systems.Shares(), systems.Initial.Error); err != nil {
		return t, notCertified("the response to the disturbance cannot be bounded", err)
	}
	if len(blocks) > 0 && len(p.Constraints) == 0 {
		setting := tuned.Settings[0]
		c, err := d.splitTube(ctx, "stability", systems.SplitProblem(systems.Errors.Loop(), analysis.Tube{Weights: setting.Weights}), setting)
		if err != nil {
			return t, err
		}
		file.Overall = designfile.CertificateOf(c)
	}
	file.Tubes, err = d.eachTube(p, func(i int, stage string) (_ designfile.Tube, err error) {
		if len(blocks) == 0 {
			return designfile.Tube{Name: p.Constraints[i].Name, Split: true}, nil
		}
		problem := systems.Analysis(i, true, analysis.Tube{Weights: tuned.Settings[i].Weights}, nil)
		if t.analyses[i], err = d.splitTube(ctx, stage, problem, tuned.Settings[i]); err != nil {
			return designfile.Tube{}, err
		}
		return designfile.TubeOf(p.Constraints[i].Name, true, t.analyses[i]), nil
	})
	if err != nil {
		return t, err
	}
	return d.withBetterKinds(ctx, t, systems)
}

// cheap is the effort up to which a semidefinite program is solved only to narrow a tube.
const cheap = 40

// splitTube certifies Δ's share of a tube. The Riccati equation does that for the tuned multipliers.
// A semidefinite program takes over where it can cheaply find better ones, or where the equation fails.
func (d *designer) splitTube(ctx context.Context, stage string, p analysis.Problem, s feedback.Setting) (*analysis.Certified, error) {
	const mostEffort = 20_000
	byRiccati := func() (c *analysis.Certified, err error) {
		// The tuning may have ended at the very edge of its rates or sizes.
		for _, retreat := range []float64{0, 0.1, 0.4} {
			shapes := slices.Clone(s.Shapes)
			for b := range shapes {
				shapes[b] = shapes[b].Scale(1 - retreat/10)
			}
			if c, err = p.ByRiccati(s.Rho+retreat*(1-s.Rho), shapes); err == nil {
				break
			}
		}
		return c, err
	}
	if analysis.Rigid(s.Shapes) || p.Effort() > cheap {
		if c, err := byRiccati(); err == nil || p.Effort() > mostEffort {
			return c, err
		}
	}
	solution, err := p.Solve(ctx, d.stage(stage), s.Rho)
	if errors.Is(err, analysis.ErrNotCertified) {
		solution, err = p.Best(ctx, d.stage(stage), s.Rho)
	}
	if errors.Is(err, analysis.ErrNotCertified) {
		if c, failure := byRiccati(); failure == nil {
			return c, nil
		}
	}
	if err != nil {
		return nil, err
	}
	return &solution.Certified, nil
}

// withBetterKinds gives each constraint a tube with one gain in place of its split one, where that
// is narrower by the prices of the tuning.
func (d *designer) withBetterKinds(ctx context.Context, t tunedDraft, systems certified.Systems) (tunedDraft, error) {
	p := t.Problem
	if len(t.Tubes) == 0 || len(systems.Blocks) == 0 || p.Disturbance.Peak == 0 || t.analyses[0].Problem.Effort() > cheap {
		return t, nil
	}
	tail := t.tuned.Prices.Rows() - 1 - p.MPC.Horizon
	split, err := t.shape(t.tuned.StateFeedback, tail)
	if err != nil {
		return t, analysis.Fatal(err)
	}
	plan, whole := split.PlanOf(t.tuned.Plan.Plan.Moves), make([]*analysis.Certified, len(t.Tubes))
	other := t.clone()
	other.Tubes, err = d.eachTube(p, func(i int, stage string) (designfile.Tube, error) {
		// One gain is tight where w has the direction of the gains from its two parts.
		own, b, drive, weight := t.analyses[i], split.Bounds[i], 0.0, 0.0
		for k := range split.Stages() {
			price := t.tuned.Prices.At(k, i)
			drive, weight = drive+price*b.Drive(plan.Q.Row(k), make([]float64, len(b.Weights))), weight+price
		}
		rest := split.RestHalfWidth(i)
		drive = max(drive/(weight+t.tuned.Prices.At(split.Stages(), i)), 0.05*rest/own.Gamma)
		peak := math.Sqrt(rest * drive / own.Gamma)
		if !(peak > 0) {
			return t.Tubes[i], nil
		}
		tube := analysis.Tube{Scale: p.Disturbance.Peak / peak, Weights: b.Weights, InitialWeight: initialWeight(math.Hypot(drive, peak))}
		s, err := systems.Analysis(i, false, tube, nil).Solve(ctx, d.stage(stage), own.Rho)
		if err != nil {
			return t.Tubes[i], analysis.Fatal(err)
		}
		whole[i] = &s.Certified
		return designfile.TubeOf(b.Name, false, whole[i]), nil
	})
	if err != nil {
		return t, err
	}
	single, err := other.shape(t.tuned.StateFeedback, tail)
	if err != nil {
		return t, analysis.Fatal(err)
	}
	widths := func(l *online.Loop, i int) []float64 {
		return append(l.PlanOf(plan.Moves).HalfWidths.SliceCols(i, i+1).Data(), l.RestHalfWidth(i))
	}
	for i := range t.Tubes {
		prices := t.tuned.Prices.SliceCols(i, i+1).Data()
		if floats.Dot(prices, widths(single, i)) < 0.98*floats.Dot(prices, widths(split, i)) && !split.OnLimit(i, split.Initial) {
			t.Tubes[i], t.analyses[i] = other.Tubes[i], whole[i]
		}
	}
	return t, nil
}
