package iqc

import (
	"cmp"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// normBounded is any Δ with ‖p‖ ≤ Bound·‖q‖ at every step.
type normBounded struct {
	Size  int     `json:"size"`
	Bound float64 `json:"bound"`
	everyRate
	everyStep
}

func newNormBounded() Multiplier { return &normBounded{Size: 1} }

func (u *normBounded) Validate() error { return cmp.Or(validateBound(u.Bound), validateSize(u.Size)) }

func (u *normBounded) Channels() (q, p int) { return u.Size, u.Size }

func (u *normBounded) Filter(float64) lti.System { return inUnits(u.Size, u.Size, u.Bound) }

func (u *normBounded) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	lambda, eye := m.Scalar("lambda"), matrix.Identity(u.Size)
	m.Require("positive", model.GreaterEqual(lambda, model.Number(0)))
	return model.Times(lambda, matrix.BlockDiag(eye, eye.Scale(-1))), model.Zeros(0, 0)
}

// Sample draws a gain that switches among rotations and their negatives. One time in four it
// is nonlinear, and turns the whole length of q into one direction.
func (u *normBounded) Sample(rng *rand.Rand, extreme bool) Operator {
	var gains []matrix.Dense
	for range 1 + rng.IntN(u.Size) {
		g := orthogonal(rng, u.Size).Scale(u.Bound)
		gains = append(gains, g, g.Scale(-1))
	}
	o := sampleHull(rng, gains, extreme)
	if rng.IntN(4) == 0 {
		return rectified{o}
	}
	return o
}

// rectified applies an operator without memory to [‖q‖; 0; …; 0].
type rectified struct{ Operator }

func (r rectified) Output(p, q []float64) {
	length := make([]float64, len(q))
	length[0] = floats.Norm(q, 2)
	r.Operator.Output(p, length)
}
