// Package stagewise solves a loop's online program by an interior-point method whose Newton steps are
// Riccati recursions. It only proposes plans: each must pass the loop's exact check.
//
// The states and the tubes' radii follow from the moves by their exact recursions. Since the radii are convex
// in the moves and only tighten the limits, the program stays convex. Each stage has the variables
//
//	[move; magnitudes | θ; steady move; trust; radii]
//
// whose first part it chooses. The magnitudes bound |q̂|, θ and the move count from the steady state, and trust
// is 1 − ν. Generated C runs the same method on the same tables.
package stagewise

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
)

// Problem holds the constant tables of a loop's program. θ keeps the loop's coordinates, in which dead times are
// sparse.
type Problem struct {
	// These count the parts of a stage's variables. Steady is zero without tracking, and Trusts is one
	// if the shares depend on ν.
	Moves, Drives, States, Steady, Trusts int
	// Radii says that the tubes have radii. Without them there are no magnitudes either.
	Radii bool
	// A move has the unit MoveUnits, and an entry of q̂ is multiplied by DriveScales.
	MoveUnits, DriveScales []float64

	// These act on a stage's variables up to the steady move. Step gives the next θ, Signals gives [q̂; ẑ],
	// and SteadySignals gives those of the steady state. Cost is the stage cost's Hessian.
	Step, Signals, SteadySignals, Cost matrix.Dense
	// ToGo[j] is the Hessian of the cost without limits from j steps before the horizon's end.
	// The last one holds for all earlier steps.
	ToGo []matrix.Dense
	// SteadyState gives the steady θ from the steady move v, whose cost has the gradient SteadyCost·v − Aim·aim.
	SteadyState, SteadyCost, Aim matrix.Dense
	// Ellipsoid gives θ in the basis of the terminal set, and Bend is its Gram matrix.
	Ellipsoid, Bend matrix.Dense
	// Weights has a row for each tube, which weighs the magnitudes.
	Weights matrix.Dense

	// Kinds begins with that of a plan's own stages. The others state the conditions at its end,
	// as stages that change nothing: first that on the steady state, if there is one.
	Kinds []Kind
	// Feasibility is the violation that a solution may have, and CostUnit the cost that counts as one.
	Feasibility, CostUnit float64
}

// Kind is a kind of stage.
type Kind struct {
	Tubes []Tube
	// Shares says where σ and τ come from.
	Shares Shares
	// Cone, if positive, asks for Cone·‖(Ellipsoid·θ, Tip)‖ ≤ Cone·e. The radius e takes the place of the first move,
	// and is a variable unless Radius is positive.
	Cone, Tip, Radius float64
}

// Shares is a source of σ and τ.
type Shares int

// The sources.
const (
	NoShares Shares = iota
	StageShares
	SettledShares
)

// Tube is a constraint at a kind of stage. With the weighted magnitudes' length n, and w = ‖(n + ReachQ·e, Peak)‖,
//
//	±z + σ + ReachZ·e + ‖(Keep·r, Direct·w)‖ ≤ Limits        and        r⁺ = Rho·‖(r, Growth·w)‖.
type Tube struct {
	// Limits holds the upper limit and the negated lower one. An infinite one is absent.
	Limits [2]float64
	// BackOff tightens both for each stage so far, and Price, if positive, is the cost of passing one.
	BackOff, Price            float64
	Keep, Direct, Rho, Growth float64
	ReachZ, ReachQ, Peak      float64
}

// NewProblem returns the tables of a loop, whose plan without limits is free.
func NewProblem(l *online.Loop, free *online.Free) *Problem {
	n, size := l.Nominal.Sizes(), l.StateUnit()
	p := &Problem{
		Moves: n.U, States: n.X, MoveUnits: l.MoveUnits(), CostUnit: l.CostUnit(), Feasibility: 1e-8,
		Ellipsoid: l.Basis.Inverse.Scale(1 / size),
	}
	p.Bend = statespace.Gram(p.Ellipsoid)
	floats.Scale(size, p.MoveUnits)
	if len(l.Bounds) > 0 && l.Bounds[0].HasRadius() {
		p.Drives, p.Radii = n.Q, true
	}
	if l.Tracking != nil {
		p.Steady = n.U
	}
	if l.Observer != nil && l.Initial.Shares.Cols() > 0 {
		p.Trusts = 1
	}
	p.weigh(l)
	p.tabulate(l, free)
	p.Kinds = []Kind{{Tubes: p.tubesOf(l, func(b *online.Bound, t *Tube) {
		t.BackOff, t.Keep, t.Direct, t.Rho, t.Growth = b.BackOff, 1, b.Direct, b.Rho, b.Growth
	}), Shares: StageShares}}
	if l.Tracking != nil {
		p.addSteadyKinds(l)
	} else if !l.Open {
		p.addTerminalKind(l)
	}
	return p
}

