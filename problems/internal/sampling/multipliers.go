package sampling

import (
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// normBound is any Δ with ‖p‖ ≤ gain·‖q‖ at every step, where p and q may differ in length.
type normBound struct {
	q, p int
	gain float64
}

func (normBound) Validate() error        { return nil }
func (normBound) MinRate() float64       { return 0 }
func (normBound) Pointwise() bool        { return true }
func (u normBound) Channels() (q, p int) { return u.q, u.p }

func (u normBound) Filter(float64) lti.System {
	return lti.Static(matrix.BlockDiag(matrix.Identity(u.q), matrix.Identity(u.p).Scale(1/u.gain)))
}

func (u normBound) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	lambda := m.Scalar("lambda")
	m.Require("positive", model.GreaterEqual(lambda, model.Number(0)))
	return model.Times(lambda, matrix.BlockDiag(matrix.Identity(u.q), matrix.Identity(u.p).Scale(-1))),
		model.Zeros(0, 0)
}

// joint is a block that may change freely within a sample, from [the mean of q; a bound on its deviation]
// to [the mean of p; the part of its deviation that has an effect]. Its normBound holds the second parts' lengths.
//
// The block's s'Ms ≥ 0 holds at every instant, so its value for the means and its mean for the deviations
// add up to at least zero. The latter is at most α‖q's deviation‖² − β‖p's deviation/gain‖².
type joint struct {
	normBound
	block iqc.Multiplier
}

// jointOf returns the model's block for a free one, given the length of the bound on its q's deviation.
func jointOf(k block, bound int) iqc.Multiplier {
	nq, np := k.Channels()
	deviations := normBound{bound, k.deviations(), k.gains.MaxAbs()}
	if round, ok := k.Multiplier.(interface{ Ball() bool }); ok && round.Ball() {
		return ball{normBound{nq + bound, np + deviations.p, deviations.gain}, k.Multiplier}
	}
	return joint{deviations, k.Multiplier}
}

func (u joint) Channels() (q, p int) {
	q, p = u.block.Channels()
	return q + u.q, p + u.p
}

func (u joint) Filter(rho float64) lti.System {
	nq, np := u.block.Channels()
	pick := matrix.Selectors(nq, u.q, np, u.p)
	return lti.Static(matrix.BlockDiag(u.block.Filter(rho).D, u.normBound.Filter(rho).D).
		Mul(matrix.VStack(pick[0], pick[2], pick[1], pick[3])))
}

func (u joint) Declare(m *model.Model, rho float64) (model.Expr, model.Expr) {
	nq, np := u.block.Channels()
	means, terminal := u.block.Declare(m, rho)
	form := model.Congruence(
		u.block.Filter(rho).D.Mul(matrix.BlockDiag(matrix.Identity(nq), matrix.Identity(np).Scale(u.gain))), means)
	weight := func(name string) model.Expr {
		w := m.Scope("within").Scalar(name)
		m.Scope("within").Require(name, model.GreaterEqual(w, model.Number(0)))
		return w
	}
	beta := weight("beta")
	ofQ, above := model.Zeros(0, 0), model.Times(beta, matrix.Identity(np)).Neg()
	if u.q > 0 {
		alpha := weight("alpha")
		ofQ, above = model.Times(alpha, matrix.Identity(u.q)),
			model.BlockDiag(model.Times(alpha, matrix.Identity(nq)), above)
	} else {
		form = form.Slice(nq, nq+np, nq, nq+np)
	}
	m.Scope("within").Require("above", model.Semidefinite(above.Sub(form)))
	return model.BlockDiag(means, ofQ, model.Times(beta, matrix.Identity(u.p)).Neg()), terminal
}

// ball is a joint block for which one bound on the length of p says all.
type ball struct {
	normBound
	block iqc.Multiplier
}

// The samples of the model's blocks leave out all deviations.

func (normBound) Sample(*rand.Rand, bool) iqc.Operator { return onMeans{} }

func (u ball) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	return sampleMeans(u.block, rng, extreme)
}

func (u joint) Sample(rng *rand.Rand, extreme bool) iqc.Operator {
	return sampleMeans(u.block, rng, extreme)
}

func sampleMeans(block iqc.Multiplier, rng *rand.Rand, extreme bool) iqc.Operator {
	sampler, ok := block.(iqc.Sampler)
	if !ok {
		return onMeans{}
	}
	q, p := block.Channels()
	return onMeans{sampler.Sample(rng, extreme), q, p}
}

// onMeans applies an operator, if it has one, to the first entries of q. The rest of p is zero.
type onMeans struct {
	operator iqc.Operator
	q, p     int
}

func (o onMeans) Output(p, q []float64) {
	clear(p)
	if o.operator != nil {
		o.operator.Output(p[:o.p], q[:o.q])
	}
}

func (o onMeans) Advance(q []float64) {
	if o.operator != nil {
		o.operator.Advance(q[:o.q])
	}
}
