package htmlreport

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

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
	// low and high are the tube's edges, which end where the guarantee does.
	low, high []float64
	// rows is what a constraint or an output is about, and is nil for any other signal.
	rows *spec.Signal
	// setpoint and target are nil unless the signal is tracked.
	setpoint, target []float64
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

// axis also covers each set point and target that is not so far away that the values would look flat.
func (s signal) axis() axis {
	const farthest = 2
	own := limitAxis(s.limit, s.values, s.low, s.high)
	reach := farthest * (own.high - own.low)
	near := slices.DeleteFunc(slices.Concat(s.setpoint, s.target), func(v float64) bool {
		return v < own.low-reach || v > own.high+reach
	})
	return limitAxis(s.limit, s.values, s.low, s.high, near)
}

// is reports whether the signal has those rows, whatever its name.
func (s signal) is(rows *spec.Signal) bool {
	if s.rows == nil || rows == nil {
		return false
	}
	renamed := *rows
	renamed.Name = s.rows.Name
	return reflect.DeepEqual(*s.rows, renamed)
}

// record is a run of at least one step, by signal.
type record struct {
	problem *spec.Problem
	steps   []sim.Step
	// limited has the limits and then any other outputs, and free the inputs and states that are not among them.
	limited, free []signal
}

func newRecord(p *spec.Problem, steps []sim.Step) *record {
	r := &record{problem: p, steps: steps}
	certified := slices.IndexFunc(steps, func(s sim.Step) bool { return slices.Contains(s.HalfWidth, math.Inf(1)) })
	if certified < 0 {
		certified = len(steps)
	}
	for _, l := range sim.Limits(p) {
		s := signal{
			name: l.Label(), unit: p.Units[l.Name], limit: &l, held: l.Change || slices.Contains(p.Inputs, l.Name),
			values: r.series(l.Value),
		}
		i := l.Constraint
		if !l.Change {
			s.rows = new(p.Constraints[i].Signal())
		}
		if !l.Change && !l.Soft {
			s.low = r.series(func(s *sim.Step) float64 { return s.Center[i] - s.HalfWidth[i] })[:certified]
			s.high = r.series(func(s *sim.Step) float64 { return s.Center[i] + s.HalfWidth[i] })[:certified]
		}
		r.limited = append(r.limited, s)
	}
	for i := range p.Outputs {
		r.addOutput(i)
	}
	add := func(name string, held bool, values []float64) {
		same := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(a) }
		if !slices.ContainsFunc(r.limited, func(s signal) bool {
			return s.name == name && floats.EqualFunc(s.values, values, same)
		}) {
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

// addOutput puts an output's set point and target on a constraint with its rows, a hard one if there is one,
// or else on a signal of its own.
func (r *record) addOutput(i int) {
	p, o := r.problem, &r.problem.Outputs[i]
	fits := func(s signal) bool { return s.is(&o.Signal) && s.setpoint == nil }
	k := slices.IndexFunc(r.limited, func(s signal) bool { return fits(s) && !s.limit.Soft })
	if k < 0 {
		k = slices.IndexFunc(r.limited, fits)
	}
	if k < 0 {
		k = len(r.limited)
		r.limited = append(r.limited, signal{
			name: o.Name, unit: p.Units[o.Name], rows: &o.Signal, held: slices.Contains(p.Inputs, o.Name),
			values: r.series(func(s *sim.Step) float64 { return s.Output[i] }),
		})
	}
	r.limited[k].setpoint = r.series(func(s *sim.Step) float64 { return s.Setpoint[i] })
	r.limited[k].target = r.series(func(s *sim.Step) float64 { return s.Target[i] })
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
	var tracked []chart
	for _, s := range r.limited {
		c := r.timeChart(s, s.axis(), func(t int) bool { return violates(s.limit, s.values[t]) })
		c.Note = describeLimit(s.limit)
		if slices.ContainsFunc(s.setpoint, func(v float64) bool { return !c.Y.holds(v) }) {
			c.Note = strings.TrimPrefix(c.Note+"; a set point beyond the chart is drawn at its edge", "; ")
		}
		c.Wide = s.setpoint != nil
		if c.Wide {
			tracked = append(tracked, c)
		} else {
			limited = append(limited, c)
		}
	}
	for _, s := range r.free[:min(len(r.free), maxFree)] {
		free = append(free, r.timeChart(s, s.axis(), nil))
	}
	return slices.Concat(tracked, limited), free, len(r.free) - len(free)
}

func (r *record) onlineCharts() []chart {
	nu := signal{name: "ν", held: true, values: r.series(func(s *sim.Step) float64 { return s.Nu })}
	took := signal{
		name: "solve time", unit: "ms", held: true,
		values: r.series(func(s *sim.Step) float64 { return 1e3 * s.Time.Seconds() }),
	}
	return []chart{
		r.timeChart(nu, newAxis(0, nil, []float64{0, 1}), nil),
		r.timeChart(took, newAxis(0, []float64{0}, took.values), func(t int) bool {
			return r.steps[t].Status == mpc.Fallback
		}),
	}
}

// timeChart plots a signal over time, with a dot at the first step of each part for which marked,
// which may be nil, holds.
func (r *record) timeChart(s signal, y axis, marked func(step int) bool) chart {
	n := len(r.steps)
	c := newTimeChart(r.problem, s.title(), n, y)
	var lower, upper []point
	for _, part := range spans(0, len(s.low), timeSpans) {
		lower = append(lower, r.level(part, s.held, slices.Min(s.low[part.first:part.end]))...)
		upper = append(upper, r.level(part, s.held, slices.Max(s.high[part.first:part.end]))...)
	}
	for _, part := range spans(0, n, timeSpans) {
		for t := part.first; marked != nil && t < part.end; t++ {
			if marked(t) {
				c.mark(point{timeOf(r.problem, t), s.values[t]})
				break
			}
		}
	}
	slices.Reverse(lower)
	c.Line, c.Tube = c.path(r.line(s.values, s.held)...)+"h0", c.path(slices.Concat(upper, lower)...)
	c.Setpoint, c.Target = c.path(r.line(s.setpoint, true)...), c.path(r.line(s.target, true)...)
	c.drawLimits(nil, s.limit)
	return c
}

// level returns the points of a value that stands for a whole part.
func (r *record) level(part span, held bool, v float64) []point {
	end := part.end - 1
	if held {
		end++
	}
	return []point{{timeOf(r.problem, part.first), v}, {timeOf(r.problem, end), v}}
}

// line returns the points of a series, with the extremes of each part.
func (r *record) line(values []float64, held bool) (points []point) {
	for _, part := range spans(0, len(values), timeSpans) {
		least, greatest := part.extremes(values)
		if least == greatest {
			points = append(points, r.level(part, held, values[least])...)
			continue
		}
		for _, t := range []int{min(least, greatest), max(least, greatest)} {
			points = append(points, point{timeOf(r.problem, t), values[t]})
		}
	}
	return points
}

// phaseSignals returns the first two different signals: those with a tube before others, and no changes.
func (r *record) phaseSignals() (pair []signal) {
	withTubes := slices.DeleteFunc(slices.Clone(r.limited), func(s signal) bool { return s.low == nil })
	for _, s := range slices.Concat(withTubes, r.limited, r.free) {
		repeated := len(pair) == 1 &&
			(pair[0].is(s.rows) || slices.Equal(pair[0].values, s.values) && pair[0].name == s.name)
		if len(pair) < 2 && !repeated && (s.limit == nil || !s.limit.Change) {
			s.setpoint, s.target = nil, nil
			pair = append(pair, s)
		}
	}
	return pair
}

// phaseChart plots the second of phaseSignals against the first, with a box for each step's tubes.
// It is nil if there are not two signals.
func (r *record) phaseChart() *chart {
	all := r.phaseSignals()
	if len(all) < 2 {
		return nil
	}
	x, y, n := all[0], all[1], len(r.steps)
	c := &chart{Title: y.title(), Note: "against " + x.title(), XLabel: x.title(), X: x.axis(), Y: y.axis()}
	var shown []int
	later := phaseSpans
	if len(r.problem.Outputs) > 0 { // The run does not come to rest.
		later = timeSpans
	}
	for _, part := range slices.Concat(spans(0, min(n, phaseSteps), phaseSteps), spans(min(n, phaseSteps), n, later)) {
		left, right := part.extremes(x.values)
		bottom, top := part.extremes(y.values)
		shown = append(shown, left, right, bottom, top)
	}
	slices.Sort(shown)
	edges := func(s signal, t int) (low, high float64) {
		if t >= len(s.low) {
			return s.values[t], s.values[t]
		}
		return s.low[t], s.high[t]
	}
	var line []point
	for _, t := range slices.Compact(shown) {
		left, right := edges(x, t)
		bottom, top := edges(y, t)
		line = append(line, point{x.values[t], y.values[t]})
		c.Boxes = append(c.Boxes,
			c.path(point{left, bottom}, point{right, bottom}, point{right, top}, point{left, top})+"z")
	}
	c.Line, c.Boxes = c.path(line...), slices.Compact(c.Boxes)
	c.mark(line[0])
	c.drawLimits(x.limit, y.limit)
	return c
}
