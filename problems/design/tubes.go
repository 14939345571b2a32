package design

import (
	"context"
	"errors"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/feedback"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
)

// tunedDraft is a draft without an estimator, with what its tubes were analysed by.
type tunedDraft struct {
	draft
	tuned    *feedback.Result
	analyses []*analysis.Certified
}

// certify returns the draft for a tuned controller.
func (d *designer) certify(
	ctx context.Context, m *scheme.Model, tuned *feedback.Result, regulators []matrix.Dense,
) (tunedDraft, error) {
	d.progress("tubes", 0)
	p := m.Problem
	blocks, _ := analysis.WithPole(p.Multipliers(), tuned.Pole)
	file := designfile.New(withBlocks(p, blocks), tuned.Controller)
	file.StateFeedback = regulators[0]
	for _, limit := range m.Limits {
		file.Units = append(file.Units, limit.Unit)
	}
	t := tunedDraft{draft{file, regulators}, tuned, make([]*analysis.Certified, len(m.Limits))}
	systems := certified.SystemsOf(file)
	var err error
	file.Sums, err = sums.Find(systems.Shares(), systems.Initial.Error)
	if err != nil {
		return t, notCertified("the response to the disturbance cannot be bounded", err)
	}
	if len(blocks) > 0 && len(m.Limits) == 0 {
		setting := tuned.Settings[0]
		c, err := d.splitTube(ctx, "stability",
			systems.SplitProblem(systems.Loop(), analysis.Tube{Weights: setting.Weights}), setting)
		if err != nil {
			return t, err
		}
		file.Overall = designfile.CertificateOf(c)
	}
	file.Tubes, err = d.eachTube(m.Limits, func(i int, stage string) (_ designfile.Tube, err error) {
		if len(blocks) == 0 {
			return designfile.Tube{Name: m.Limits[i].Name, Split: true}, nil
		}
		problem := systems.Analysis(i, true, analysis.Tube{Weights: tuned.Settings[i].Weights}, nil)
		t.analyses[i], err = d.splitTube(ctx, stage, problem, tuned.Settings[i])
		if err != nil {
			return designfile.Tube{}, err
		}
		return designfile.TubeOf(m.Limits[i].Name, true, t.analyses[i]), nil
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
func (d *designer) splitTube(
	ctx context.Context, stage string, p analysis.Problem, s feedback.Setting,
) (*analysis.Certified, error) {
	const mostEffort = 20_000
	byRiccati := func() (c *analysis.Certified, err error) {
		// The tuning may have ended at the very edge of its rates or sizes.
		for _, retreat := range []float64{0, 0.1, 0.4} {
			shapes := slices.Clone(s.Shapes)
			for b := range shapes {
				shapes[b] = shapes[b].Scale(1 - retreat/10)
			}
			c, err = p.ByRiccati(s.Rho+retreat*(1-s.Rho), shapes)
			if err == nil {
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
