package scheme

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Loop is a design in the form that predictions use. It is immutable.
type Loop struct {
	Design *Design
	// Plant is the closed loop, with state θ = [x; κ], the move as its input, and the
	// normalised constraints as z. Applied gives the feedback's share of u from θ.
	Plant   lti.Plant
	Applied matrix.Dense
	Bounds  []Bound
	// Basis leads to coordinates in which the terminal ellipsoid is a ball.
	Basis statespace.Basis

	// stageCost and finalCost are roots: the costs are ‖stageCost·[θ; v]‖² and ‖finalCost·θ‖².
	stageCost, finalCost matrix.Dense
}

// Bound is a tube in terms of its radius r = √(γc/α), which has the units of its constraint:
//
//	r⁺ = ρ·‖(r, Growth·w)‖        half-width = ‖(r, Direct·w)‖        w = ‖(Weights∘q̂, Peak)‖
//
// The estimator's bound follows the same two rules, with GrowthO and DirectO.
type Bound struct {
	Limit
	Rho, Peak        float64
	Growth, Direct   float64
	GrowthO, DirectO float64
	Weights          []float64
	// Initial, InitialO and Terminal are the design's levels as radii.
	Initial, InitialO, Terminal float64
}

func newBound(t Tube, limit Limit, peak float64, channels int) Bound {
	radius := func(level float64) float64 { return math.Sqrt(t.Gamma * level / analysis.Alpha(t.Rho)) }
	b := Bound{
		Limit: limit, Rho: t.Rho, Peak: peak / t.Scale, Weights: t.Weights,
		Growth: radius(t.Mu), Direct: math.Sqrt(t.Gamma * (t.Gamma - t.Mu)),
		GrowthO: radius(t.MuO), DirectO: math.Sqrt(t.Gamma * (t.GammaO - t.MuO)),
		Initial: radius(t.InitialLevel), InitialO: radius(t.InitialLevelO), Terminal: radius(t.TerminalLevel),
	}
	if b.Weights == nil {
		b.Weights = slices.Repeat([]float64{1}, channels)
	}
	return b
}

// drive returns ‖w‖² for a nominal q̂.
func (b *Bound) drive(q []float64) float64 {
	sum := b.Peak * b.Peak
	for j, v := range q {
		v *= b.Weights[j]
		sum += v * v
	}
	return sum
}

// widen returns ‖(r, gain·w)‖, given ‖w‖².
func widen(r, gain, drive float64) float64 { return math.Sqrt(r*r + gain*gain*drive) }

// bounds returns the tubes of a design as radii.
func (d *Design) bounds() []Bound {
	bounds := make([]Bound, len(d.Tubes))
	for i, t := range d.Tubes {
		bounds[i] = newBound(t, LimitOf(d.Problem.Constraints[i]), d.Problem.Disturbance.Peak, d.Problem.Plant.Sizes().Q)
	}
	return bounds
}

// NewLoop prepares a design for prediction. It fails if the terminal set's T is not invertible,
// or the nominal loop is not stable.
func NewLoop(d *Design) (*Loop, error) {
	open, k := Constrained(d.Problem), d.Controller
	l := &Loop{Design: d, Plant: open.Close(k), Applied: matrix.HStack(k.D.Mul(open.Cy), k.C), Bounds: d.bounds()}
	transposed, err := statespace.NewBasis(d.Terminal.T.T(), l.Plant.Sizes().X)
	if err != nil {
		return nil, fmt.Errorf("terminal.T: %w", err)
	}
	l.Basis = statespace.Basis{T: transposed.Inverse.T(), Inverse: d.Terminal.T}
	return l, l.weigh()
}

// moveWeight is the cost of a move, relative to what it costs through Q and R. It makes the
// plan unique, and the moves die out even where Q and R are singular.
const moveWeight = 1e-5

