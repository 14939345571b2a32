package scheme

import (
	"fmt"
	"math"
	"slices"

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
	if !m.Procedure.onError() {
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

// StageCost returns the root of the stage cost as a map from [θ; v].
func (s Nominal) StageCost() matrix.Dense {
	n := s.System.Sizes()
	x := matrix.Selectors(s.Plant.A.Rows(), n.X-s.Plant.A.Rows()+n.U)[0]
	return s.Cost.Mul(matrix.VStack(x, matrix.HStack(s.Applied, matrix.Identity(n.U))))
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
		Nominal: s.System, Applied: s.Applied, OnError: s.Procedure.onError(),
		Feedback: lti.Static(matrix.Zeros(n.U, n.Y)), Horizon: s.Problem.MPC.Horizon, Tail: tail, Radius: radius,
		Basis: statespace.Basis{T: transposed.Inverse.T(), Inverse: t}, Inputs: slices.Clone(s.Inputs),
		Origin: s.Origin(),
		Embed:  matrix.VStack(s.Embed, matrix.Zeros(n.X-s.Embed.Rows(), s.Embed.Cols())),
	}
	outputs := len(s.Problem.Outputs)
	l.Initial = online.Start{
		State: s.Start(), Radii: make([]float64, n.Z), Shares: matrix.Zeros(l.Stages()+1, 0),
		Aim: make([]float64, outputs),
	}
	for _, limit := range s.Limits {
		l.Bounds = append(l.Bounds, online.Bound{Limit: limit, Weights: make([]float64, n.Q)})
	}
	if err := s.weigh(l); err != nil {
		return nil, err
	}
	// The typical cost is that of one step at the edge of the limits, and of the moves that the design expects.
	step := l.StageCost.Mul(matrix.BlockDiag(l.Basis.T, matrix.Diagonal(l.MoveUnits()...))).Norm()
	l.TypicalCost = step * step
	if s.Tracks() {
		err = s.track(l)
	} else {
		start := matrix.Column(l.Initial.State...)
		l.TypicalCost, l.TypicalSize = l.TypicalCost+statespace.Squares(l.FinalCost.Mul(start)), t.Mul(start).Norm()
	}
	l.SoftPrice = softPrice * l.TypicalCost
	return l, err
}

// Open returns the loop without tubes and without a terminal set.
func (s Nominal) Open(tail int) (*online.Loop, error) {
	t, err := s.Ellipsoid(nil)
	if err != nil {
		return nil, err
	}
	l, err := s.Loop(t, math.Inf(1), tail)
	if err != nil {
		return nil, err
	}
	l.Open = true
	return l, nil
}

// softPrice is the cost of passing a soft limit by its unit for a step, in typical costs.
const softPrice = 30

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
