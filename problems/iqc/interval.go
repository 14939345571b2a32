package iqc

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// everyRate is part of each block whose constraint holds for all ρ.
type everyRate struct{}

func (everyRate) MinRate() float64 { return 0 }

// everyStep is part of each block for which s'Ms ≥ 0 holds at each step, and not only in the sum.
type everyStep struct{}

func (everyStep) Pointwise() bool { return true }

// interval holds the settings of a block whose gain or slope lies from l = Min to h = Max on each
// channel. Such a block is described by u = hq − p and v = p − lq, which have the same sign.
type interval struct {
	Size int      `json:"size"`
	Min  *float64 `json:"min"`
	Max  *float64 `json:"max"`
	everyRate
}

func (r interval) Validate() error {
	if err := cmp.Or(validateEnd("min", r.Min, "least"), validateEnd("max", r.Max, "largest")); err != nil {
		return err
	}
	if *r.Min > *r.Max {
		return fmt.Errorf("min is %g, but must not be above max, which is %g", *r.Min, *r.Max)
	}
	return validateSize(r.Size)
}

func validateEnd(key string, end *float64, which string) error {
	switch {
	case end == nil:
		return fmt.Errorf("%s must be given: it is the %s gain or slope of Δ", key, which)
	case !(math.Abs(*end) <= maxGain):
		return fmt.Errorf("%s is %g, but must be at most %g in magnitude; change the units of p or q",
			key, *end, maxGain)
	}
	return nil
}

func (r interval) Channels() (q, p int) { return r.Size, r.Size }

// filter returns the system from [q; p] to [(φ⊗I)u; (φ⊗I)v], with u and v in the units of q.
func (r interval) filter(phi lti.System) lti.System {
	l, h := *r.Min, *r.Max
	edges := matrix.New(2, 2, []float64{h, -1, -l, 1}).Scale(1 / unit(max(-l, h)))
	mix, each := matrix.Kron(edges, matrix.Identity(r.Size)), perChannel(phi, r.Size)
	both := lti.Diagonal(each, each)
	both.B, both.D = both.B.Mul(mix), both.D.Mul(mix)
	return both
}

// static returns the system from [q; p] to [u; v].
func (r interval) static() lti.System { return r.filter(history(0, 0)) }

// draw returns a value in the interval, or one of its ends if extreme.
func (r interval) draw(rng *rand.Rand, extreme bool) float64 {
	if extreme {
		return [2]float64{*r.Min, *r.Max}[rng.IntN(2)]
	}
	return min(*r.Min+(*r.Max-*r.Min)*rng.Float64(), *r.Max)
}

// ends returns the two extreme gains on the given number of channels.
func (r interval) ends(channels int) []matrix.Dense {
	eye := matrix.Identity(channels)
	return []matrix.Dense{eye.Scale(*r.Min), eye.Scale(*r.Max)}
}

// product returns the M for which [u; v]'M[u; v] = 2·v'·w·u.
func product(w model.Expr) model.Expr {
	zero := model.Zeros(w.Dims())
	return model.Block(model.Row{zero, w.T()}, model.Row{w, zero})
}

// unit returns what a filter divides p by, given Δ's largest gain.
func unit(gain float64) float64 {
	if gain < 1/maxGain {
		return 1
	}
	return gain
}

// inUnits returns the system from [q; p] to [q; p/gain].
func inUnits(q, p int, gain float64) lti.System {
	return lti.Static(matrix.BlockDiag(matrix.Identity(q), matrix.Identity(p).Scale(1/gain)))
}