// weigh sets the stage cost x'Qx + u'Ru, and the exact cost of continuing without moves.
func (l *Loop) weigh() error {
	n, mpc := l.Plant.Sizes(), l.Design.Problem.MPC
	pick := matrix.Selectors(mpc.Q.Rows(), n.X-mpc.Q.Rows(), n.U)
	stage := matrix.VStack(
		statespace.Root(mpc.Q).Mul(pick[0]),
		statespace.Root(mpc.R).Mul(matrix.HStack(l.Applied, matrix.Identity(n.U))))
	toGo, err := statespace.Observability(l.Basis.Plant(l.Plant).A, stage.SliceCols(0, n.X).Mul(l.Basis.T))
	if err != nil {
		return fmt.Errorf("the loop without uncertainty: %w", err)
	}
	l.finalCost = statespace.Root(toGo).Mul(l.Basis.Inverse)

	prices, units := make([]float64, n.U), l.moveUnits()
	for j := range prices {
		price := matrix.VStack(stage.SliceCols(n.X+j, n.X+j+1), l.finalCost.Mul(l.Plant.Bu.SliceCols(j, j+1))).Norm()
		if price == 0 {
			price = 1 / units[j]
		}
		prices[j] = math.Sqrt(moveWeight) * price
	}
	l.stageCost = matrix.VStack(stage, matrix.Diagonal(prices...).Mul(pick[2]))
	return nil
}

// moveUnits returns, for each input, a move that matters about as much as the limits allow.
func (l *Loop) moveUnits() []float64 {
	effect := matrix.VStack(l.Basis.Inverse.Mul(l.Plant.Bu), l.Plant.Dzu)
	units := make([]float64, effect.Cols())
	for j := range units {
		units[j] = 1 / statespace.PowerOfTwo(effect.SliceCols(j, j+1).Norm())
	}
	return units
}

// TypicalCost returns a positive cost on the scale of this loop's plans: that of leaving the
// initial estimate to the feedback, plus that of one step at the edge of the limits.
func (l *Loop) TypicalCost() float64 {
	step := l.stageCost.Mul(matrix.BlockDiag(l.Basis.T, matrix.Diagonal(l.moveUnits()...))).Norm()
	return squaredNorm(l.finalCost, l.NewStart().State, make([]float64, l.finalCost.Rows())) + step*step
}

// DisturbanceCost returns the cost that the feedback is expected to incur without Δ: from an initial
// error anywhere in its box, and over one horizon from a disturbance of full peak and any direction
// that is as likely to be constant as to be white noise.
func (l *Loop) DisturbanceCost() float64 {
	p, g, n := l.Design.Problem, l.Plant, l.Plant.Sizes()
	squares := func(m matrix.Dense) float64 { return floats.Dot(m.Data(), m.Data()) }
	cost := squares(l.finalCost.SliceCols(0, len(p.Initial.Error)).Mul(matrix.Diagonal(p.Initial.Error...))) / 3
	if n.D == 0 {
		return cost
	}
	direct := l.stageCost.SliceCols(n.X, n.X+n.U).Mul(l.Design.Controller.D).Mul(g.Dyd)
	white, constant := squares(l.finalCost.Mul(g.Bd))+squares(direct), 0.0
	state := matrix.Zeros(n.X, n.D)
	// The step response settles or not within the horizon, and a few samples of it show which.
	const samples = 4
	jump, push := g.A, g.Bd
	for steps := 1; 2*steps*samples <= p.MPC.Horizon; steps *= 2 {
		jump, push = jump.Mul(jump), jump.Mul(push).Add(push)
	}
	for range 2 * samples {
		state = jump.Mul(state).Add(push)
		constant += squares(l.stageCost.SliceCols(0, n.X).Mul(state).Add(direct)) / (2 * samples)
	}
	return cost + float64(p.MPC.Horizon)*p.Disturbance.Peak*p.Disturbance.Peak/float64(n.D)*(white+constant)/2
}

// Stages returns the number of steps that a plan is checked for: its moves and its tail.
func (l *Loop) Stages() int { return l.Design.Problem.MPC.Horizon + l.Design.Terminal.Tail }
