package iqc

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Limits on a block's settings, well above what can be solved.
const (
	maxChannels    = 200
	maxFilterOrder = 50
)

// basis holds the settings of the filter φ = [1; 1/(z−a); …; 1/(z−a)ⁿ], with order n and pole a.
type basis struct {
	FilterOrder int     `json:"filter_order"`
	FilterPole  float64 `json:"filter_pole"`
}

func (b basis) validate() error {
	if b.FilterOrder < 0 || b.FilterOrder > maxFilterOrder {
		return fmt.Errorf("filter_order is %d, but must be from 0 to %d", b.FilterOrder, maxFilterOrder)
	}
	if !(math.Abs(b.FilterPole) < 1) {
		return fmt.Errorf("filter_pole is %g, but must lie strictly between -1 and 1", b.FilterPole)
	}
	return nil
}

// system returns a filter whose outputs span the same space as φ's. They are the Laguerre
// functions, which are orthonormal, so the LMIs stay well conditioned at any order and pole.
func (b basis) system() lti.System {
	n, a := b.FilterOrder, b.FilterPole
	gain := math.Sqrt(1 - a*a)
	state, input := matrix.Zeros(n, n), matrix.Zeros(n, 1)
	for i := range n {
		state.Set(i, i, a)
		input.Set(i, 0, gain*math.Pow(-a, float64(i)))
		for j := range i {
			state.Set(i, j, gain*gain*math.Pow(-a, float64(i-j-1)))
		}
	}
	pick := matrix.Selectors(1, n)
	return lti.System{A: state, B: input, C: pick[1].T(), D: pick[0].T()}
}

// perChannel returns φ⊗I: a copy of the filter for each of the given number of channels.
func perChannel(phi lti.System, channels int) lti.System {
	eye := matrix.Identity(channels)
	return lti.System{A: matrix.Kron(phi.A, eye), B: matrix.Kron(phi.B, eye), C: matrix.Kron(phi.C, eye), D: matrix.Kron(phi.D, eye)}
}

// positive says that the filter's outputs s and state ψ give Σ s'·m·s + ψ'·x·ψ ≥ 0 for any input.
func positive(phi lti.System, m, x model.Expr) model.Constraint {
	outer := matrix.VStack(
		matrix.Selectors(phi.Order(), phi.B.Cols())[0],
		matrix.HStack(phi.A, phi.B),
		matrix.HStack(phi.C, phi.D))
	return model.Semidefinite(model.Congruence(outer, model.BlockDiag(x.Neg(), x, m)))
}

func validateSize(size int) error {
	if size < 1 || size > maxChannels {
		return fmt.Errorf("size is %d, but must be from 1 to %d", size, maxChannels)
	}
	return nil
}
