package spec

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// readConstraints reads the limits. Unless the problem tracks outputs, the operating point must keep them.
func (r *reader) readConstraints(list tree.Node, tracks bool) {
	entries, _ := list.List(maxConstraints)
	var names []string
	for _, t := range entries {
		if !t.Attempt(func() { t.Table(slices.Concat(signalKeys, []string{"min", "max", "max_change", "soft"})...) }) {
			continue
		}
		s, rowsRead := r.readSignal(t, "constraint", "limits", names)
		c := Constraint{Name: s.Name, Measurement: s.Measurement, C: s.C, Dp: s.Dp, Dd: s.Dd, Du: s.Du}
		c.MaxChange, _ = t.Key("max_change").Positive()
		c.Soft, _ = t.Key("soft").Bool()
		if t.Attempt(func() { c.Min, c.Max = readLimits(t) }) && !tracks && !c.Soft {
			r.requireInside(t, c, rowsRead)
		}
		if c.Name != "" && slices.Contains(names, c.Name) {
			t.Failf("an earlier constraint is also named %s; put min and max in one table, "+
				"or give this one a name of its own", tree.Quote(c.Name))
		}
		r.Constraints, names = append(r.Constraints, c), append(names, c.Name)
	}
}

func readLimits(t tree.Node) (low, high float64) {
	limit := func(key string, none float64) float64 {
		if n := t.Key(key); !n.Is(none) {
			if v, ok := n.Float(); ok {
				return v
			}
		}
		return none
	}
	if !t.Attempt(func() { low, high = limit("min", math.Inf(-1)), limit("max", math.Inf(1)) }) {
		return low, high
	}
	switch {
	case math.IsInf(low, 0) && math.IsInf(high, 0) && !t.Key("max_change").Given():
		t.Failf("has no limit; give a finite min, max or both")
	case low >= high:
		t.Key("min").Failf("is %g, but must be below max, which is %g", low, high)
	}
	return low, high
}

// requireInside records a mistake unless the operating point lies strictly within a constraint's limits.
func (r *reader) requireInside(t tree.Node, c Constraint, rowsRead bool) {
	origin, below, above := 0.0, "negative", "positive"
	remedy := "zero is the set point and must lie strictly inside, so give an [operating_point] within the limits, " +
		"or an [[output]] to track"
	if o := r.OperatingPoint; o.X != nil || o.U != nil || o.Y != nil {
		if !rowsRead {
			return
		}
		origin = r.AtOrigin(c.Signal())
		below, above = fmt.Sprint("below ", origin), fmt.Sprint("above ", origin)
		remedy = "the operating point is the set point and must lie strictly inside, so move it, " +
			"or give an [[output]] to track"
	}
	if c.Min >= origin {
		t.Key("min").Failf("is %g, but must be %s: %s", c.Min, below, remedy)
	} else if c.Max <= origin {
		t.Key("max").Failf("is %g, but must be %s: %s", c.Max, above, remedy)
	}
}

func (c Constraint) encode() table {
	t := c.Signal().encode()
	if !math.IsInf(c.Min, -1) {
		t["min"] = c.Min
	}
	if !math.IsInf(c.Max, 1) {
		t["max"] = c.Max
	}
	put(t, "max_change", c.MaxChange)
	if c.Soft {
		t["soft"] = true
	}
	return t
}
