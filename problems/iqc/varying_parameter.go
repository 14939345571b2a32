package iqc

import (
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// varyingParameter is p = δq, with one δ in the interval for all channels, which may change
// freely from step to step.
type varyingParameter struct {
	interval
	everyStep
}

func newVaryingParameter() Multiplier { return &varyingParameter{interval: interval{Size: 1}} }

func (u *varyingParameter) Filter(float64) lti.System { return u.static() }

// Declare uses that 2·v'Wu is a positive multiple of (h−δ)(δ−l)·q'(W+W')q.
//
// A full M that is concave in p and holds at both ends would add nothing: it is one of these plus
// semidefinite terms in u alone and in v alone.
func (u *varyingParameter) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	w := m.Matrix("W", u.Size, u.Size)
	m.Require("positive", model.Semidefinite(w.Add(w.T())))
	return product(w), model.Zeros(0, 0)
}

func (u *varyingParameter) Sample(rng *rand.Rand, extreme bool) Operator {
	return sampleHull(rng, u.ends(u.Size), extreme)
}