// weigh gives each entry of q̂ the unit at which it fills the room of some tube.
func (p *Problem) weigh(l *online.Loop) {
	p.DriveScales, p.Weights = make([]float64, p.Drives), matrix.Zeros(len(l.Bounds), p.Drives)
	for j := range p.Drives {
		for i := range l.Bounds {
			p.DriveScales[j] = max(p.DriveScales[j], l.Bounds[i].Gain()*l.Bounds[i].Weights[j])
		}
		p.DriveScales[j] = statespace.PowerOfTwo(p.DriveScales[j])
		for i, b := range l.Bounds {
			p.Weights.Set(i, j, b.Weights[j]/p.DriveScales[j])
		}
	}
	for _, b := range l.Bounds {
		if b.BackOff > 0 {
			p.Feasibility = min(p.Feasibility, b.BackOff/5)
		}
	}
}

func (p *Problem) tabulate(l *online.Loop, free *online.Free) {
	g, units, pick := l.Nominal, matrix.Diagonal(p.MoveUnits...),
		matrix.Selectors(p.Moves, p.Drives, p.States, p.Steady)
	point := matrix.VStack(pick[2], units.Mul(pick[0]))
	signals := func(q, z matrix.Dense) matrix.Dense {
		return matrix.VStack(matrix.Diagonal(p.DriveScales...).Mul(q.SliceRows(0, p.Drives)), z)
	}
	hessian := func(root matrix.Dense) matrix.Dense { return statespace.Gram(root).Scale(2 / p.CostUnit) }
	p.Step, p.Cost = matrix.HStack(g.A, g.Bu).Mul(point), hessian(l.StageCost.Mul(point))
	p.Signals = signals(matrix.HStack(g.Cq, g.Dqu), matrix.HStack(g.Cz, g.Dzu)).Mul(point)
	p.SteadySignals, p.SteadyState = matrix.Zeros(p.Signals.Dims()), matrix.Zeros(p.States, 0)
	for _, root := range free.Costs {
		p.ToGo = append(p.ToGo, hessian(root))
	}
	if t := l.Tracking; t != nil {
		weights := matrix.Diagonal(t.Weights...)
		miss := weights.Mul(t.Outputs).Mul(units)
		p.SteadySignals, p.SteadyState = signals(t.Q, t.Z).Mul(units).Mul(pick[3]), t.State.Mul(units)
		p.Signals = p.Signals.Add(p.SteadySignals)
		p.SteadyCost, p.Aim = hessian(matrix.VStack(miss, t.Spare.Mul(units))),
			miss.T().Mul(weights).Scale(2/p.CostUnit)
	}
}

// tubesOf returns each constraint's limits and price with a radius that stays, as the function then changes them.
func (p *Problem) tubesOf(l *online.Loop, change func(b *online.Bound, t *Tube)) []Tube {
	tubes := make([]Tube, len(l.Bounds))
	for i := range tubes {
		b, t := &l.Bounds[i], &tubes[i]
		t.Limits, t.Rho, t.Peak = [2]float64{b.High, -b.Low}, 1, b.Peak
		if b.Soft {
			t.Price = l.SoftPrice / p.CostUnit
		}
		change(b, t)
	}
	return tubes
}

// tip rounds off the cone around a steady state, at a cost of about this share of the room.
const tip = 1e-7

var noLimits = [2]float64{math.Inf(1), math.Inf(1)}

func (p *Problem) addTerminalKind(l *online.Loop) {
	radius := online.Inside * l.Radius / l.StateUnit()
	p.Kinds = append(p.Kinds, Kind{Cone: 1 / radius, Tip: radius, Radius: math.Sqrt2 * radius,
		Tubes: p.tubesOf(l, func(b *online.Bound, t *Tube) {
			t.Limits, t.Keep = noLimits, 1
			if b.HasRadius() && !b.Soft {
				t.Limits[0] = online.Inside * b.Terminal
			}
		})})
}

// addSteadyKinds states the steady state's tubes at rest, and the invariant set around it. That set's
// radius is the larger of the plan's last one and the steady one, and each of those gets a stage.
func (p *Problem) addSteadyKinds(l *online.Loop) {
	tighten := func(t *Tube, by float64) { t.Limits = [2]float64{t.Limits[0] - by, t.Limits[1] - by} }
	p.Kinds = append(p.Kinds, Kind{Shares: SettledShares, Tubes: p.tubesOf(l, func(b *online.Bound, t *Tube) {
		tighten(t, b.Inset()+b.BackOff)
		t.Direct, t.Price = b.Gain(), t.Price*online.SteadyFactor
	})})
	if l.Open || len(l.Bounds) == 0 {
		return
	}
	for keep := 0; keep == 0 || keep == 1 && p.Radii; keep++ {
		end := Kind{Shares: StageShares, Tubes: p.tubesOf(l, func(b *online.Bound, t *Tube) {
			t.BackOff, t.Keep, t.Direct = b.BackOff, float64(keep), [2]float64{b.Gain(), b.Direct}[keep]
			if b.Soft {
				t.Limits = noLimits
			}
		})}
		for i := range end.Tubes {
			t := &end.Tubes[i]
			t.ReachZ, t.ReachQ = l.StateUnit()*l.Tracking.ReachZ[i], l.StateUnit()*l.Tracking.ReachQ[i]
			if t.Limits != noLimits {
				end.Cone = max(end.Cone, t.ReachZ+t.Direct*t.ReachQ)
			}
		}
		if end.Cone == 0 {
			end.Cone = 1
		}
		end.Tip = tip / end.Cone
		p.Kinds = append(p.Kinds, end)
	}
}
