package program

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// steady is the steady state that a plan chooses, as a move away from an anchor.
type steady struct {
	move model.Expr
	// shift is its state less the anchor's, q and z are its q̂ and ẑ, and costs the roots of its cost.
	shift, q, z model.Expr
	costs       []model.Operand
	missUnit    float64

	// The parameters hold the last three at the anchor, and values is where they are computed.
	parameters                   [4]model.Parameter
	values                       [4][]float64
	anchor, anchorState, scratch []float64
}

func (s *statement) declareSteady(costUnit float64) *steady {
	t, units := s.loop.Tracking, matrix.Diagonal(s.units...)
	states, inputs := t.State.Dims()
	st := &steady{
		move: s.Matrix("steady", inputs, 1), anchor: make([]float64, inputs),
		anchorState: make([]float64, states), scratch: make([]float64, states), missUnit: costUnit,
	}
	st.shift = model.Mul(s.basis.Inverse.Mul(t.State).Mul(units), st.move)
	var signals [4]model.Expr
	for k, gain := range []matrix.Dense{t.Q, t.Z, matrix.Diagonal(t.Weights...).Mul(t.Outputs), t.Spare} {
		st.parameters[k] = s.Scope("anchor").Parameter([]string{"q", "z", "miss", "spare"}[k], gain.Rows(), 1)
		st.values[k], signals[k] = make([]float64, gain.Rows()), st.parameters[k].Add(model.Mul(gain.Mul(units), st.move))
	}
	// The distance from the set point is dear. As a variable in the stage cost's unit, it leaves the cost well scaled.
	miss := s.Matrix("miss", t.Outputs.Rows(), 1).Scale(st.missUnit)
	s.Require("miss", model.Equal(miss, signals[2]))
	st.q, st.z, st.costs = signals[0], signals[1], []model.Operand{miss, signals[3]}
	return st
}

func (st *steady) set(t *online.Tracking, aim, anchor []float64) (err error) {
	copy(st.anchor, anchor)
	clear(st.anchorState)
	t.State.AddMulVec(st.anchorState, anchor)
	for k, gain := range [4]matrix.Dense{t.Q, t.Z, t.Outputs, t.Spare} {
		clear(st.values[k])
		gain.AddMulVec(st.values[k], anchor)
	}
	floats.Sub(st.values[2], aim)
	floats.Mul(st.values[2], t.Weights)
	for k, parameter := range st.parameters {
		err = errors.Join(err, parameter.Set(st.values[k]...))
	}
	return err
}

// stateSteady keeps the steady state's tubes at rest inside the limits and their insets. Unless the
// program is open, it also makes the plan end in an invariant set around that state.
func (s *statement) stateSteady(state, radii model.Expr) {
	l, st, rest := s.loop, s.steady, s.Scope("rest")
	halves := rest.Matrix("half-widths", s.radii(), 1)
	var sizes, magnitudes model.Expr
	if s.splits() {
		sizes = s.magnitudes(rest, st.q, rest.Require)
		magnitudes = sizes.Add(matrix.Column(l.Tau(l.Settled.Rest)...))
	}
	for i := range l.Bounds {
		b, tube := &l.Bounds[i], tubeName(i)
		taken := model.Number(b.Inset() + b.BackOff + l.Sigma(i, l.Settled.Rest)).Sub(s.excess)
		if b.HasRadius() {
			rest.Require(tube+".width", model.SecondOrder(entry(halves, i), drive(b, st.q, magnitudes).Scale(b.Gain())))
			taken = taken.Add(entry(halves, i))
		}
		if b.Soft {
			taken = taken.Sub(s.pass(rest, tube, online.SteadyFactor, rest.Require))
		}
		rest.Require(tube+".limits", within(b.Limit, entry(st.z, i), taken))
	}
	if !s.Open && len(l.Bounds) > 0 {
		s.stateEnd(state, radii, sizes)
	}
}

