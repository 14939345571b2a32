package synthesis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// balancedController returns r's controller with its states in descending order of their part in
// the closed loop. The closed loop is stable, so unlike a controller's own Gramians, its Gramians
// exist even if the controller is unstable.
func balancedController(r *Result) (lti.System, error) {
	s, err := sensitivityOf(r)
	if err != nil {
		return lti.System{}, err
	}
	n := r.Controller.Order()
	basis, _, err := statespace.Contragredient(s.excitation.Slice(0, n, 0, n), s.effect.Slice(0, n, 0, n))
	if err != nil {
		return lti.System{}, err
	}
	return basis.System(r.Controller), nil
}

func truncate(k lti.System, order int) lti.System {
	return lti.System{A: k.A.Slice(0, order, 0, order), B: k.B.SliceRows(0, order), C: k.C.SliceCols(0, order), D: k.D}
}

// reduce returns the balanced controller of least order whose analysis shows that it raises
// the objective by at most the given share.
func (t Task) reduce(ctx context.Context, r *Result, share float64) (*Result, error) {
	k, err := balancedController(r)
	if err != nil {
		return r, nil //nolint:nilerr // A controller that cannot be balanced stays as it is.
	}
	for order := range k.Order() + 1 {
		reduced, err := t.analyseAt(ctx, truncate(k, order), r.Rho)
		if err == nil && reduced.Objective <= (1+share)*r.Objective {
			return reduced, nil
		}
		if err := fatal(err); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// extend returns the same controller with one more state for each sensor: a lag of its reading,
// somewhat faster than the rate ρ, that nothing uses yet. Refinement can then put it to use.
func extend(k lti.System, rho float64) lti.System {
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
