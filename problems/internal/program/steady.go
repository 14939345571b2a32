package program

import (
	"errors"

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
		st.values[k], signals[k] = make([]float64, gain.Rows()),
			st.parameters[k].Add(model.Mul(gain.Mul(units), st.move))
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
		sizes = s.magnitudes(rest, st.q)
		magnitudes = sizes.Add(matrix.Column(l.Tau(l.Settled.Rest)...))
	}
	for i := range l.Bounds {
		b, tube := &l.Bounds[i], tubeName(i)
		taken := model.Number(b.Inset() + b.BackOff + l.Sigma(i, l.Settled.Rest)).Sub(s.excess)
		if b.HasRadius() {
			rest.Require(tube+".width", model.SecondOrder(entry(halves, i), drive(b, st.q, magnitudes).Scale(b.Gain())))
			taken = taken.Add(entry(halves, i))
		}
		s.within(rest.Scope(tube), b.Limit, entry(st.z, i), taken, online.SteadyFactor)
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
			tube.Require("drive",
				model.SecondOrder(nominal, model.Mul(matrix.Diagonal(b.Weights...).Scale(gain), weighed)))
			w := model.VStack(nominal.Scale(1/gain).Add(radius.Scale(s.size*t.ReachQ[i])), model.Number(b.Peak))
			tube.Require("holds the end", model.GreaterEqual(last, entry(radii, i)))
			tube.Require("invariant", model.SecondOrder(last, w.Scale(b.Steady(1))))
			tube.Require("width", model.SecondOrder(half, model.VStack(last, w.Scale(b.Direct))))
			taken = taken.Add(half)
		}
		s.within(tube, b.Limit, entry(st.z, i), taken, 0)
	}
}
