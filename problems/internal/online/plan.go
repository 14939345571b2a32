package online

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Plan is a sequence of moves, with what Evaluate has found out about it.
type Plan struct {
	// Nu is the weight of the predicted start against the estimated one.
	Nu float64
	// Steady is the constant move that holds the plan's steady state, and is zero without tracking.
	// Moves holds what is added to it, in a row for each step of the horizon.
	Steady []float64
	Moves  matrix.Dense

	// Cost is what the program minimises. FirstCost is its share for the first step, and Penalty that
	// for passing soft limits and for the steady state.
	Cost, FirstCost, Penalty float64
	// Predicted is Cost without Penalty.
	Predicted float64
	// Tightest is the place where the plan comes closest to failing, or fails by most.
	Tightest Place
	// LimitMargin is the least margin before the terminal set, and TerminalMargin the one in it.
	LimitMargin, TerminalMargin float64
	// States and Radii have a row for each stage, and one for the end.
	States, Radii matrix.Dense
	// Q, Centers and HalfWidths have a row for each stage: q̂, and the tubes in normalised units.
	Q, Centers, HalfWidths matrix.Dense

	// SteadyQ, SteadyZ and Target hold q̂, ẑ and the outputs at the steady state, and EndRadius is
	// the plan's distance from it at the end.
	SteadyQ, SteadyZ, Target []float64
	EndRadius                float64
	// Settles says that no soft limit is passed, and that the steady state keeps its insets.
	Settles bool

	point, shares, steadyState []float64
}

// Place is a condition on a plan, with the margin by which it holds.
type Place struct {
	// Stage counts steps from the plan's start, and equals Loop.Stages at the terminal set.
	Stage int
	// Constraint is −1 for the terminal ellipsoid.
	Constraint int
	// Margin is in normalised units, or relative at the terminal set. It is never NaN.
	Margin float64
}

// Describe names a place in a plan.
func (l *Loop) Describe(p Place) string {
	switch {
	case math.IsInf(p.Margin, 1):
		return "no place, since nothing limits it"
	case p.Constraint < 0:
		return "the terminal ellipsoid"
	case p.Stage == l.Stages():
		return fmt.Sprintf("the terminal level of %q", l.Bounds[p.Constraint].Name)
	}
	return fmt.Sprintf("constraint %q at step %d", l.Bounds[p.Constraint].Name, p.Stage)
}

// NewPlan returns a plan of zero moves from the predicted start.
func (l *Loop) NewPlan() *Plan {
	n, stages := l.Nominal.Sizes(), l.Stages()
	return &Plan{
		Steady: vector(n.U), SteadyQ: vector(n.Q), SteadyZ: vector(n.Z), Target: vector(len(l.Initial.Setpoint)),
		steadyState: vector(n.X),
		Nu:          1, Moves: matrix.Zeros(l.Horizon, n.U),
		States: matrix.Zeros(stages+1, n.X), Radii: matrix.Zeros(stages+1, n.Z),
		Q: matrix.Zeros(stages, n.Q), Centers: matrix.Zeros(stages, n.Z), HalfWidths: matrix.Zeros(stages, n.Z),
		point: vector(n.X + n.U), shares: vector(min(l.Initial.Shares.Cols(), n.Z+n.Q)),
	}
}

// PlanOf returns the plan that makes the given moves from the initial estimate, evaluated.
func (l *Loop) PlanOf(moves matrix.Dense, steady []float64) *Plan {
	plan := l.NewPlan()
	copy(plan.Steady, steady)
	copy(plan.Moves.Data(), moves.Data())
	l.Evaluate(plan, l.Initial, l.Initial)
	return plan
}

// NearestSteady gives a plan the steady state whose outputs are nearest to those of a state.
func (p *Plan) NearestSteady(l *Loop, state []float64) {
	multiply(p.Target, l.Tracking.Present, state)
	multiply(p.Steady, l.Tracking.ForSetpoint, p.Target)
}

// Feasible reports whether the last Evaluate found every condition met.
func (p *Plan) Feasible() bool { return p.Tightest.Margin >= 0 }

// Evaluate follows the plan by the exact recursions, from the blend of the two starts that its
// Nu gives. It trusts nothing but Nu, Steady and the moves, and does not allocate.
func (l *Loop) Evaluate(p *Plan, predicted, estimated Start) {
	l.evaluate(p, predicted, estimated, false)
}

