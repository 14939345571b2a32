package spec

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

const (
	maxOutputs   = 500
	maxSetpoints = 100_000
)

func (r *reader) readOperatingPoint(t tree.Node) {
	t.Table("x", "u", "y")
	if r.x.known {
		r.OperatingPoint = OperatingPoint{
			readVector(t.Key("x"), r.x), readVector(t.Key("u"), r.u), readVector(t.Key("y"), r.y),
		}
	}
}

func (o OperatingPoint) encode() table {
	t := table{}
	put(t, "x", tree.FromSlice(o.X))
	put(t, "u", tree.FromSlice(o.U))
	put(t, "y", tree.FromSlice(o.Y))
	return t
}

func (r *reader) readOutputs(list tree.Node) {
	entries, _ := list.List(maxOutputs)
	var names []string
	for _, t := range entries {
		if !t.Attempt(func() { t.Table(slices.Concat(signalKeys, []string{"setpoint", "weight", "range"})...) }) {
			continue
		}
		s, rowsRead := r.readSignal(t, "output", "tracks", names)
		o := Output{Signal: s, Weight: 1, Range: readVector(t.Key("range"), lengthOf(2, "it is [low, high]"))}
		if weight, ok := t.Key("weight").Positive(); ok {
			o.Weight = weight
		}
		if t.Key("setpoint").Given() {
			o.Setpoint, _ = t.Key("setpoint").Float()
		} else if rowsRead {
			o.Setpoint = r.AtOrigin(s)
		}
		if !(math.Abs(o.Setpoint) <= math.MaxFloat64) {
			t.Failf("overflows at the operating point; use larger units")
		}
		if o.Range != nil && o.Range[0] > o.Range[1] {
			t.Key("range").Failf("is [%g, %g], but must list the lower set point first", o.Range[0], o.Range[1])
		}
		if s.Name != "" && slices.Contains(names, s.Name) {
			t.Failf("an earlier output is also named %s; remove one, or give this one a name of its own",
				tree.Quote(s.Name))
		}
		r.Outputs, names = append(r.Outputs, o), append(names, s.Name)
	}
}

func (o Output) encode() table {
	t := o.Signal.encode()
	t["setpoint"] = o.Setpoint
	put(t, "weight", o.Weight)
	put(t, "range", tree.FromSlice(o.Range))
	return t
}

// readSetpoints reads the scenario's changes of the set points.
func (r *reader) readSetpoints(list tree.Node) {
	entries, _ := list.List(maxSetpoints)
	if len(entries) > 0 && len(r.Outputs) == 0 {
		list.Failf("needs a signal to track; add an [[output]], or remove these tables")
		return
	}
	outputs := lengthOf(len(r.Outputs), "the problem has %s", count(len(r.Outputs), "output"))
	last := -1
	for _, t := range entries {
		t.Table("step", "value")
		step, ok := t.Key("step").Require("give the step from which the set points hold, counted from 0").
			Int(0, maxSteps)
		s := Setpoint{step, readVector(t.Key("value").Require("give a set point for each output"), outputs)}
		if ok && step <= last {
			t.Key("step").Failf("is %d, but must come after the last one, which is %d", step, last)
		}
		if ok {
			last = step
		}
		r.Simulation.Setpoints = append(r.Simulation.Setpoints, s)
	}
}
