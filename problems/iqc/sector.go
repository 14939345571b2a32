package iqc

import (
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// sector is any Δ for which each channel's ratio p/q lies in the interval at every step.
// The channels' ratios may differ, so no term couples them.
type sector struct {
	interval
	everyStep
}

func newSector() Multiplier { return &sector{interval: interval{Size: 1}} }

func (u *sector) Filter(float64) lti.System { return u.static() }

func (u *sector) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	lambda := m.Matrix("lambda", u.Size, 1)
	m.Require("positive", model.GreaterEqual(lambda, model.Number(0)))
	diagonal := make([]model.Operand, u.Size)
	for i := range diagonal {
		diagonal[i] = lambda.Slice(i, i+1, 0, 1)
	}
	return product(model.BlockDiag(diagonal...)), model.Zeros(0, 0)
}

// Sample draws a switching gain or a piecewise-linear function for each channel.
func (u *sector) Sample(rng *rand.Rand, extreme bool) Operator {
	each := make(channelwise, u.Size)
	for i := range each {
		if rng.IntN(2) == 0 {
			each[i] = sampleHull(rng, u.ends(1), extreme)
		} else {
			each[i] = sampleCurve(rng, u.interval, false, extreme)
		}
	}
	return each
}
