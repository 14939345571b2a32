package estimator

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Shorten returns the balanced truncation of least order that changes l's estimate by at most the
// given share of the error to be estimated, or else l. Both are measured as energies in the tube's
// storage, at its rate, after impulses in p and w and from the initial error.
// It solves no SDP, so the result is a candidate only.
func Shorten(l lti.System, tube *analysis.Solution, share float64) lti.System {
	a, storage, _ := tube.Storage()
	weight := statespace.Root(a.Embed.T().Mul(storage).Mul(a.Embed).Sym())
	sensed := a.System(a.Y)
	box := a.Box(tube.Problem.Tube.InitialError).Scale(math.Sqrt(tube.Problem.Tube.InitialWeight))
	// reach returns the Gramian of the loop's state followed by k's, which y drives.
	reach := func(k lti.System) (matrix.Dense, error) {
		next := matrix.BlockDiag(sensed.A, k.A.Scale(1/tube.Rho))
		drive := k.B.Scale(1 / tube.Rho)
		next.SetBlock(a.Order(), 0, drive.Mul(sensed.C))
		return statespace.Reachability(next, matrix.HStack(
			matrix.VStack(sensed.B, drive.Mul(sensed.D)), matrix.VStack(box, matrix.Zeros(k.Order(), box.Cols()))))
	}
	n, order := a.Order(), l.Order()
	whole, errReach := reach(l)
	observe, errObserve := statespace.Observability(l.A.Scale(1/tube.Rho), weight.Mul(l.C))
	if errReach != nil || errObserve != nil {
		return l
	}
	const lift = 1e-12
	basis, _, err := statespace.Contragredient(statespace.Lift(whole.Slice(n, n+order, n, n+order), lift),
		statespace.Lift(observe, lift))
	if err != nil {
		return l
	}
	balanced := basis.System(l)
	allowed := share * share * energy(weight.Mul(a.Plant), whole.Slice(0, n, 0, n))
	for kept := range order {
		short := tuning.Truncate(balanced, kept)
		both, err := reach(lti.System{A: matrix.BlockDiag(l.A, short.A), B: matrix.VStack(l.B, short.B)})
		if err == nil &&
			energy(weight.Mul(matrix.HStack(matrix.Zeros(l.C.Rows(), n), l.C, short.C.Scale(-1))), both) <= allowed {
			return short
		}
	}
	return l
}

// energy returns that of the output c·x, given the Gramian of x.
func energy(c, gramian matrix.Dense) float64 {
	squares, sum := c.Mul(gramian).Mul(c.T()), 0.0
	for i := range squares.Rows() {
		sum += squares.At(i, i)
	}
	return sum
}
