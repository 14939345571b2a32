package synthesis

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// unknowns is the change of variables of Scherer, Gahinet and Chilali (1997), which makes a closed
// loop affine. Its inequalities act on [a; b; p; d], where [a; b] stands for the closed loop's state
// and Y·a + b is the plant's. The plant's multiplier is ‖q‖² − ‖p‖².
//
// The unknowns 𝒦 and ℒ, which are half of all, appear in one row of one inequality. They are
// eliminated, and follow from the others by least squares.
type unknowns struct {
	*analysis.Inequalities
	signals
	plant lti.Plant
	// gains is [ℳ 𝒩], which gives u from the signal known.
	y, w, gains model.Expr
	a, b, p, d  matrix.Dense
	// direct is the part of [x; p; d; u] that holds no unknown.
	direct, known matrix.Dense
	gamma, mu     model.Expr
	// dissipation is that inequality without the row of 𝒦 and ℒ, and first is its slack for the next state.
	dissipation model.Expr
	first       matrix.Dense
}

func newUnknowns(g lti.Plant) *unknowns {
	n := g.Sizes()
	pick := matrix.Selectors(n.X, n.X, n.P, n.D)
	u := &unknowns{
		Inequalities: analysis.NewInequalities(), signals: signalsOf(g), plant: g, a: pick[0], b: pick[1],
		p: pick[2], d: pick[3],
	}
	u.y, u.w, u.gains = u.Symmetric("Y", n.X), u.Symmetric("W", n.X), u.Matrix("gains", n.U, n.X+n.Y)
	u.direct = matrix.VStack(u.b, u.p, u.d, matrix.Zeros(n.U, u.a.Cols()))
	u.known = matrix.VStack(u.a, u.signals.y.Mul(u.direct))
	return u
}

// remaining starts a form with minus the storage [Y I; I W] and minus weight·‖d‖².
func (u *unknowns) remaining(weight model.Expr) *analysis.Form {
	eye := matrix.Identity(u.a.Rows())
	return new(analysis.Form).Plus(u.a, u.y.Neg()).Plus(u.b, u.w.Neg()).Cross(u.a, eye.Scale(-1), u.b).
		MinusNorm(u.d, weight)
}

// cross adds 2·left'·signal·[x; p; d; u] to f.
func (u *unknowns) cross(f *analysis.Form, left, signal matrix.Dense) *analysis.Form {
	n := u.plant.Sizes()
	return f.Cross(signal.SliceCols(0, n.X).T().Mul(left), u.y, u.a).
		Cross(signal.SliceCols(signal.Cols()-n.U, signal.Cols()).T().Mul(left), u.gains, u.known).
		Cross(left, matrix.Identity(left.Rows()), signal.Mul(u.direct))
}

// plusNormOver adds ‖signal‖²/divisor to f.
func (u *unknowns) plusNormOver(f *analysis.Form, signal matrix.Dense, divisor model.Expr) *analysis.Form {
	slack := f.Lengthen(signal.Rows())
	return u.cross(f, slack, signal).MinusNorm(slack, divisor)
}

// quadratic is the form v'·weight·v of a signal v, whose weight may be indefinite.
type quadratic struct {
	signal, weight matrix.Dense
	// around gives v from [a; b; p; d] at a known point.
	around matrix.Dense
	// varying is the number of leading entries of v that depend on unknowns.
	varying int
}

// plusQuadratic adds an upper bound of q to f, which is exact at q's point: the tangent there,
// and the convex part of the remainder.
func (u *unknowns) plusQuadratic(f *analysis.Form, q quadratic) *analysis.Form {
	u.cross(f, q.weight.Mul(q.around), q.signal).Plus(q.around, q.weight.Scale(-1))
	values, vectors := q.weight.Slice(0, q.varying, 0, q.varying).SymEigen()
	root := matrix.Zeros(0, q.varying)
	for k, v := range values {
		if v > 0 {
			root = matrix.VStack(root, column(vectors, k).T().Scale(math.Sqrt(v)))
		}
	}
	slack := f.Lengthen(root.Rows())
	return u.cross(f, slack, root.Mul(q.signal.SliceRows(0, q.varying))).
		Cross(slack, root.Scale(-1), q.around.SliceRows(0, q.varying)).
		MinusNorm(slack, model.Number(1))
}

