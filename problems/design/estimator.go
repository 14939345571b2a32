package design

import (
	"context"
	"errors"
	"fmt"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/estimator"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// estimator returns the problem's own estimator, or synthesises one for a tube's certificate. It then
// twice analyses both together and synthesises again, since a storage chosen with the estimator in
// mind suits it better. Unless search is set, the rate stays that of the certificate.
func (d *designer) estimator(ctx context.Context, tube *analysis.Solution, search bool) (*lti.System, error) {
	const rounds = 3
	if d.problem.Estimator != nil {
		return d.problem.Estimator, nil
	}
	var best *lti.System
	for round := 1; ; round++ {
		d.progress(fmt.Sprintf("estimator, round %d of %d", round, rounds), 0)
		l, _, err := estimator.ForTube(ctx, d.stage(fmt.Sprint("estimator", round)), tube)
		if err == nil && round == rounds {
			return &l, nil
		}
		if err == nil {
			joint, setting := tube.Problem, *tube.Problem.Tube
			setting.Estimator, joint.Tube = &l, &setting
			solve := joint.Solve
			if search {
				solve = joint.Best
			}
			tube, err = solve(ctx, d.stage(fmt.Sprint("joint", round)), tube.Rho)
		}
		if errors.Is(err, analysis.ErrNotCertified) && best != nil {
			return best, nil
		}
		if err != nil {
			return nil, err
		}
		best = &l
	}
}
