package iqc

import (
	"cmp"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// ltiNormBounded is a linear time-invariant Δ whose poles lie within the circle of radius
// RhoMin, and whose gain on that circle is at most Bound.
type ltiNormBounded struct {
	Size   int     `json:"size"`
	Bound  float64 `json:"bound"`
	RhoMin float64 `json:"rho_min"`
	basis
}

func newLTINormBounded() Multiplier {
	return &ltiNormBounded{Size: 1, basis: basis{FilterOrder: defaultOrder}}
}

func (u *ltiNormBounded) Validate() error {
	if err := validateBound(u.Bound); err != nil {
		return err
	}
	if !(u.RhoMin > 0 && u.RhoMin <= 1) {
		return fmt.Errorf("rho_min must be given, above 0 and at most 1: Δ decays at least this fast, " +
			"and its bound holds at this rate")
	}
	return cmp.Or(validateSize(u.Size), u.validate())
}

func (u *ltiNormBounded) Channels() (q, p int) { return u.Size, u.Size }

func (u *ltiNormBounded) MinRate() float64 { return u.RhoMin }

func (u *ltiNormBounded) WithPole(pole float64) (Multiplier, bool) {
	tuned := *u
	return &tuned, tuned.tune(pole)
}

// Filter scales its outputs, so that M holds m and −m whatever the bound.
func (u *ltiNormBounded) Filter(float64) lti.System {
	phi := perChannel(u.system(), u.Size)
	scaled := func(c float64) lti.System {
		return lti.System{A: phi.A, B: phi.B, C: phi.C.Scale(c), D: phi.D.Scale(c)}
	}
	return lti.Diagonal(scaled(math.Sqrt(u.Bound)), scaled(1/math.Sqrt(u.Bound)))
}

func (u *ltiNormBounded) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	phi := u.system()
	weight, terminal := m.Symmetric("m", phi.C.Rows()), m.Symmetric("x", phi.Order())
	m.Require("positive", positive(phi, weight, terminal))
	eye := matrix.Identity(u.Size)
	split := func(e model.Expr, b float64) model.Expr {
		return model.BlockDiag(model.Kron(e, eye.Scale(b)), model.Kron(e, eye.Scale(-1/b)))
	}
	return split(weight, 1), split(terminal, u.Bound)
}