// dissipate requires the storage to grow by less than ‖p‖² − ‖q‖² + μ‖d‖² − ‖z‖²/γ, for the given z.
func (u *unknowns) dissipate(z matrix.Dense) {
	one := model.Number(1)
	f := u.plusNormOver(u.plusNormOver(u.remaining(u.mu).MinusNorm(u.p, one), u.q, one), z, u.gamma)
	u.first = f.Lengthen(u.a.Rows())
	u.cross(f, u.first, u.next).Plus(u.first, u.y.Neg())
	u.Negative("dissipation", f)
	u.dissipation = f.Matrix()

	// Where the controller knows nothing, 𝒦 and ℒ have no effect, and the inequality must hold without them.
	_, directions := u.known.T().Mul(u.known).SymEigen()
	blind := directions.SliceCols(0, u.known.Cols()-u.known.Rows())
	if s := u.after(u.direct.Mul(blind)); blind.Cols() > 0 {
		u.Negative("blind dissipation", new(analysis.Form).
			Plus(u.b.Mul(blind), u.w.Neg()).Plus(s.next, u.w).
			Plus(s.q, matrix.Identity(s.q.Rows())).MinusNorm(u.p.Mul(blind), one).MinusNorm(u.d.Mul(blind), u.mu).
			PlusNormOver(z.Mul(u.direct).Mul(blind), u.gamma))
	}
}

// state writes down the inequalities of a gain at the rate ρ. The closing is what the multipliers
// add to the peak inequality.
func (u *unknowns) state(gain analysis.Gain, rho float64, closing quadratic) {
	// Recovering the controller divides by I − W·Y, which an optimum would otherwise make singular.
	const apart = 1 + 1e-4
	coupling := matrix.Identity(u.a.Rows()).Scale(apart)
	u.Require("coupling", model.Semidefinite(model.Block(model.Row{u.y, coupling}, model.Row{coupling, u.w})))

	var beta model.Expr
	alpha := 1.0
	if gain == analysis.PeakToPeak {
		u.gamma, u.mu = u.Split("")
		alpha = analysis.Alpha(rho)
		beta = u.gamma.Sub(u.mu).Scale(alpha)
	} else {
		u.gamma = u.Scalar("gamma")
		u.mu, beta = u.gamma, u.gamma
	}
	if gain == analysis.L2 {
		u.dissipate(u.z)
		return
	}
	u.dissipate(u.z.SliceRows(0, 0))
	peak := u.remaining(beta)
	if closing.signal.Rows() > 0 {
		u.plusQuadratic(peak, closing)
	}
	u.Negative("peak", u.plusNormOver(peak, u.z.Scale(math.Sqrt(alpha)), u.gamma))
}

// aim sets the objective to the goal, plus the given price on the size of Y and W relative to the
// expected diagonal. Without a price, many optima need unbounded unknowns, and fragile controllers.
func (u *unknowns) aim(goal model.Expr, price float64, expected []float64) {
	relative := inverses(len(expected), func(i int) []float64 {
		return []float64{2 * float64(len(expected)) * max(1, expected[i])}
	})
	u.Minimize(goal.Add(model.Trace(model.Mul(relative, u.y.Add(u.w))).Scale(price)))
}

// controller undoes the change of variables, with U·V' = I − W·Y.
func (u *unknowns) controller(r *model.Result) (lti.System, error) {
	g, n := u.plant, u.plant.Sizes()
	y, w, h := r.Value(u.y), r.Value(u.w), r.Value(u.dissipation)

	// The eliminated row is row + [𝒦 ℒ]·known, and is to be least in the metric of −h⁻¹.
	slacks := h.Cols() - u.known.Cols()
	known := matrix.HStack(u.known, matrix.Zeros(u.known.Rows(), slacks))
	row := matrix.HStack(w.Mul(u.next).Mul(u.direct), matrix.Zeros(n.X, slacks)).Sub(u.first)
	zero := matrix.Zeros(known.Rows(), known.Rows())
	solved, err := matrix.VStack(matrix.HStack(h, known.T()), matrix.HStack(known, zero)).
		Solve(matrix.VStack(row.T(), matrix.Zeros(known.Rows(), n.X)))
	if err != nil {
		return lti.System{}, err
	}
	gains := matrix.VStack(solved.SliceRows(h.Rows(), solved.Rows()).T().Scale(-1), r.Value(u.gains))

	left, values, right := matrix.Identity(n.X).Sub(w.Mul(y)).SVD()
	for i, v := range values {
		values[i] = math.Sqrt(v)
	}
	root := matrix.Diagonal(values...)
	outputs := matrix.BlockDiag(left.Mul(root), matrix.Identity(n.U))
	outputs.SetBlock(0, n.X, w.Mul(g.Bu))
	inputs := matrix.BlockDiag(right.Mul(root), matrix.Identity(n.Y))
	inputs.SetBlock(0, n.X, g.Cy.Mul(y).T())

	k, err := outputs.Solve(gains.Sub(matrix.BlockDiag(w.Mul(g.A).Mul(y), matrix.Zeros(n.U, n.Y))))
	if err == nil {
		k, err = inputs.Solve(k.T())
	}
	if err != nil {
		return lti.System{}, err
	}
	return tuning.Split(k.T(), n.X), nil
}
