package scheme

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	// lopsided is the ratio of a constraint's limits from which the far one does not count in its unit.
	lopsided = 100
	// backOff is the share of the nearer limit by which a solver's stages are tightened.
	backOff = 1e-7
)

// row is a limited signal of the model, before it is normalised.
type row struct {
	spec.Signal
	online.Limit
	// of is the problem's constraint that it comes from, and change says that it limits that one's change.
	of     int
	change bool
}

// onInputs reports whether a signal depends on the inputs alone.
func onInputs(s spec.Signal) bool { return max(s.C.MaxAbs(), s.Dp.MaxAbs(), s.Dd.MaxAbs()) == 0 }

// limitRows lists the problem's constraints, counted from the operating point, and then the limits on
// their changes. It adds the states that those need.
func (m *Model) limitRows() []row {
	p := m.Problem
	var rows, changes []row
	for i, c := range p.Constraints {
		origin, signal := p.AtOrigin(c.Signal()), m.signal(c.Signal())
		limit := online.Limit{Name: c.Name, Low: c.Min - origin, High: c.Max - origin, Origin: origin}
		limit.Soft = c.Soft || math.IsInf(c.Min, 0) && math.IsInf(c.Max, 0)
		rows = append(rows, row{Signal: signal, Limit: limit, of: i})
		if c.MaxChange > 0 {
			limit = online.Limit{Name: "change of " + c.Name, Low: -c.MaxChange, High: c.MaxChange, Soft: c.Soft}
			changes = append(changes, row{m.changeOf(signal), limit, i, true})
		}
	}
	return append(rows, changes...)
}

// changeOf returns a signal's change over a step: since the last one, or for a state to the next.
func (m *Model) changeOf(s spec.Signal) spec.Signal {
	g := m.Plant
	s.C = m.wide(s.C)
	switch {
	case onInputs(s):
		s.C = s.Du.Mul(m.lastInputs(s.Du)).Scale(-1)
	case max(s.Dp.MaxAbs(), s.Dd.MaxAbs(), s.Du.MaxAbs()) == 0:
		s.C, s.Dp, s.Dd, s.Du = s.C.Mul(g.A).Sub(s.C), s.C.Mul(g.Bp), s.C.Mul(g.Bd), s.C.Mul(g.Bu)
	default:
		last := m.remember(s, s.C.Mul(m.Embed).Add(matrix.HStack(matrix.Zeros(1, m.stated()), s.Du)))
		s.C = m.wide(s.C).Sub(last)
	}
	return s
}

// unitOf returns a row's unit: the nearer limit, or in the paper's procedure half the range. If the
// operating point need not keep the limits, the unit is at least a share of a typical value.
func (m *Model) unitOf(r row, typical float64) float64 {
	near, half := min(math.Abs(r.High), math.Abs(r.Low)), r.High/2-r.Low/2
	switch {
	case m.Procedure == Published && half < lopsided/2*near, m.Procedure == Format1 && !math.IsInf(half, 0):
		return half
	case !m.Tracks() && !r.Soft:
		return near
	case math.IsInf(near, 0):
		near = 0
	}
	if unit := min(half, max(near, typical/4)); unit > 0 {
		return unit
	}
	return min(half, 1)
}

// Units returns a unit for each of the model's limits, from their values at the start and at the aims.
func (m *Model) Units() []float64 {
	typical := matrix.HStack(m.Aims, matrix.Column(append(m.Initial.Estimate, m.Initial.Input...)...))
	units := make([]float64, len(m.rows))
	for i, r := range m.rows {
		units[i] = m.unitOf(r, floats.Norm(matrix.HStack(m.wide(r.C), r.Du).Mul(typical).Data(), math.Inf(1)))
	}
	return units
}

// WithUnits returns the model with its limits divided by the given positive units.
func (m *Model) WithUnits(units []float64) *Model {
	scaled := *m
	g, n := &scaled.Plant, m.Plant.Sizes()
	g.Cz, g.Dzp, g.Dzd, g.Dzu = matrix.Zeros(0, n.X), matrix.Zeros(0, n.P), matrix.Zeros(0, n.D), matrix.Zeros(0, n.U)
	scaled.Limits, scaled.Inputs = nil, nil
	for i, r := range m.rows {
		// The rows and the limits are multiplied by the same factor, so a start on a limit stays exactly on it.
		factor, limit := 1/units[i], r.Limit
		below := func(rows, row matrix.Dense) matrix.Dense { return matrix.VStack(rows, row.Scale(factor)) }
		g.Cz, g.Dzp, g.Dzd, g.Dzu = below(g.Cz, m.wide(r.C)), below(g.Dzp, r.Dp), below(g.Dzd, r.Dd), below(g.Dzu, r.Du)
		limit.Low, limit.High, limit.Unit, limit.BackOff = factor*limit.Low, factor*limit.High, units[i], backOff
		inputsAlone := onInputs(m.rows[r.of].Signal)
		limit.Soft = limit.Soft || m.Procedure == Uncertified && !inputsAlone
		switch {
		case limit.Soft:
			limit.Room = math.Inf(1)
		case m.Tracks():
			limit.Room = limit.High/2 - limit.Low/2
		default:
			limit.Room = min(limit.High, -limit.Low)
		}
		if m.Procedure.onError() {
			limit.BackOff *= min(limit.Room, 1)
		}
		scaled.Limits = append(scaled.Limits, limit)
		if inputsAlone && !limit.Soft {
			scaled.Inputs = append(scaled.Inputs,
				online.InputLimit{Constraint: i, Row: r.Du.Scale(factor).Data(), Change: r.change})
		}
	}
	return &scaled
}
