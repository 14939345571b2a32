// Package program states the online problem of a loop in the DSL, and chooses plans by solving it.
package program

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Form says which variant of the program to state.
type Form struct {
	// Blends lets a plan use an estimated start.
	Blends bool
	// Open drops the terminal set.
	Open bool
	// excessPrice, if positive, lets the tubes pass the limits at this cost for each unit of the largest excess.
	excessPrice float64
}

// statement is the model of the program, in the loop's basis and with moves in their own units.
// With tracking, states and moves count from the plan's steady state.
type statement struct {
	*model.Model
	Form
	loop *online.Loop
	// basis is the loop's, enlarged by size.
	basis statespace.Basis
	size  float64
	plant lti.Plant
	// units holds the unit of each move, and qUnits that of each entry of |q̂|.
	units, qUnits []float64
	// costUnit is the cost that the objective counts as one.
	costUnit float64

	// start holds the first state and radii, and shares σ and τ for each stage if a tube is split.
	start  blended
	shares []blended
	// waiver lifts the first stage's limits where the start is on one.
	// shift is the start's, if it has one.
	waiver, shift model.Parameter
	trust, moves  model.Expr
	// excess is how far the tubes pass the limits.
	excess model.Expr
	// passed sums how far soft limits are passed, in stages.
	passed []model.Operand
	steady *steady
}

// blended is a vector that a plan takes as predicted + trust·offset.
type blended struct{ predicted, offset model.Parameter }

func state(l *online.Loop, f Form) *statement {
	s := newStatement(l, f)
	n, units := l.Nominal.Sizes(), matrix.Diagonal(s.units...)
	stageCost, finalCost := l.StageCost.Mul(matrix.BlockDiag(s.basis.T, units)), l.FinalCost.Mul(s.basis.T)
	if s.excessPrice > 0 {
		s.excess = s.Scalar("excess")
		s.Require("excess", model.GreaterEqual(s.excess, model.Number(0)))
	}
	s.moves, s.waiver = s.Matrix("moves", l.Horizon, n.U), s.Parameter("waiver", n.Z, 1)
	var costs []model.Operand
	steadyQ, steadyZ := model.Zeros(n.Q, 1), model.Zeros(n.Z, 1)
	if len(l.Initial.Shift) > 0 {
		s.shift = s.Parameter("shift", n.Z, 1)
		steadyZ = s.shift.Expr
	}
	if l.Tracking != nil {
		s.steady = s.declareSteady(statespace.PowerOfTwo(stageCost.MaxAbs()))
		s.steady.z = s.steady.z.Add(steadyZ)
		costs, steadyQ, steadyZ = s.steady.costs, s.steady.q, s.steady.z
	}
	state, radii := s.stateStart()
	for k := range l.Stages() {
		stage, move := s.Scope(stageName(k)), model.Zeros(n.U, 1)
		if k < l.Horizon {
			move = s.moves.Slice(k, k+1, 0, n.U).T()
			costs = append(costs, model.Mul(stageCost, model.VStack(state, move)))
		}
		signal := func(c, d matrix.Dense) model.Expr { return model.Mul(c, state).Add(model.Mul(d, move)) }
		q := signal(s.plant.Cq, s.plant.Dqu).Add(steadyQ)
		if s.namesQ() {
			named := stage.Matrix("q", n.Q, 1)
			stage.Require("q", model.Equal(named, q))
			q = named
		}
		radii = s.stateTubes(stage, k, q, signal(s.plant.Cz, s.plant.Dzu).Add(steadyZ), radii)
		// The tail has no moves, so its states need no variables.
		state = signal(s.plant.A, s.plant.Bu)
		if k < l.Horizon {
			next := stage.Matrix("next", n.X, 1)
			stage.Require("dynamics", model.Equal(next, state))
			state = next
		}
		if k == l.Horizon-1 {
			costs = append(costs, model.Mul(finalCost, state))
		}
	}
	if s.steady != nil {
		s.stateSteady(state, radii)
	} else if !s.Open {
		s.stateTerminal(state, radii)
	}
	passed := model.VStack(append(s.passed, model.Number(0))...)
	count, _ := passed.Dims()
	prices := model.Mul(matrix.New(1, count, slices.Repeat([]float64{l.SoftPrice}, count)), passed).
		Add(s.excess.Scale(s.excessPrice))
	s.Minimize(model.SumSquares(model.VStack(costs...)).Add(prices).Scale(1 / s.costUnit))
	return s
}

