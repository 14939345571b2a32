package htmlreport

import (
	"cmp"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const (
	// timeSpans is the most parts into which a chart splits a run. Each is drawn by its extremes,
	// so that no peak is lost.
	timeSpans = 200
	// earlySteps is how many steps of a long run are also shown on their own.
	earlySteps = 100
	// maxFree is the most charts of states and inputs without a limit.
	maxFree = 40
	// The phase plot shows the first phaseSteps steps, and the extremes of phaseSpans parts of the rest.
	phaseSteps, phaseSpans = 120, 30
)

// signal is a quantity over the steps of a run.
type signal struct {
	name, unit string
	values     []float64
	// low and high are the tube's edges, and are nil without a tube.
	low, high []float64
	// limit is nil without a constraint.
	limit *sim.Limit
	// held is set if a value lasts until the next step.
	held bool
}

func (s signal) title() string {
	if s.unit == "" {
		return s.name
	}
	return s.name + " (" + s.unit + ")"
}

func (s signal) axis() axis { return limitAxis(s.limit, s.values, s.low, s.high) }

// record is a run of at least one step, by signal.
type record struct {
	problem *spec.Problem
	steps   []sim.Step
	// limited has the constraints, and free the inputs and states that are not among them.
	limited, free []signal
}

func newRecord(p *spec.Problem, steps []sim.Step) *record {
	r := &record{problem: p, steps: steps}
	for _, l := range sim.Limits(p) {
		s := signal{
			name: l.Label(), unit: p.Units[l.Name], limit: &l, held: slices.Contains(p.Inputs, l.Name), values: r.series(l.Value),
		}
		i := l.Constraint
		if !l.Change && !l.Soft {
			s.low = r.series(func(s *sim.Step) float64 { return s.Center[i] - s.HalfWidth[i] })
			s.high = r.series(func(s *sim.Step) float64 { return s.Center[i] + s.HalfWidth[i] })
		}
		r.limited = append(r.limited, s)
	}
	add := func(name string, held bool, values []float64) {
		if !slices.ContainsFunc(r.limited, func(s signal) bool { return s.name == name && slices.Equal(s.values, values) }) {
			r.free = append(r.free, signal{name: name, unit: p.Units[name], values: values, held: held})
		}
	}
	for i, name := range p.States {
		add(name, false, r.series(func(s *sim.Step) float64 { return s.X[i] }))
	}
	for i, name := range p.Inputs {
		add(name, true, r.series(func(s *sim.Step) float64 { return s.U[i] }))
	}
	return r
}

func (r *record) series(pick func(*sim.Step) float64) []float64 {
	values := make([]float64, len(r.steps))
	for t := range r.steps {
		values[t] = pick(&r.steps[t])
	}
	return values
}

func timeOf(p *spec.Problem, step int) float64 { return float64(step) * cmp.Or(p.SampleTime, 1) }

// newTimeChart returns an empty chart of so many steps.
func newTimeChart(p *spec.Problem, title string, steps int, y axis) chart {
	c := chart{Title: title, XLabel: "time", X: axis{0, timeOf(p, steps)}, Y: y}
	if p.SampleTime == 0 {
		c.XLabel = "step"
	}
	return c
}

func (r *record) signalCharts() (limited, free []chart, omitted int) {
	for _, s := range r.limited {
		c := r.timeChart(s, s.axis(), func(t int) bool { return violates(s.limit, s.values[t]) })
		c.Note = describeLimit(s.limit)
		limited = append(limited, c)
	}
	for _, s := range r.free[:min(len(r.free), maxFree)] {
		free = append(free, r.timeChart(s, s.axis(), nil))
	}
	return limited, free, len(r.free) - len(free)
}

func (r *record) onlineCharts() []chart {
	nu := signal{name: "ν", held: true, values: r.series(func(s *sim.Step) float64 { return s.Nu })}
	took := signal{name: "solve time", unit: "ms", held: true, values: r.series(func(s *sim.Step) float64 { return 1e3 * s.Time.Seconds() })}
	return []chart{
		r.timeChart(nu, newAxis(0, nil, []float64{0, 1}), nil),
		r.timeChart(took, newAxis(0, []float64{0}, took.values), func(t int) bool { return r.steps[t].Status == mpc.Fallback }),
	}
}

// timeChart plots a signal over time, with a dot at the first step of each part for which marked,
// which may be nil, holds.
func (r *record) timeChart(s signal, y axis, marked func(step int) bool) chart {
	n := len(r.steps)
	c := newTimeChart(r.problem, s.title(), n, y)
	var line, lower, upper []point
	for _, part := range spans(0, n, timeSpans) {
		// level adds a value that stands for the whole part.
		level := func(points []point, v float64) []point {
			end := part.end - 1
			if s.held {
				end++
			}
			return append(points, point{timeOf(r.problem, part.first), v}, point{timeOf(r.problem, end), v})
		}
		least, greatest := part.extremes(s.values)
		if least == greatest {
			line = level(line, s.values[least])
		} else {
			for _, t := range []int{min(least, greatest), max(least, greatest)} {
				line = append(line, point{timeOf(r.problem, t), s.values[t]})
			}
		}
		if s.low != nil {
			lower = level(lower, slices.Min(s.low[part.first:part.end]))
			upper = level(upper, slices.Max(s.high[part.first:part.end]))
		}
		for t := part.first; marked != nil && t < part.end; t++ {
			if marked(t) {
				c.mark(point{timeOf(r.problem, t), s.values[t]})
				break
			}
		}
	}
	slices.Reverse(lower)
	c.Line, c.Tube = c.path(line...)+"h0", c.path(slices.Concat(upper, lower)...)
	c.drawLimits(nil, s.limit)
	return c
}

// phaseChart plots the second signal against the first, constraints before others, with a box for
// each step's tubes. It is nil if there are not two signals.
func (r *record) phaseChart() *chart {
	all := slices.Concat(r.limited, r.free)
	if len(all) < 2 {
		return nil
	}
	x, y, n := all[0], all[1], len(r.steps)
	c := &chart{Title: y.title(), Note: "against " + x.title(), XLabel: x.title(), X: x.axis(), Y: y.axis()}
	var shown []int
	for _, part := range slices.Concat(spans(0, min(n, phaseSteps), phaseSteps), spans(min(n, phaseSteps), n, phaseSpans)) {
		left, right := part.extremes(x.values)
		bottom, top := part.extremes(y.values)
		shown = append(shown, left, right, bottom, top)
	}
	slices.Sort(shown)
	edges := func(s signal, t int) (low, high float64) {
		if s.low == nil {
			return s.values[t], s.values[t]
		}
		return s.low[t], s.high[t]
	}
	var line []point
	for _, t := range slices.Compact(shown) {
		left, right := edges(x, t)
		bottom, top := edges(y, t)
		line = append(line, point{x.values[t], y.values[t]})
		c.Boxes = append(c.Boxes, c.path(point{left, bottom}, point{right, bottom}, point{right, top}, point{left, top})+"z")
	}
	c.Line, c.Boxes = c.path(line...), slices.Compact(c.Boxes)
	c.mark(line[0])
	c.drawLimits(x.limit, y.limit)
	return c
}
