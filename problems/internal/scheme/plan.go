package scheme

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Start is where a plan may begin: a nominal state, and the radius of each tube around it.
type Start struct{ State, Radii []float64 }

// NewStart returns the start that the initial estimate and its error give.
func (l *Loop) NewStart() Start {
	s := Start{make([]float64, l.Plant.Sizes().X), make([]float64, len(l.Bounds))}
	copy(s.State, l.Design.Problem.Initial.Estimate)
	for i, b := range l.Bounds {
		s.Radii[i] = b.Initial
	}
	return s
}

// CopyFrom overwrites s with another start of the same loop.
func (s Start) CopyFrom(other Start) {
	copy(s.State, other.State)
	copy(s.Radii, other.Radii)
}

// Plan is a sequence of moves, with what Evaluate has found out about it.
type Plan struct {
	// Nu is the weight of the predicted start against the estimated one.
	Nu float64
	// Moves holds a row for each step of the horizon.
	Moves matrix.Dense

	// FirstCost is the share of Cost that the first step takes.
	Cost, FirstCost float64
	// Tightest is the place where the plan comes closest to failing, or fails by most.
	Tightest Place
	// TerminalMargin is the relative margin by which it ends in the terminal set.
	TerminalMargin float64
	// Center and HalfWidth describe the tubes at the first step, in normalised units.
	Center, HalfWidth []float64
	// Next is the start that the plan predicts for the next step.
	Next Start

	// watch, if set, is called after each stage. It finds that stage's state and move in point,
	// its signals in q, z and halves, and the next start in now.
	watch          func(stage int)
	halves         []float64
	now            Start
	point, q, z, y []float64
	cost           []float64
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

// NewPlan returns a plan of zero moves from the predicted start.
func (l *Loop) NewPlan() *Plan {
	n := l.Plant.Sizes()
	vector := func(n int) []float64 { return make([]float64, n) }
	return &Plan{
		Nu: 1, Moves: matrix.Zeros(l.Design.Problem.MPC.Horizon, n.U),
		Center: vector(n.Z), HalfWidth: vector(n.Z), Next: l.NewStart(), now: l.NewStart(),
		halves: vector(n.Z), point: vector(n.X + n.U), q: vector(n.Q), z: vector(n.Z), y: vector(n.X),
		cost: vector(max(l.stageCost.Rows(), l.finalCost.Rows())),
	}
}

// Feasible reports whether the last Evaluate found every condition met.
func (p *Plan) Feasible() bool { return p.Tightest.Margin >= 0 }

// Evaluate follows the plan by the exact recursions, from the blend of the two starts that its
// Nu gives. It trusts nothing but Nu and the moves, and does not allocate.
func (l *Loop) Evaluate(p *Plan, predicted, estimated Start) {
	g, n := &l.Plant, len(predicted.State)
	p.now.CopyFrom(predicted)
	if p.Nu != 1 {
		blend(p.now.State, estimated.State, p.Nu)
		blend(p.now.Radii, estimated.Radii, p.Nu)
	}
	p.Cost, p.Tightest = 0, Place{Margin: math.Inf(1)}
	if !(p.Nu >= 0 && p.Nu <= 1) {
		p.note(0, -1, math.NaN())
	}
	state, move := p.point[:n], p.point[n:]
	for k := range l.Stages() {
		copy(state, p.now.State)
		clear(move)
		if k < p.Moves.Rows() {
			copy(move, p.Moves.Row(k))
			p.Cost += squaredNorm(l.stageCost, p.point, p.cost)
		}
		Apply(p.q, g.Cq, state, g.Dqu, move)
		Apply(p.z, g.Cz, state, g.Dzu, move)
		Apply(p.now.State, g.A, state, g.Bu, move)
		for i := range l.Bounds {
			b, r := &l.Bounds[i], p.now.Radii[i]
			drive := b.drive(p.q)
			p.halves[i], p.now.Radii[i] = widen(r, b.Direct, drive), b.Rho*widen(r, b.Growth, drive)
			p.note(k, i, min(b.High-p.z[i], p.z[i]-b.Low)-p.halves[i])
		}
		if p.watch != nil {
			p.watch(k)
		}
		if k == 0 {
			copy(p.Center, p.z)
			copy(p.HalfWidth, p.halves)
			p.Next.CopyFrom(p.now)
			p.FirstCost = p.Cost
		}
		if k == p.Moves.Rows()-1 {
			p.Cost += squaredNorm(l.finalCost, p.now.State, p.cost)
		}
	}
	terminal := &l.Design.Terminal
	p.TerminalMargin = 1 - math.Sqrt(squaredNorm(terminal.T, p.now.State, p.y))/terminal.Radius
	p.note(l.Stages(), -1, p.TerminalMargin)
	for i := range l.Bounds {
		margin := 1 - p.now.Radii[i]/l.Bounds[i].Terminal
		p.note(l.Stages(), i, margin)
		p.TerminalMargin = min(p.TerminalMargin, margin)
	}
}

// FirstPlan returns the design's first plan, evaluated from the initial estimate.
func (l *Loop) FirstPlan() *Plan {
	plan, start := l.NewPlan(), l.NewStart()
	copy(plan.Moves.Data(), l.Design.FirstPlan.Data())
	l.Evaluate(plan, start, start)
	return plan
}

func (p *Plan) note(stage, constraint int, margin float64) {
	if math.IsNaN(margin) {
		margin = math.Inf(-1)
	}
	if margin < p.Tightest.Margin {
		p.Tightest = Place{stage, constraint, margin}
	}
}

// Shift turns p into the plan that follows it a step later: the same moves from its own
// prediction, and a zero move at the end. If p was feasible, so is that one.
func (p *Plan) Shift() {
	moves := p.Moves.Data()
	clear(moves[copy(moves, moves[p.Moves.Cols():]):])
	p.Nu = 1
}

// blend sets a to nu·a + (1−nu)·b.
func blend(a, b []float64, nu float64) {
	for i := range a {
		a[i] = nu*a[i] + (1-nu)*b[i]
	}
}

// Apply sets dst to a·x + b·u. Entries too small to matter become zero, since a state that decays
// for hours would otherwise end among the subnormal numbers, where arithmetic is very slow.
func Apply(dst []float64, a matrix.Dense, x []float64, b matrix.Dense, u []float64) {
	clear(dst)
	a.AddMulVec(dst, x)
	b.AddMulVec(dst, u)
	for i, v := range dst {
		if math.Abs(v) < 1e-100 {
			dst[i] = 0
		}
	}
}

// squaredNorm returns ‖m·x‖², using scratch.
func squaredNorm(m matrix.Dense, x, scratch []float64) float64 {
	scratch = scratch[:m.Rows()]
	clear(scratch)
	m.AddMulVec(scratch, x)
	sum := 0.0
	for _, v := range scratch {
		sum += v * v
	}
	return sum
}