// newStatement returns an empty model, with the units that bring its numbers near one.
func newStatement(l *online.Loop, f Form) *statement {
	s := &statement{Model: model.New(), Form: f, loop: l, units: l.MoveUnits(), excess: model.Number(0)}
	s.Open = f.Open || l.Open
	s.size = l.StateUnit()
	s.basis = statespace.Basis{T: l.Basis.T.Scale(s.size), Inverse: l.Basis.Inverse.Scale(1 / s.size)}
	s.plant = s.basis.Plant(l.Nominal)
	floats.Scale(s.size, s.units)
	units := matrix.Diagonal(s.units...)
	s.plant.Bu, s.plant.Dqu, s.plant.Dzu = s.plant.Bu.Mul(units), s.plant.Dqu.Mul(units), s.plant.Dzu.Mul(units)
	s.costUnit = l.CostUnit()
	for j := range s.plant.Cq.Rows() {
		size := math.Hypot(floats.Norm(s.plant.Cq.Row(j), 2), floats.Norm(s.plant.Dqu.Row(j), 2))
		s.qUnits = append(s.qUnits, statespace.PowerOfTwo(size))
	}
	return s
}

// namesQ reports whether q̂ gets variables of its own. With many states, that keeps them out of the cones.
func (s *statement) namesQ() bool {
	return !s.splits() && s.plant.A.Rows()*len(s.loop.Bounds) > 16*s.plant.Cq.Rows()
}

func (s *statement) splits() bool { return s.loop.Initial.Shares.Cols() > 0 && len(s.loop.Bounds) > 0 }

// radii returns the number of tubes with a radius, which is all or none.
func (s *statement) radii() int {
	if len(s.loop.Bounds) > 0 && s.loop.Bounds[0].HasRadius() {
		return len(s.loop.Bounds)
	}
	return 0
}

func stageName(k int) string { return fmt.Sprint("stage ", k) }
func tubeName(i int) string  { return fmt.Sprint("tube ", i) }

func entry(e model.Expr, i int) model.Expr { return e.Slice(i, i+1, 0, 1) }

// blend declares a vector that depends on the start.
func (s *statement) blend(m *model.Model, size int) (blended, model.Expr) {
	b := blended{predicted: m.Parameter("predicted", size, 1)}
	if !s.Blends {
		return b, b.predicted.Expr
	}
	b.offset = m.Parameter("offset", size, 1)
	return b, b.predicted.Add(model.Times(s.trust, b.offset))
}

// stateStart declares the first nominal state and radii. Blending radii, and not the levels that
// are their squares, is what keeps the program convex.
func (s *statement) stateStart() (state, radii model.Expr) {
	n := s.plant.Sizes().X
	size := n + s.radii()
	start := s.Matrix("start", size, 1)
	if s.Blends {
		s.trust = s.Scalar("trust")
		s.Require("blend", model.GreaterEqual(model.VStack(s.trust, model.Number(1).Sub(s.trust)), model.Number(0)))
	}
	var source model.Expr
	s.start, source = s.blend(s.Model, size)
	if s.steady != nil {
		source = source.Sub(model.VStack(s.steady.shift, model.Zeros(s.radii(), 1)))
	}
	s.Require("start", model.Equal(start, source))
	return start.Slice(0, n, 0, 1), start.Slice(n, size, 0, 1)
}

func (s *statement) stateTerminal(state, radii model.Expr) {
	for i, b := range s.loop.Bounds[:s.radii()] {
		if !b.Soft {
			s.Require(tubeName(i)+".terminal radius",
				model.LessEqual(entry(radii, i), model.Number(online.Inside*b.Terminal)))
		}
	}
	radius := online.Inside * s.loop.Radius / s.size
	s.Require("terminal state",
		model.SecondOrder(model.Number(radius*rowFactor(radius)), state.Scale(rowFactor(radius))))
}
