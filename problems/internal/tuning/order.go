package tuning

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Balance returns k with its states in descending order of their part in
// the closed loop. The closed loop is stable, so unlike a controller's own Gramians, its Gramians
// exist even if the controller is unstable.
func Balance(k lti.System, r *analysis.Solution) (lti.System, error) {
	s, err := sensitivityOf(k, r)
	if err != nil {
		return lti.System{}, err
	}
	return s.Balance(k)
}

// Balance is the function of that name, for the controller that s is the sensitivity of.
func (s Sensitivity) Balance(k lti.System) (lti.System, error) {
	n := k.Order()
	basis, _, err := statespace.Contragredient(s.excitation.Slice(0, n, 0, n), s.effect.Slice(0, n, 0, n))
	if err != nil {
		return lti.System{}, err
	}
	return basis.System(k), nil
}

// Truncate returns k with only its leading states.
func Truncate(k lti.System, order int) lti.System {
	return lti.System{A: k.A.Slice(0, order, 0, order), B: k.B.SliceRows(0, order), C: k.C.SliceCols(0, order), D: k.D}
}

// Extend returns the same controller with one more state for each sensor: a lag of its reading,
// somewhat faster than the rate ρ, that nothing uses yet. Refinement can then put it to use.
func Extend(k lti.System, rho float64) lti.System {
	inputs, sensors := k.D.Dims()
	pole := max(1-2.5*(1-rho), 0)
	if rho == 1 {
		pole = 0.5
	}
	return lti.System{
		A: matrix.BlockDiag(k.A, matrix.Identity(sensors).Scale(pole)),
		B: matrix.VStack(k.B, matrix.Identity(sensors)),
		C: matrix.HStack(k.C, matrix.Zeros(inputs, sensors)),
		D: k.D,
	}
}
