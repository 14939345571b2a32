package synthesis

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// factored is a ρ-scaled plant that has absorbed the multiplier of a certificate. Its state is
// [ψ; x] in balanced coordinates, and its q and p are the outputs ŝ₁ and ŝ₂ of the multiplier's factor.
type factored struct {
	scaled
	from *analysis.Solution
	// dyu is the feedthrough that absorbing the multiplier adds, and that the plant's y leaves out.
	dyu matrix.Dense
	// embed puts a change in x into the state.
	embed matrix.Dense
	// diagonal is that of both Y and W at the certificate.
	diagonal []float64
	// terminal and closing are what the multipliers add to the coercivity and the peak inequality.
	terminal, closing quadratic
}

// factorize absorbs the multiplier of s, which certifies the open plant's loop with k.
// It fails if the multiplier has no factor, or the storage is not positive beside that factor.
func factorize(open lti.Plant, k lti.System, s *analysis.Solution) (*factored, error) {
	parts := s.Parts(open)
	n, order := parts.Plant.Sizes(), parts.Filter.Order()
	factor, z, err := statespace.Factorize(parts.Filter, parts.M, n.Q)
	if err != nil {
		return nil, err
	}
	g, dyu, err := absorb(atRate(parts.Plant, s.Rho), factor)
	if err != nil {
		return nil, err
	}

	// Y and W are the leading blocks of the inverse of P − Z and of P − Z itself.
	states, t := order+n.X, parts.Basis.T
	psi := t.SliceRows(0, order)
	storage := parts.Storage.Sub(psi.T().Mul(z).Mul(psi)).Sym()
	spread, err := storage.Solve(t.SliceRows(0, states).T())
	if err != nil {
		return nil, err
	}
	spread = t.Mul(spread)
	leading := parts.Basis.Inverse.SliceCols(0, states)
	basis, diagonal, err := statespace.Contragredient(spread.SliceRows(0, states).Sym(),
		leading.T().Mul(storage).Mul(leading).Sym())
	if err != nil {
		return nil, err
	}
	g = basis.Plant(g)
	f := &factored{
		scaled: unscaled(g).whitened(diagonal), from: s, dyu: dyu, embed: basis.Inverse.SliceCols(order, states),
		diagonal: diagonal,
	}

	k, err = withFeedthrough(k, dyu)
	if err != nil {
		return nil, err
	}
	pick := matrix.Selectors(states, states, n.P, n.D)
	known := matrix.VStack(matrix.Diagonal(diagonal...).Mul(pick[0]).Add(pick[1]), pick[2], pick[3])
	kappa := spread.SliceRows(states, t.Rows()).Mul(basis.Inverse.T()).Mul(pick[0])
	point := matrix.VStack(known, k.C.Mul(kappa).Add(k.D.Mul(matrix.HStack(g.Cy, g.Dyp, g.Dyd)).Mul(known)))

	// Both quadratics act on [ψ; ŝ₁; ŝ₂], with ψ in coordinates where its part of Y is the identity.
	psi = basis.T.SliceRows(0, order)
	root, err := psi.Mul(matrix.Diagonal(diagonal...)).Mul(psi.T()).Cholesky()
	if err != nil {
		return nil, err
	}
	psi, err = root.T().Solve(psi)
	if err != nil {
		return nil, err
	}
	signal := func(g lti.Plant) matrix.Dense {
		pick := matrix.Selectors(states, n.P, n.D, g.Bu.Cols())
		return matrix.VStack(psi.Mul(pick[0]), signalsOf(g).q, pick[1])
	}
	v, around := signal(f.Plant), signal(g).Mul(point)
	f.terminal = quadratic{
		v.SliceRows(0, order), root.Mul(parts.X.Sub(z)).Mul(root.T()).Sym(), around.SliceRows(0, order), order,
	}
	if s.Problem.Gain != analysis.L2 {
		weight, err := closingWeight(parts, factor, z, root.T())
		if err != nil {
			return nil, err
		}
		f.closing = quadratic{v, weight, around, order + n.Q}
	}
	return f, nil
}

// absorb returns g together with the factor, whose second output is solved for p.
func absorb(g lti.Plant, factor lti.System) (_ lti.Plant, dyu matrix.Dense, _ error) {
	n := g.Sizes()
	pick := matrix.Selectors(factor.Order(), n.X, n.P, n.D, n.U)
	psi, rest := pick[0], matrix.VStack(pick[1:]...)
	s := signalsOf(g).after(rest)
	filtered := matrix.VStack(psi, s.q, pick[2])
	out := matrix.HStack(factor.C, factor.D).Mul(filtered)
	s.next, s.q = matrix.VStack(matrix.HStack(factor.A, factor.B).Mul(filtered), s.next), out.SliceRows(0, n.Q)

	second := out.SliceRows(n.Q, n.Q+n.P)
	through := second.Mul(pick[2].T())
	p, err := through.Solve(pick[2].Sub(second).Add(through.Mul(pick[2])))
	if err != nil {
		return lti.Plant{}, dyu, err
	}
	state := matrix.VStack(psi, pick[1])
	g, dyu = s.after(matrix.VStack(state, p, pick[3], pick[4])).plant(state, pick[2], pick[3], pick[4])
	return g, dyu, nil
}

// closingWeight returns the multipliers' terms in the peak inequality, less Z, as a weight on
// [ψ̃; ŝ₁; ŝ₂], where ψ = basis·ψ̃.
func closingWeight(parts analysis.Parts, factor lti.System, z, basis matrix.Dense) (matrix.Dense, error) {
	filter, pick := parts.Filter, matrix.Selectors(factor.B.Dims())
	psi := basis.Mul(pick[0])
	inputs, err := factor.D.Solve(pick[1].Sub(factor.C.Mul(psi)))
	if err != nil {
		return matrix.Dense{}, err
	}
	outer := matrix.VStack(psi, filter.A.Mul(psi).Add(filter.B.Mul(inputs)),
		filter.C.Mul(psi).Add(filter.D.Mul(inputs)))
	return outer.T().Mul(matrix.BlockDiag(parts.X.Sub(parts.LaterX).Sub(z), parts.LaterX, parts.LaterM)).Mul(outer).
		Sym(), nil
}

// state writes down the synthesis with the multipliers fixed, and returns it with the analysis's objective.
func (f *factored) state() (*unknowns, model.Expr) {
	const price = 1e-3
	u, p := newUnknowns(f.Plant), f.from.Problem
	u.state(p.Gain, f.from.Rho, f.closing)
	if f.terminal.varying > 0 {
		one := model.Number(1)
		u.Negative("coercivity", u.plusQuadratic(u.remaining(one).MinusNorm(u.p, one), f.terminal))
	}
	goal := u.gamma
	if tube := p.Tube; tube != nil {
		box := analysis.Augmented{Embed: f.embed}.Box(tube.InitialError).Scale(math.Sqrt(tube.InitialWeight))
		goal = goal.Add(model.Trace(model.Congruence(box, u.w)))
	}
	u.aim(goal, price*f.from.Objective*f.from.Witness.Output, f.diagonal)
	return u, goal
}

// restore returns a controller for the user's plant, given one for f.
func (f *factored) restore(k lti.System) (lti.System, error) {
	return withFeedthrough(f.scaled.restore(fromRate(k, f.from.Rho)), f.dyu.Scale(-1))
}
