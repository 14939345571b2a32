package scheme

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Measured says which outputs follow from the measurements and the inputs, up to sensor noise.
// The rows give those outputs from [y; u], and are zero for the others.
func Measured(p *spec.Problem) (rows matrix.Dense, measured []bool) {
	g, n := p.Plant, p.Plant.Sizes()
	rows, measured = matrix.Zeros(len(p.Outputs), n.Y+n.U), make([]bool, len(p.Outputs))
	for j, o := range p.Outputs {
		sensors, signal := matrix.HStack(g.Cy, g.Dyp), matrix.HStack(o.C, o.Dp)
		if o.Dd.MaxAbs() > 0 {
			sensors, signal = matrix.HStack(sensors, g.Dyd), matrix.HStack(signal, o.Dd)
		}
		for _, line := range p.DeadTimes {
			sensors, signal = matrix.HStack(sensors, line.Dy), matrix.HStack(signal, matrix.Zeros(1, 1))
		}
		row := rows.Row(j)
		if i := slices.Index(p.MeasurementNames(), o.Measurement); i >= 0 {
			row[i], measured[j] = 1, true
		} else if factors, found := combination(sensors, signal); found {
			copy(row[copy(row, factors):], o.Du.Data())
			measured[j] = true
		}
	}
	return rows, measured
}

// combination returns the factors by which the rows add up to the target, if there are any.
func combination(rows, target matrix.Dense) (factors []float64, found bool) {
	columns, lengths := make([]float64, rows.Cols()), make([]float64, rows.Rows())
	for i := range lengths {
		lengths[i] = cmp.Or(floats.Norm(rows.Row(i), 2), 1)
	}
	rows = statespace.DiagonalBasis(lengths).Inverse.Mul(rows)
	for k := range columns {
		columns[k] = cmp.Or(rows.SliceCols(k, k+1).MaxAbs(), math.Abs(target.At(0, k))/cmp.Or(target.MaxAbs(), 1), 1)
	}
	even := statespace.DiagonalBasis(columns).Inverse
	rows, target = rows.Mul(even), target.Mul(even)
	left, values, right := rows.SVD()
	rank := floats.Count(func(v float64) bool { return v > 1e-10 }, values)
	mix := target.Mul(right.SliceCols(0, rank)).Mul(statespace.DiagonalBasis(values[:rank]).Inverse).
		Mul(left.SliceCols(0, rank).T())
	return floats.DivTo(lengths, mix.Data(), lengths), mix.Mul(rows).Sub(target).MaxAbs() <= 1e-9*target.MaxAbs()
}

// RemovesOffset reports whether a problem has an offset to remove, and asks for that.
func RemovesOffset(p *spec.Problem) bool {
	_, measured := Measured(p)
	return slices.Contains(measured, true) && (p.MPC.OffsetFree == nil || *p.MPC.OffsetFree)
}

// OffsetGain returns the gain of the offset's filter: that of the problem's own time constant, or else the given one.
func OffsetGain(p *spec.Problem, chosen float64) float64 {
	if p.MPC.OffsetTime > 0 {
		return -math.Expm1(-cmp.Or(p.SampleTime, 1) / p.MPC.OffsetTime)
	}
	return chosen
}

// Offset returns the estimate of the measured outputs' offset, or nil if there is none to remove.
// It is their distance from a reference that is never restarted, and whose error settles where a plan's does.
func (e Errors) Offset(gain float64) *online.Offset {
	if !RemovesOffset(e.Problem) {
		return nil
	}
	rows, measured := Measured(e.Problem)
	g, k, n := e.Plant, e.Feedback, e.Plant.Sizes()
	pick := matrix.Selectors(n.X, k.Order(), n.Y, n.U)
	sensed := pick[2].Sub(g.Cy.Mul(pick[0]))
	answer := matrix.HStack(k.C, k.D).Mul(matrix.VStack(pick[1], sensed))
	return &online.Offset{
		Next: matrix.VStack(g.A.Mul(pick[0]).Add(g.Bu.Mul(pick[3].Sub(answer))),
			k.A.Mul(pick[1]).Add(k.B.Mul(sensed))),
		Error: rows.Mul(matrix.VStack(sensed, answer)).SliceCols(0, sensed.Cols()-n.U),
		Gain:  OffsetGain(e.Problem, gain), Measured: measured,
	}
}

// Drift returns, for a loop whose plans start from a filter's estimate, where that estimate would settle
// if the innovation stayed as it is, and the offset that goes with it. Both are maps from [ξ; y].
func (s Nominal) Drift(gains statespace.Gains) (state, offset matrix.Dense, err error) {
	g, n := s.System, s.System.Sizes()
	predicted, err := matrix.Identity(n.X).Sub(g.A).
		Solve(gains.Prediction.Add(g.Bu.Mul(s.Applied).Mul(gains.Correction)))
	if err != nil {
		return state, offset, err
	}
	rows, _ := Measured(s.Problem)
	innovation := matrix.HStack(g.Cy.Scale(-1), matrix.Identity(n.Y))
	state = predicted.Add(gains.Correction).Mul(innovation)
	return state, rows.Mul(matrix.VStack(g.Cy.Mul(predicted).Mul(innovation).Add(innovation), s.Applied.Mul(state))),
		nil
}

// ResponseSteps returns the mean time, in steps and at least one, that a loop's outputs take to follow their set
// points.
func ResponseSteps(l *online.Loop) float64 {
	t, slowest := l.Tracking, 1.0
	left, sums := t.State.Mul(t.ForSetpoint), make([]float64, len(t.Weights))
	first := l.Basis.Inverse.Mul(left).MaxAbs()
	for step := 0; step < 100_000 && l.Basis.Inverse.Mul(left).MaxAbs() > 1e-3*first; step++ {
		for j := range sums {
			sums[j] += math.Abs(t.Present.SliceRows(j, j+1).Mul(left.SliceCols(j, j+1)).At(0, 0))
			slowest = max(slowest, sums[j])
		}
		left = l.Nominal.A.Mul(left)
	}
	return slowest
}
