package online

import (
	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
)

// Free gives the best plan if there were no limits. If that plan keeps them, it is the optimum,
// and no solver is needed. With tracking, its steady state is the one for the set point itself.
type Free struct {
	// Gains[j] gives from θ the move that has j more after it. With j moves left, the plan costs ‖Costs[j]·θ‖².
	// The last of each holds for all earlier steps.
	Gains, Costs []matrix.Dense

	loop                          *Loop
	state, next, steady, from, to []float64
}

// NewFree solves the plan's cost backwards in time, by the Riccati recursion in square-root form.
func (l *Loop) NewFree() *Free {
	n, horizon := l.Nominal.Sizes(), l.Horizon
	g, units := l.Basis.Plant(l.Nominal), matrix.Diagonal(l.MoveUnits()...)
	stage, toGo := l.StageCost.Mul(matrix.BlockDiag(l.Basis.T, units)), l.FinalCost.Mul(l.Basis.T)
	step := matrix.HStack(g.A, g.Bu.Mul(units))
	f := &Free{loop: l, Costs: []matrix.Dense{l.FinalCost}, state: vector(n.X), next: vector(n.X), steady: vector(n.X)}
	for range horizon {
		all, before := matrix.VStack(stage, toGo.Mul(step)), statespace.Gram(toGo)
		ofState, ofMove := all.SliceCols(0, n.X), all.SliceCols(n.X, n.X+n.U)
		// The moves' own weight gives ofMove full rank.
		u, values, v := ofMove.SVD()
		for i, value := range values {
			values[i] = -1 / value
		}
		gain := v.Mul(matrix.Diagonal(values...)).Mul(u.T()).Mul(ofState)
		_, values, v = ofState.Add(ofMove.Mul(gain)).SVD()
		toGo = matrix.Diagonal(values...).Mul(v.T())
		f.Gains, f.Costs = append(f.Gains, units.Mul(gain).Mul(l.Basis.Inverse)),
			append(f.Costs, toGo.Mul(l.Basis.Inverse))
		if statespace.Gram(toGo).Sub(before).MaxAbs() <= 1e-14*before.MaxAbs() {
			break
		}
	}
	f.from, f.to = vector(toGo.Rows()), vector(toGo.Rows())
	return f
}

// Complete sets a plan's moves from step k on to the best ones without limits. The state is θ at that step,
// counted from the steady state, and is overwritten.
func (f *Free) Complete(p *Plan, k int, state []float64) {
	g, next := &f.loop.Nominal, f.next
	for ; k < f.loop.Horizon; k++ {
		move := p.Moves.Row(k)
		multiply(move, f.Gains[min(f.loop.Horizon-1-k, len(f.Gains)-1)], state)
		apply(next, g.A.Data(), state, g.Bu.Data(), move)
		state, next = next, state
	}
}

// Plan sets p to the best plan without limits from between two starts, and evaluates it. It does not allocate.
func (f *Free) Plan(p *Plan, predicted, estimated Start) {
	f.propose(p, predicted, estimated)
	f.loop.Evaluate(p, predicted, estimated)
}

// Suffices is Plan, and reports whether that plan is the optimum. If it is not, the evaluation may have stopped early.
func (f *Free) Suffices(p *Plan, predicted, estimated Start) bool {
	f.propose(p, predicted, estimated)
	f.loop.evaluate(p, predicted, estimated, true)
	return p.Feasible() && p.Settles
}

func (f *Free) propose(p *Plan, predicted, estimated Start) {
	cost := f.Costs[len(f.Costs)-1]
	if t := f.loop.Tracking; t != nil {
		multiply(p.Steady, t.ForSetpoint, predicted.Setpoint)
		multiply(f.steady, t.State, p.Steady)
	}
	multiply(f.from, cost, floats.SubTo(f.state, estimated.State, f.steady))
	multiply(f.to, cost, floats.SubTo(f.state, predicted.State, f.steady))
	floats.Sub(f.to, f.from)
	p.Nu = 1
	if floats.Dot(f.to, f.to) > 0 {
		p.Nu = min(max(-floats.Dot(f.from, f.to)/floats.Dot(f.to, f.to), 0), 1)
	}
	blend(f.state, predicted.State, estimated.State, p.Nu)
	floats.Sub(f.state, f.steady)
	f.Complete(p, 0, f.state)
}
