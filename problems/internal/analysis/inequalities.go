package analysis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// margin is how far inside their cones the inequalities are solved, in a frame where their
// numbers are near one.
const margin = 1e-8

// Inequalities collects strict LMIs in a model.
type Inequalities struct {
	*model.Model
	slack model.Expr
}

// NewInequalities returns an empty model.
func NewInequalities() *Inequalities { return &Inequalities{model.New(), model.Number(0)} }

// Negative requires the form to be negative definite.
func (in *Inequalities) Negative(name string, f *Form) {
	in.Strict(name, model.NegSemidefinite(f.Matrix()))
	in.slack = in.slack.Sub(f.trace())
}

// slackPrice keeps certificates bounded. Many of these problems approach their optimum only as
// some variables grow without end, where round-off would swallow the inequalities' margins.
const slackPrice = 1e-8

// Aim sets the objective to a goal near one, plus a small price on the inequalities' slack.
func (in *Inequalities) Aim(goal model.Expr) { in.Minimize(goal.Add(in.slack.Scale(slackPrice))) }

// Split declares the gain γ and the share μ of it that accumulates, with γ ≥ μ ≥ 0.
func (in *Inequalities) Split(suffix string) (gamma, mu model.Expr) {
	gamma, mu = in.Scalar("gamma"+suffix), in.Scalar("mu"+suffix)
	in.Strict("order"+suffix, model.GreaterEqual(model.VStack(mu, gamma.Sub(mu)), model.Number(0)))
	return gamma, mu
}

// Solve compiles and solves the inequalities.
func (in *Inequalities) Solve(ctx context.Context, solver conic.Solver) (*model.Result, error) {
	program, err := in.Compile()
	if err != nil {
		return nil, err
	}
	program.SetMargin(margin)
	return program.Solve(ctx, solver)
}
