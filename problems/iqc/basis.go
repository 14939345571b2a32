package iqc

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// The order of a dynamic multiplier that states none, and its pole until one is stated or chosen.
const (
	defaultOrder = 2
	defaultPole  = 0.5
)

// basis holds the settings of the filter φ = [1; 1/(z−a); …; 1/(z−a)ⁿ], with order n and pole a.
type basis struct {
	FilterOrder int      `json:"filter_order"`
	FilterPole  *float64 `json:"filter_pole,omitempty"`
}

func (b basis) validate() error {
	if !(math.Abs(b.pole()) < 1) {
		return fmt.Errorf("filter_pole is %g, but must lie strictly between -1 and 1", b.pole())
	}
	return validateCount("filter_order", b.FilterOrder, maxFilterOrder)
}

func (b basis) pole() float64 {
	if b.FilterPole == nil {
		return defaultPole
	}
	return *b.FilterPole
}

// tune fixes the pole if it is free, and reports whether it was.
func (b *basis) tune(pole float64) bool {
	free := b.FilterPole == nil && b.FilterOrder > 0
	if free {
		b.FilterPole = &pole
	}
	return free
}

// system returns a filter whose outputs span the same space as φ's. They are the Laguerre
// functions, which are orthonormal, so the LMIs stay well conditioned at any order and pole.
func (b basis) system() lti.System {
	n, a := b.FilterOrder, b.pole()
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

// history returns the filter whose output j is gainʲ times its input j steps ago, for j from 0 to n.
func history(n int, gain float64) lti.System {
	shift := basis{n, new(float64)}.system()
	shift.A, shift.B = shift.A.Scale(gain), shift.B.Scale(gain)
	return shift
}

// perChannel returns φ⊗I: a copy of the filter for each of the given number of channels.
func perChannel(phi lti.System, channels int) lti.System {
	eye := matrix.Identity(channels)
	return lti.System{
		A: matrix.Kron(phi.A, eye), B: matrix.Kron(phi.B, eye), C: matrix.Kron(phi.C, eye), D: matrix.Kron(phi.D, eye),
	}
}

// positive says that the filter's outputs s and state ψ give Σ s'·m·s + ψ'·x·ψ ≥ 0 for any input.
func positive(phi lti.System, m, x model.Expr) model.Constraint {
	outer := matrix.VStack(
		matrix.Selectors(phi.Order(), phi.B.Cols())[0],
		matrix.HStack(phi.A, phi.B),
		matrix.HStack(phi.C, phi.D))
	return model.Semidefinite(model.Congruence(outer, model.BlockDiag(x.Neg(), x, m)))
}
