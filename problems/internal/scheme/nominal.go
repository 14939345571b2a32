package scheme

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Nominal is the stable system that plans predict. Its input to the plant is Applied·θ plus the move.
type Nominal struct {
	*Model
	System  lti.Plant
	Applied matrix.Dense
}

// Predict returns the nominal system: the plant under the state feedback f in the default
// procedure, and otherwise under the controller k.
func (m *Model) Predict(k lti.System, f matrix.Dense) Nominal {
	g := m.Plant
	if m.Procedure != Default {
		return Nominal{m, g.Close(k), matrix.HStack(k.D.Mul(g.Cy), k.C)}
	}
	g.A, g.Cq, g.Cz = g.A.Add(g.Bu.Mul(f)), g.Cq.Add(g.Dqu.Mul(f)), g.Cz.Add(g.Dzu.Mul(f))
	return Nominal{m, g, f}
}

// Start returns the nominal state at the initial estimate.
func (s Nominal) Start() []float64 {
	state := make([]float64, s.System.Sizes().X)
	copy(state, s.Initial.Estimate)
	return state
}

// StageCost returns the root of x'Qx + u'Ru as a map from [θ; v].
func (s Nominal) StageCost() matrix.Dense {
	n := s.System.Sizes()
	x := matrix.Selectors(s.Q.Rows(), n.X-s.Q.Rows()+n.U)[0]
	u := matrix.HStack(s.Applied, matrix.Identity(n.U))
	return matrix.VStack(statespace.Root(s.Q).Mul(x), statespace.Root(s.Problem.MPC.R).Mul(u))
}

// Loop returns the loop whose plans end in the set ‖t·θ‖ ≤ radius after the given tail. Its tubes
// have no width yet. It fails if t is not invertible, or the nominal system is not stable.
func (s Nominal) Loop(t matrix.Dense, radius float64, tail int) (*online.Loop, error) {
	n := s.System.Sizes()
	transposed, err := statespace.NewBasis(t.T(), n.X)
	if err != nil {
		return nil, fmt.Errorf("terminal.T: %w", err)
	}
	l := &online.Loop{
		Nominal: s.System, Applied: s.Applied, OnError: s.Procedure == Default,
		Horizon: s.Problem.MPC.Horizon, Tail: tail, Radius: radius,
		Basis: statespace.Basis{T: transposed.Inverse.T(), Inverse: t},
	}
	l.Initial = online.Start{State: s.Start(), Radii: make([]float64, n.Z), Shares: matrix.Zeros(l.Stages()+1, 0)}
	for i, limit := range s.Limits {
		l.Bounds = append(l.Bounds, online.Bound{Name: s.Problem.Constraints[i].Name, Limit: limit, Weights: make([]float64, n.Q)})
	}
	return l, s.weigh(l)
}

// moveWeight is the cost of a move, relative to what it costs through Q and R. It makes the
// plan unique, and the moves die out even where Q and R are singular.
const moveWeight = 1e-5

// weigh sets the stage cost, and the exact cost of continuing without moves.
func (s Nominal) weigh(l *online.Loop) error {
	n, stage := s.System.Sizes(), s.StageCost()
	toGo, err := statespace.Observability(l.Basis.Plant(s.System).A, stage.SliceCols(0, n.X).Mul(l.Basis.T))
	if err != nil {
		return fmt.Errorf("the loop without uncertainty: %w", err)
	}
	l.FinalCost = statespace.Root(toGo).Mul(l.Basis.Inverse)

	prices, units := make([]float64, n.U), l.MoveUnits()
	for j := range prices {
		price := matrix.VStack(stage.SliceCols(n.X+j, n.X+j+1), l.FinalCost.Mul(s.System.Bu.SliceCols(j, j+1))).Norm()
		if price == 0 {
			price = 1 / units[j]
		}
		prices[j] = math.Sqrt(moveWeight) * price
	}
	l.StageCost = matrix.VStack(stage, matrix.Diagonal(prices...).Mul(matrix.Selectors(n.X, n.U)[1]))
	return nil
}
