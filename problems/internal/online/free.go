package online

import (
	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Free gives the best plan if there were no limits. If that plan keeps them, it is the optimum,
// and no solver is needed. With tracking, its steady state is the one for the set point itself.
type Free struct {
	loop *Loop
	// moves gives all moves from the first state, and that plan costs ‖cost·θ‖².
	moves, cost             matrix.Dense
	state, steady, from, to []float64
}

// NewFree solves the plan's cost backwards in time, by the Riccati recursion in square-root form.
func (l *Loop) NewFree() *Free {
	n, horizon := l.Nominal.Sizes(), l.Horizon
	g, units := l.Basis.Plant(l.Nominal), matrix.Diagonal(l.MoveUnits()...)
	stage, toGo := l.StageCost.Mul(matrix.BlockDiag(l.Basis.T, units)), l.FinalCost.Mul(l.Basis.T)
	step, gains := matrix.HStack(g.A, g.Bu.Mul(units)), make([]matrix.Dense, horizon)
	for k := horizon - 1; k >= 0; k-- {
		all := matrix.VStack(stage, toGo.Mul(step))
		ofState, ofMove := all.SliceCols(0, n.X), all.SliceCols(n.X, n.X+n.U)
		// The moves' own weight gives ofMove full rank.
		u, values, v := ofMove.SVD()
		for i, value := range values {
			values[i] = -1 / value
		}
		gains[k] = v.Mul(matrix.Diagonal(values...)).Mul(u.T()).Mul(ofState)
		_, values, v = ofState.Add(ofMove.Mul(gains[k])).SVD()
		toGo = matrix.Diagonal(values...).Mul(v.T())
	}
	state, moves := l.Basis.Inverse, make([]matrix.Dense, horizon)
	for k, gain := range gains {
		moves[k], state = units.Mul(gain).Mul(state), step.Mul(matrix.VStack(state, gain.Mul(state)))
	}
	return &Free{
		loop: l, moves: matrix.VStack(moves...), cost: toGo.Mul(l.Basis.Inverse),
		state: vector(n.X), steady: vector(n.X), from: vector(toGo.Rows()), to: vector(toGo.Rows()),
	}
}

// Plan sets p to the best plan without limits from between two starts, and evaluates it. It does not allocate.
func (f *Free) Plan(p *Plan, predicted, estimated Start) {
	if t := f.loop.Tracking; t != nil {
		multiply(p.Steady, t.ForSetpoint, predicted.Setpoint)
		multiply(f.steady, t.State, p.Steady)
	}
	multiply(f.from, f.cost, floats.SubTo(f.state, estimated.State, f.steady))
	multiply(f.to, f.cost, floats.SubTo(f.state, predicted.State, f.steady))
	floats.Sub(f.to, f.from)
	p.Nu = 1
	if floats.Dot(f.to, f.to) > 0 {
		p.Nu = min(max(-floats.Dot(f.from, f.to)/floats.Dot(f.to, f.to), 0), 1)
	}
	blend(f.state, predicted.State, estimated.State, p.Nu)
	floats.Sub(f.state, f.steady)
	clear(p.Moves.Data())
	f.moves.AddMulVec(p.Moves.Data(), f.state)
	f.loop.Evaluate(p, predicted, estimated)
}
