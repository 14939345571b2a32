package scheme

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Ellipsoid returns a T for which ‖Tθ‖ never grows without moves, and which is stretched
// along the states that the constraints and their tubes feel least.
func (s Nominal) Ellipsoid(bounds []online.Bound) (matrix.Dense, error) {
	g, n := s.System, s.System.Sizes()
	felt := matrix.Zeros(0, n.X)
	for i, limit := range s.Limits {
		rows := g.Cz.SliceRows(i, i+1)
		if bounds != nil {
			rows = matrix.VStack(rows, matrix.Diagonal(bounds[i].Weights...).Mul(g.Cq).Scale(bounds[i].Gain()))
		}
		felt = matrix.VStack(felt, rows.Scale(1/min(limit.Room, 1)))
	}
	// The states that matter are those that the initial state, the aims, the disturbance and the moves can reach.
	reached := matrix.HStack(matrix.Column(s.Start()...), g.Bd.Mul(s.Disturbance.Size))
	if s.Tracks() {
		reached = matrix.HStack(reached, s.Aims.SliceRows(0, n.X))
	}
	// Where limits are loose or absent, a multiple of the cost of all but the last stands in for them.
	cost := s.StageCost().SliceCols(0, n.X)
	toGo, err := statespace.Observability(g.A, cost)
	if err != nil {
		return matrix.Dense{}, err
	}
	if typical := reached.T().Mul(toGo).Mul(reached).MaxAbs(); typical > 0 {
		felt = matrix.VStack(felt, cost.Scale(0.05/math.Sqrt(typical)))
	}
	observe, err := statespace.Observability(g.A, felt)
	if err != nil {
		return matrix.Dense{}, err
	}
	for j := range n.U {
		b := g.Bu.SliceCols(j, j+1)
		effect := math.Sqrt(b.T().Mul(observe).Mul(b).At(0, 0)) + g.Dzu.SliceCols(j, j+1).Norm()
		reached = matrix.HStack(reached, b.Scale(1/statespace.PowerOfTwo(effect)))
	}
	basis, err := statespace.Balance(lti.System{A: g.A, B: reached, C: felt}, 1e-4)
	if err != nil {
		return matrix.Dense{}, err
	}
	felt = felt.Mul(basis.T)
	floor := matrix.Identity(n.X).Scale(0.03 * statespace.PowerOfTwo(felt.Norm()))
	lyapunov, err := statespace.Observability(basis.Plant(g).A, matrix.VStack(felt, floor))
	if err != nil {
		return matrix.Dense{}, err
	}
	if s.Procedure.onError() {
		lyapunov = byPeaks(basis.Plant(g).A, lyapunov)
	}
	root, err := lyapunov.Cholesky()
	if err != nil {
		return matrix.Dense{}, err
	}
	return root.Mul(basis.Inverse), nil
}

// byPeaks returns a Lyapunov matrix of a in which a slow mode counts by its peak, given one in which
// it counts by its energy. A mode would otherwise have to decay for as long as it is slow.
//
// Each band passes the modes with one range of lifetimes. It is a polynomial in a, so the matrix
// stays a Lyapunov matrix between two of them.
func byPeaks(a, energy matrix.Dense) matrix.Dense {
	const ratio, mostBands = 4, 20
	sum, before, after, lifetime := energy.Scale(0), matrix.Identity(a.Rows()), a, 1.0
	for band := 0; band < mostBands && before.MaxAbs() > 1e-3; band++ {
		after = after.Mul(after)
		after = after.Mul(after)
		passed := before.Sub(after)
		sum = sum.Add(passed.T().Mul(energy).Mul(passed).Scale(1 / lifetime))
		before, lifetime = after, ratio*lifetime
	}
	return sum.Sym()
}
