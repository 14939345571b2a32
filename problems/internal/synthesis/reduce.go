package synthesis

import (
	"context"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// reduce returns a balanced controller of lower order whose analysis shows that it raises
// the objective by at most the given share, or else r.
func (s search) reduce(ctx context.Context, r *Result, share float64) (*Result, error) {
	overall, err := s.overall(ctx, r)
	if err != nil {
		return nil, err
	}
	k, err := tuning.Balance(r.Controller, overall)
	if err != nil {
		return r, nil //nolint:nilerr // A controller that cannot be balanced stays as it is.
	}
	enough := func(reduced *Result) bool { return reduced.within(share, r) }
	reduced, err := s.leastOrder(ctx, k, r.setting(), 0, enough)
	if err != nil || !enough(reduced) {
		return r, analysis.IgnoreNotCertified(err)
	}
	return reduced, nil
}

// reductionEffort is how far a reduction may overrun the search's limit.
const reductionEffort = 5e3

// leastOrder returns the first truncation of a balanced controller that is good enough, or else the
// best one. It tries orders from the given one upwards, in growing strides, since an analysis costs
// far more at a high order.
func (s search) leastOrder(
	ctx context.Context, k lti.System, at setting, order int, enough func(*Result) bool,
) (*Result, error) {
	var best *Result
	for from := order; ; order += 1 + (order-from)/3 {
		r, err := s.analyseAt(ctx, tuning.Truncate(k, min(order, k.Order())), at)
		if analysis.IgnoreNotCertified(err) != nil || err == nil && enough(r) {
			return r, err
		}
		best = better(best, r)
		if order >= k.Order() || !s.affords(-reductionEffort) {
			if best != nil {
				err = nil
			}
			return best, err
		}
	}
}

// loop returns the system from [p; d] to [q; z] of g under the controller k.
func loop(g lti.Plant, k lti.System) lti.System {
	g = g.Close(k)
	return lti.System{
		A: g.A, B: matrix.HStack(g.Bp, g.Bd), C: matrix.VStack(g.Cq, g.Cz),
		D: matrix.VStack(matrix.HStack(g.Dqp, g.Dqd), matrix.HStack(g.Dzp, g.Dzd)),
	}
}

// balanced returns k with its states in descending order of their part in the loop with g,
// or k itself if that loop cannot be balanced. The controller need not be stable.
func balanced(g lti.Plant, k lti.System) lti.System {
	l, n := loop(g, k), g.Sizes().X
	reach, errReach := statespace.Reachability(l.A, l.B)
	observe, errObserve := statespace.Observability(l.A, l.C)
	if errReach != nil || errObserve != nil {
		return k
	}
	own := func(m matrix.Dense) matrix.Dense { return statespace.Lift(m.Slice(n, m.Rows(), n, m.Rows()), 1e-12) }
	basis, _, err := statespace.Contragredient(own(reach), own(observe))
	if err != nil {
		return k
	}
	return basis.System(k)
}

// shortened returns the truncation of k of least order that changes the impulse response of the
// loop with g by at most the given share. It solves no SDP.
func shortened(g lti.Plant, k lti.System, share float64) lti.System {
	k = balanced(g, k)
	whole := loop(g, k)
	size := energy(whole.A, whole.B, whole.C, whole.D)
	if math.IsInf(size, 1) {
		return k
	}
	for order := range k.Order() {
		short := tuning.Truncate(k, order)
		l := loop(g, short)
		if l.A.SpectralRadius() < 1 && energy(matrix.BlockDiag(whole.A, l.A), matrix.VStack(whole.B, l.B),
			matrix.HStack(whole.C, l.C.Scale(-1)), whole.D.Sub(l.D)) <= share*size {
			return short
		}
	}
	return k
}
