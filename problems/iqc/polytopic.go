package iqc

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// polytopic is p = Δq, with a matrix Δ in the convex hull of Vertices that may change freely from
// step to step. The vertices give its shape, so Size only confirms that of square ones.
type polytopic struct {
	Size     *int           `json:"size,omitempty"`
	Vertices []matrix.Dense `json:"vertices"`
	everyRate
	everyStep
}

func newPolytopic() Multiplier { return &polytopic{} }

func (u *polytopic) Validate() error {
	if len(u.Vertices) == 0 {
		return errors.New("vertices must be given: it lists the matrices whose convex hull holds Δ")
	}
	q, p := u.Channels()
	if min(q, p) < 1 || max(q, p) > maxChannels {
		return fmt.Errorf("vertices must have from 1 to %d rows and columns, but the first is %d×%d", maxChannels, p, q)
	}
	for i, v := range u.Vertices {
		if v.Rows() != p || v.Cols() != q {
			return fmt.Errorf("vertices must have one shape, but the first is %d×%d and number %d is %d×%d",
				p, q, i+1, v.Rows(), v.Cols())
		}
		if !(v.MaxAbs() <= maxGain) {
			return fmt.Errorf("vertices must have entries of at most %g in magnitude, but number %d does not; "+
				"change the units of p or q", maxGain, i+1)
		}
	}
	if u.Size != nil && (*u.Size != q || *u.Size != p) {
		return fmt.Errorf("size is %d, but the vertices are %d×%d; leave size out, since they give the block's shape",
			*u.Size, p, q)
	}
	return nil
}

func (u *polytopic) Channels() (q, p int) { return u.Vertices[0].Cols(), u.Vertices[0].Rows() }

func (u *polytopic) unit() float64 { return unit(matrix.VStack(u.Vertices...).MaxAbs()) }

func (u *polytopic) Filter(float64) lti.System {
	q, p := u.Channels()
	return inUnits(q, p, u.unit())
}

// Declare makes the form concave in Δ, so that it is least at a vertex.
func (u *polytopic) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	q, p := u.Channels()
	weight, scale := m.Symmetric("M", q+p), 1/u.unit()
	m.Require("concave", model.NegSemidefinite(weight.Slice(q, q+p, q, q+p)))
	for i, v := range u.Vertices {
		graph := matrix.VStack(matrix.Identity(q), v.Scale(scale))
		m.Require(fmt.Sprint("vertex ", i+1), model.Semidefinite(model.Congruence(graph, weight)))
	}
	return weight, model.Zeros(0, 0)
}

func (u *polytopic) Sample(rng *rand.Rand, extreme bool) Operator {
	return sampleHull(rng, u.Vertices, extreme)
}
