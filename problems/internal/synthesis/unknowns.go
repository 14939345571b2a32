package synthesis

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// unknowns is the change of variables of Scherer, Gahinet and Chilali (1997), which makes the
// closed loop of a plant without uncertainty affine. Its inequalities act on [a; b; d], where
// [a; b] stands for the closed loop's state and Y·a + b is the plant's.
type unknowns struct {
	*analysis.Inequalities
	plant lti.Plant
	// gains is [𝒦 ℒ; ℳ 𝒩], which acts on the signal known.
	y, w, gains    model.Expr
	a, b, d, known matrix.Dense
	gamma          model.Expr
}

func newUnknowns(g lti.Plant) *unknowns {
	n := g.Sizes()
	pick := matrix.Selectors(n.X, n.X, n.D)
	u := &unknowns{Inequalities: analysis.NewInequalities(), plant: g, a: pick[0], b: pick[1], d: pick[2]}
	u.y, u.w, u.gains = u.Symmetric("Y", n.X), u.Symmetric("W", n.X), u.Matrix("gains", n.X+n.U, n.X+n.Y)
	u.known = matrix.VStack(u.a, u.direct(g.Cy, g.Dyd))
	return u
}

// direct is the part of the signal c·x + dd·d that holds no unknown.
func (u *unknowns) direct(c, dd matrix.Dense) matrix.Dense { return c.Mul(u.b).Add(dd.Mul(u.d)) }

// storage is [Y tI; tI W], which for t = 1 is the closed loop's storage.
func (u *unknowns) storage(t model.Expr) model.Expr {
	coupling := model.Times(t, matrix.Identity(u.a.Rows()))
	return model.Block(model.Row{u.y, coupling}, model.Row{coupling, u.w})
}

// remaining starts a form with minus the storage and minus weight·‖d‖².
func (u *unknowns) remaining(weight model.Expr) *analysis.Form {
	return new(analysis.Form).Plus(matrix.VStack(u.a, u.b), u.storage(model.Number(1)).Neg()).MinusNorm(u.d, weight)
}

// cross adds 2·left'·(c·x + dd·d + du·u) to f.
func (u *unknowns) cross(f *analysis.Form, left, c, dd, du matrix.Dense) {
	n := u.a.Rows()
	f.Cross(c.T().Mul(left), u.y, u.a).
		Cross(du.T().Mul(left), u.gains.Slice(n, n+du.Cols(), 0, u.known.Rows()), u.known).
		Cross(left, matrix.Identity(left.Rows()), u.direct(c, dd))
}

// plusNext adds the storage at the next step to f.
func (u *unknowns) plusNext(f *analysis.Form) *analysis.Form {
	g, n := u.plant, u.a.Rows()
	slack := f.Lengthen(2 * n)
	first, second := slack.SliceRows(0, n), slack.SliceRows(n, 2*n)
	u.cross(f, first, g.A, g.Bd, g.Bu)
	return f.Cross(second, u.w, u.direct(g.A, g.Bd)).
		Cross(second, u.gains.Slice(0, n, 0, u.known.Rows()), u.known).
		Plus(slack, u.storage(model.Number(1)).Neg())
}

// plusOutput adds weight·‖z‖²/γ to f.
func (u *unknowns) plusOutput(f *analysis.Form, weight float64) *analysis.Form {
	g := u.plant
	slack := f.Lengthen(g.Cz.Rows())
	u.cross(f, slack.Scale(math.Sqrt(weight)), g.Cz, g.Dzd, g.Dzu)
	return f.MinusNorm(slack, u.gamma)
}

// backOff is how far above its least value γ is fixed, to make room for well-conditioned unknowns.
const backOff = 1.005

// conditioned returns a controller that comes close to the optimal γ. The optimum itself is badly
// conditioned, so this minimises a bound on the unknowns with γ just above it, and then moves
// I − WY away from singular. The function state returns a fresh statement of the problem.
func conditioned(ctx context.Context, solver conic.Solver, state func() *unknowns, optimal float64) (lti.System, error) {
	bounded := func() (*unknowns, model.Expr) {
		u := state()
		bound, n := u.Scalar("bound"), u.a.Rows()
		u.Require("near optimal", model.LessEqual(u.gamma, model.Number(backOff*optimal)))
		u.Require("Y bounded", model.Semidefinite(model.Times(bound, matrix.Identity(n)).Sub(u.y)))
		u.Require("W bounded", model.Semidefinite(model.Times(bound, matrix.Identity(n)).Sub(u.w)))
		rows, cols := u.gains.Dims()
		u.Require("gains bounded", model.Semidefinite(model.Block(
			model.Row{model.Times(bound, matrix.Identity(rows)), u.gains},
			model.Row{u.gains.T(), model.Times(bound, matrix.Identity(cols))})))
		return u, bound
	}
	u, bound := bounded()
	u.Minimize(bound)
	least, err := u.Solve(ctx, solver)
	if err != nil {
		return lti.System{}, err
	}
	if size := least.Number(bound); least.Solved() {
		wider, bound := bounded()
		t := wider.Scalar("t")
		wider.Require("near least", model.LessEqual(bound, model.Number(2*size)))
		wider.Require("coupling", model.Semidefinite(wider.storage(t)))
		wider.Maximize(t)
		result, err := wider.Solve(ctx, solver)
		if err != nil {
			return lti.System{}, err
		}
		if result.Solved() {
			return wider.recover(result)
		}
	}
	return u.recover(least)
}

// recover undoes the change of variables, with U·V' = I − W·Y.
func (u *unknowns) recover(r *model.Result) (lti.System, error) {
	g, n := u.plant, u.plant.Sizes()
	y, w := r.Value(u.y), r.Value(u.w)
	left, values, right := matrix.Identity(n.X).Sub(w.Mul(y)).SVD()
	for i, v := range values {
		values[i] = math.Sqrt(v)
	}
	root := matrix.Diagonal(values...)
	outputs := matrix.BlockDiag(left.Mul(root), matrix.Identity(n.U))
	outputs.SetBlock(0, n.X, w.Mul(g.Bu))
	inputs := matrix.BlockDiag(right.Mul(root), matrix.Identity(n.Y))
	inputs.SetBlock(0, n.X, g.Cy.Mul(y).T())

	k, err := outputs.Solve(r.Value(u.gains).Sub(matrix.BlockDiag(w.Mul(g.A).Mul(y), matrix.Zeros(n.U, n.Y))))
	if err == nil {
		k, err = inputs.Solve(k.T())
	}
	if err != nil {
		return lti.System{}, fmt.Errorf("%w: no controller can be recovered from the synthesis, which ended as %v", analysis.ErrNotCertified, r.Status)
	}
	return tuning.Split(k.T(), n.X), nil
}
