package iqc

import (
	"cmp"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// parameter is p = δq, with one constant δ in the interval for all channels.
type parameter struct {
	interval
	basis
}

func newParameter() Multiplier {
	return &parameter{interval{Size: 1}, basis{FilterOrder: defaultOrder}}
}

func (u *parameter) Validate() error {
	return cmp.Or(u.interval.Validate(), u.validate(), validateWindow(u.Size, "filter_order", u.FilterOrder))
}

func (u *parameter) WithPole(pole float64) (Multiplier, bool) {
	tuned := *u
	return &tuned, tuned.tune(pole)
}

func (u *parameter) Filter(float64) lti.System { return u.filter(u.system()) }

// Declare uses that δ commutes with the filter. With s = (φ⊗I)q and its state ψ, the sum is a
// positive multiple of (h−δ)(δ−l)·Σ s'(W+W')s, and Σ s'(W+W')s ≥ −ψ'Hψ ≥ 0.
//
// A terminal cost would add nothing. The filter's outputs hold its state and its input, so W can
// express the growth of one from step to step.
func (u *parameter) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	phi := perChannel(u.system(), u.Size)
	n := phi.Order()
	w, h := m.Matrix("W", n+u.Size, n+u.Size), m.Symmetric("H", n)
	m.Require("positive", positive(phi, w.Add(w.T()), h))
	m.Require("terminal", model.NegSemidefinite(h))
	return product(w), model.Zeros(2*n, 2*n)
}

func (u *parameter) Sample(rng *rand.Rand, extreme bool) Operator {
	return Linear(lti.Static(matrix.Identity(u.Size).Scale(u.draw(rng, extreme))))
}