// evaluate is Evaluate, which if it is hasty stops at the first limit that is passed.
func (l *Loop) evaluate(p *Plan, predicted, estimated Start, hasty bool) {
	g, n := &l.Nominal, len(predicted.State)
	blend(p.States.Row(0), predicted.State, estimated.State, p.Nu)
	blend(p.Radii.Row(0), predicted.Radii, estimated.Radii, p.Nu)
	p.Cost, p.Penalty, p.Tightest, p.Settles = 0, 0, Place{Margin: math.Inf(1)}, true
	if l.Tracking != nil {
		multiply(p.steadyState, l.Tracking.State, p.Steady)
	}
	if !(p.Nu >= 0 && p.Nu <= 1) {
		p.note(0, -1, math.NaN())
	}
	move, tau := p.point[n:], l.Tau(p.shares)
	for k := range l.Stages() {
		state := p.States.Row(k)
		copy(move, p.Steady)
		if k < l.Horizon {
			p.Cost += p.stageCost(l, k, state)
			for j, v := range p.Moves.Row(k) {
				move[j] = v + p.Steady[j]
			}
		}
		if k == 0 {
			p.FirstCost = p.Cost
		}
		q, z, halves := p.Q.Row(k), p.Centers.Row(k), p.HalfWidths.Row(k)
		apply(q, g.Cq.Data(), state, g.Dqu.Data(), move)
		apply(z, g.Cz.Data(), state, g.Dzu.Data(), move)
		for i, shift := range predicted.Shift {
			z[i] += shift
		}
		apply(p.States.Row(k+1), g.A.Data(), state, g.Bu.Data(), move)
		if len(p.shares) > 0 {
			blend(p.shares, predicted.Shares.Row(k), estimated.Shares.Row(k), p.Nu)
		}
		radii, next := p.Radii.Row(k), p.Radii.Row(k+1)
		for i := range l.Bounds {
			b := &l.Bounds[i]
			w := b.Drive(q, tau)
			halves[i], next[i] = b.HalfWidth(radii[i], w, l.Sigma(i, p.shares)), b.Next(radii[i], w)
			margin := b.Margin(z[i], halves[i])
			if !b.Soft {
				p.note(k, i, margin)
			} else if margin < 0 {
				p.Penalty, p.Settles = p.Penalty+l.SoftPrice*b.Passed(z[i], halves[i]), false
			}
		}
		if hasty && (!p.Feasible() || !p.Settles) {
			return
		}
	}
	p.Cost += squaredNorm(l.FinalCost, floats.SubTo(p.point[:n], p.States.Row(l.Horizon), p.steadyState))
	p.LimitMargin = p.Tightest.Margin
	if l.Tracking != nil {
		l.evaluateSteady(p, predicted, estimated)
	} else if !l.Open {
		l.evaluateEnd(p)
	}
	p.Cost, p.Predicted = p.Cost+p.Penalty, p.Cost
}

// stageCost returns the cost of step k, which has the given state. It overwrites point.
func (p *Plan) stageCost(l *Loop, k int, state []float64) float64 {
	for j, v := range state {
		p.point[j] = v - p.steadyState[j]
	}
	copy(p.point[len(state):], p.Moves.Row(k))
	return squaredNorm(l.StageCost, p.point)
}

func (l *Loop) evaluateEnd(p *Plan) {
	end := l.Stages()
	p.TerminalMargin = 1 - math.Sqrt(squaredNorm(l.Basis.Inverse, p.States.Row(end)))/l.Radius
	p.note(end, -1, p.TerminalMargin)
	for i, r := range p.Radii.Row(end) {
		if b := &l.Bounds[i]; b.HasRadius() && !b.Soft {
			p.note(end, i, 1-r/b.Terminal)
			p.TerminalMargin = min(p.TerminalMargin, 1-r/b.Terminal)
		}
	}
}

// Reach returns the largest nominal value of constraint i, and the largest ‖Weights∘q̂‖, in the
// ellipsoid of radius one without a move.
func (l *Loop) Reach(i int) (z, q float64) {
	g, weights := &l.Nominal, matrix.Diagonal(l.Bounds[i].Weights...)
	return g.Cz.SliceRows(i, i+1).Mul(l.Basis.T).Norm(), weights.Mul(g.Cq).Mul(l.Basis.T).Norm()
}

// TerminalReach returns the largest nominal value of constraint i, and its largest w, in the
// ellipsoid of the given radius.
func (l *Loop) TerminalReach(i int, radius float64) (z, w float64) {
	b := &l.Bounds[i]
	z, q := l.Reach(i)
	return radius * z, b.Within(b.Nominal(vector(len(b.Weights)), l.Tau(l.Settled.Ceiling)), radius*q)
}

func (p *Plan) note(stage, constraint int, margin float64) {
	if math.IsNaN(margin) {
		margin = math.Inf(-1)
	}
	if margin < p.Tightest.Margin {
		p.Tightest = Place{stage, constraint, margin}
	}
}

// shift turns p into the plan that follows it a step later: the same moves from its own
// prediction, and a zero move at the end. If p was feasible, so is that one.
func (p *Plan) shift() {
	moves := p.Moves.Data()
	clear(moves[copy(moves, moves[p.Moves.Cols():]):])
	p.Nu = 1
}
