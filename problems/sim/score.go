package sim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// roundOff is the relative difference that is put down to arithmetic.
const roundOff = 1e-9

// scorer evaluates the constraints and the cost on the signals of each step.
type scorer struct {
	*spec.Problem
	origin spec.OperatingPoint
	// offsets holds what each constraint and then each output has beyond its rows.
	offsets, outputOrigins []float64
	// steady gives the steady [x; u] from the set points, both counted from the operating point.
	steady   matrix.Dense
	previous []float64
}

func newScorer(p *spec.Problem) *scorer {
	s := &scorer{Problem: p, origin: p.Origin(), steady: lqg.SteadyStates(p), previous: p.Initial.Input}
	if s.previous == nil {
		s.previous = s.origin.U
	}
	offset := func(signal spec.Signal) {
		rows := floats.Dot(signal.C.Data(), s.origin.X) + floats.Dot(signal.Du.Data(), s.origin.U)
		s.offsets = append(s.offsets, p.AtOrigin(signal)-rows)
	}
	for _, c := range p.Constraints {
		offset(c.Signal())
	}
	for _, o := range p.Outputs {
		offset(o.Signal)
		s.outputOrigins = append(s.outputOrigins, p.AtOrigin(o.Signal))
	}
	return s
}

func (sc *scorer) valueOf(c spec.Signal, s Step) (v float64) {
	if len(sc.DeadTimes) > 0 && c.Measurement != "" {
		v = s.late[slices.Index(sc.MeasurementNames(), c.Measurement)]
	}
	return v + floats.Dot(c.C.Data(), s.X) + floats.Dot(c.Dp.Data(), s.P) + floats.Dot(c.Dd.Data(), s.D) +
		floats.Dot(c.Du.Data(), s.U)
}

// add completes a step, and records it.
func (sc *scorer) add(r *Result, s Step) {
	var violated, passed, exited bool
	s.Value, s.Change = make([]float64, len(sc.Constraints)), make([]float64, len(sc.Constraints))
	for i, c := range sc.Constraints {
		v := sc.valueOf(c.Signal(), s) + sc.offsets[i]
		if len(r.Steps) > 0 {
			s.Change[i] = v - r.Steps[len(r.Steps)-1].Value[i]
		} else if max(c.C.MaxAbs(), c.Dp.MaxAbs(), c.Dd.MaxAbs()) == 0 {
			s.Change[i] = v - floats.Dot(c.Du.Data(), sc.previous)
		}
		margin, changeMargin := min(c.Max-v, v-c.Min), math.Inf(1)
		if c.MaxChange > 0 {
			changeMargin = c.MaxChange - math.Abs(s.Change[i])
		}
		s.Value[i], r.Margins[i], r.ChangeMargins[i] = v, min(r.Margins[i], margin),
			min(r.ChangeMargins[i], changeMargin)
		broken := !(min(margin, changeMargin) >= 0)
		violated, passed = violated || broken && !c.Soft, passed || broken && c.Soft

		scale := min(math.Abs(c.Max), math.Abs(c.Min))
		if math.IsInf(scale, 0) {
			scale = c.MaxChange
		}
		exited = exited || i < min(len(s.Center), len(s.HalfWidth)) &&
			!(math.Abs(v-s.Center[i]) <= s.HalfWidth[i]+roundOff*(math.Abs(s.Center[i])+s.HalfWidth[i]+scale))
	}
	count := func(total *int, happened bool) {
		if happened {
			*total++
		}
	}
	count(&r.Violations, violated)
	count(&r.SoftViolations, passed)
	count(&r.TubeExits, exited)
	count(&r.Fallbacks, s.Status == mpc.Fallback)
	for j, o := range sc.Outputs {
		s.Output = append(s.Output, sc.valueOf(o.Signal, s)+sc.offsets[len(sc.Constraints)+j])
	}
	r.Cost += sc.cost(s)
	r.Steps, sc.previous = append(r.Steps, s), s.U
}

func (sc *scorer) cost(s Step) float64 {
	away := difference(slices.Concat(s.X, s.U), slices.Concat(sc.origin.X, sc.origin.U))
	sc.steady.AddMulVec(away, difference(sc.outputOrigins, s.Setpoint))
	cost := quadratic(sc.MPC.Q, away[:len(s.X)]) + quadratic(sc.MPC.R, away[len(s.X):])
	for j, o := range sc.Outputs {
		cost += o.Weight * (s.Output[j] - s.Setpoint[j]) * (s.Output[j] - s.Setpoint[j])
	}
	if sc.MPC.ChangeWeight.Rows() > 0 {
		cost += quadratic(sc.MPC.ChangeWeight, difference(s.U, sc.previous))
	}
	return cost
}

// quadratic returns v'·m·v.
func quadratic(m matrix.Dense, v []float64) float64 {
	return floats.Dot(v, m.Mul(matrix.Column(v...)).Data())
}
