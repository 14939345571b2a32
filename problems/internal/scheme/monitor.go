package scheme

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
)

// Monitor tests what the controller knows exactly against what the tubes promise. It never raises an
// alarm while the assumptions hold, but a plant can break them unseen. It allocates only for an alarm.
type Monitor struct {
	loop    *Loop
	signals []knownSignal
}

// knownSignal is a measurement or one of the feedback's states: row·θ, give or take noise.
type knownSignal struct {
	name string
	// index counts through y, and then through the feedback's states.
	index int
	row   []float64
	noise float64
	// reach holds, for each tube, how far the signal can be from its nominal value at a radius of one.
	reach []float64
}

// leeway is the share of a tube's room that is put down to round-off.
const leeway = 1e-6

// NewMonitor returns the monitor of a design that has passed Verify. A sensor that Δ's output
// feeds through to is not bounded by the tubes, and shows only in the feedback's states and in u.
func (l *Loop) NewMonitor() *Monitor {
	g, n, order := l.Plant, l.Plant.Sizes(), l.Design.Controller.Order()
	m, rows := &Monitor{loop: l}, matrix.VStack(g.Cy, matrix.Selectors(n.X-order, order)[1])
	for j := range rows.Rows() {
		s := knownSignal{name: fmt.Sprint("the feedback's state ", j+1-n.Y), index: j, row: rows.Row(j)}
		if j < n.Y {
			if g.Dyp.SliceRows(j, j+1).MaxAbs() > 0 {
				continue
			}
			s.name, s.noise = fmt.Sprint("measurement ", j+1), l.Design.Problem.Disturbance.Peak*floats.Norm(g.Dyd.Row(j), 2)
		}
		row := matrix.Column(s.row...)
		for i, t := range l.Design.Tubes {
			s.reach = append(s.reach, math.Sqrt(row.T().Mul(l.Design.spreads[i]).Mul(row).At(0, 0)*analysis.Alpha(t.Rho)/t.Gamma))
		}
		m.signals = append(m.signals, s)
	}
	return m
}

// Measured returns an error if the measurement or the feedback's state lies outside some tube around the predicted start.
func (m *Monitor) Measured(predicted Start, y, feedback []float64) error {
	for _, s := range m.signals {
		values, index := y, s.index
		if index >= len(y) {
			values, index = feedback, index-len(y)
		}
		nominal, allowed := floats.Dot(s.row, predicted.State), math.Inf(1)
		for i, r := range predicted.Radii {
			allowed = min(allowed, s.reach[i]*(r+leeway))
		}
		if allowed += s.noise; math.Abs(values[index]-nominal) > (1+leeway)*allowed+1e-9*math.Abs(nominal) {
			return fmt.Errorf("%s is %.6g, and the certified tubes explain only %.6g ± %.3g", s.name, values[index], nominal, allowed)
		}
	}
	return nil
}

// Applied returns an error if a constraint on the inputs alone lies outside its tube in an evaluated plan.
func (m *Monitor) Applied(plan *Plan, u []float64) error {
	for i := range m.loop.Bounds {
		c, unit := &m.loop.Design.Problem.Constraints[i], m.loop.Bounds[i].Unit
		if max(c.C.MaxAbs(), c.Dp.MaxAbs(), c.Dd.MaxAbs()) > 0 {
			continue
		}
		if value := floats.Dot(c.Du.Data(), u); math.Abs(value/unit-plan.Center[i]) > plan.HalfWidth[i]+leeway {
			return fmt.Errorf("%q is %.6g, and its certified tube is %.6g ± %.3g", c.Name, value, unit*plan.Center[i], unit*plan.HalfWidth[i])
		}
	}
	return nil
}