// stateEnd is the terminal set of online.Loop's check, with ≥ for =. Sizes bounds the steady |q̂|.
func (s *statement) stateEnd(state, radii, sizes model.Expr) {
	l, t, st, end := s.loop, s.loop.Tracking, s.steady, s.Scope("end")
	radius := end.Scalar("radius")
	end.Require("state", model.SecondOrder(radius, state))
	sigma, tau := s.declareShares(end)
	for i := range l.Bounds {
		b, tube := &l.Bounds[i], end.Scope(tubeName(i))
		if b.Soft {
			continue
		}
		taken := radius.Scale(s.size * t.ReachZ[i]).Add(model.Number(float64(l.Stages()+1) * b.BackOff))
		if b.Split {
			taken = taken.Add(entry(sigma, i))
		}
		if b.HasRadius() {
			// The first variable is the tube's gain times its Nominal.
			own, gain, weighed := tube.Matrix("sizes", 3, 1), b.Gain(), st.q
			if b.Split {
				weighed = sizes.Add(tau)
			}
			nominal, last, half := entry(own, 0), entry(own, 1), entry(own, 2)
			tube.Require("drive", model.SecondOrder(nominal, model.Mul(matrix.Diagonal(b.Weights...).Scale(gain), weighed)))
			w := model.VStack(nominal.Scale(1/gain).Add(radius.Scale(s.size*t.ReachQ[i])), model.Number(b.Peak))
			tube.Require("holds the end", model.GreaterEqual(last, entry(radii, i)))
			tube.Require("invariant", model.SecondOrder(last, w.Scale(b.Steady(1))))
			tube.Require("width", model.SecondOrder(half, model.VStack(last, w.Scale(b.Direct))))
			taken = taken.Add(half)
		}
		tube.Require("limits", within(b.Limit, entry(st.z, i), taken))
	}
}

// endLayout locates the variables of the steady state and of the set around it.
type endLayout struct {
	miss, magnitudes, halves, radius model.Span
	passed, sizes                    []model.Span
}

func (p *Program) newEndLayout(variables map[string]model.Span) endLayout {
	at := endLayout{
		magnitudes: variables["rest.magnitudes"], halves: variables["rest.half-widths"], radius: variables["end.radius"],
		miss: variables["miss"], passed: p.passedSpans(variables, "rest."),
	}
	for i := range p.loop.Bounds {
		at.sizes = append(at.sizes, variables["end."+tubeName(i)+".sizes"])
	}
	return at
}

// guessEnd writes those variables for the guess's evaluated plan. Unless a limit holds them back, they
// get some slack, so that an active-set method need not find out that their cones do not matter.
func (p *Program) guessEnd(predicted online.Start) {
	floats.ScaleTo(p.guess.x(p.guess.end.miss), 1/p.steady.missUnit, p.steady.values[2])
	for _, slack := range [...]float64{0.3, 0.1, 0.02, 0} {
		if p.writeEnd(predicted, 1+slack) {
			return
		}
	}
}

// writeEnd sets each variable to a multiple of its least value, and reports whether the limits then hold.
func (p *Program) writeEnd(predicted online.Start, factor float64) (fits bool) {
	g, l, plan, at := p.guess, p.loop, p.guess.plan, &p.guess.end
	rest, last := l.Tau(l.Settled.Rest), predicted.Shares.Row(l.Stages())
	radius, q := factor*plan.EndRadius+(factor-1)*1e-3*p.size, g.steadyQ
	g.fill(at.radius, radius/p.size)
	copy(q, plan.SteadyQ)
	for j := range g.x(at.magnitudes) {
		q[j] = factor*math.Abs(q[j]) + (factor-1)*rest[j]
		g.x(at.magnitudes)[j] = q[j] / p.qUnits[j]
	}
	fits = true
	for i := range l.Bounds {
		b, z := &l.Bounds[i], plan.SteadyZ[i]
		g.fill(at.passed[i], max(b.BackOff-l.SteadyMargin(i, z, plan.SteadyQ), 0))
		half := 0.0
		if b.HasRadius() {
			half = factor * b.Gain() * b.Drive(q, rest)
			g.x(at.halves)[i] = half
			fits = fits && b.Margin(z, half+l.Sigma(i, l.Settled.Rest)) > b.Inset()+b.BackOff
		}
		if own := g.x(at.sizes[i]); len(own) > 0 {
			nominal := factor * b.Nominal(q, l.Tau(last))
			w := b.Within(nominal, l.Tracking.ReachQ[i]*radius)
			own[0], own[1] = b.Gain()*nominal, factor*max(plan.Radii.At(l.Stages(), i), b.Steady(w))
			own[2] = factor * b.HalfWidth(own[1], w, 0)
			half = own[2]
		}
		if !b.Soft && !p.Open {
			fits = fits && b.Margin(z, l.Tracking.ReachZ[i]*radius+half+l.Sigma(i, last)) > float64(l.Stages()+1)*b.BackOff
		}
	}
	return fits
}
