package spec

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

func (r *reader) readConstraints(list tree.Node) {
	entries, _ := list.List(maxConstraints)
	for _, t := range entries {
		var c Constraint
		if !t.Attempt(func() { t.Table("signal", "name", "C", "Dp", "Dd", "Du", "min", "max") }) {
			continue
		}
		r.readRows(t, &c)
		c.Min, c.Max = readLimits(t)
		if c.Name != "" && slices.ContainsFunc(r.Constraints, func(other Constraint) bool { return other.Name == c.Name }) {
			t.Failf("an earlier constraint is also named %s; put min and max in one table, or give this one a name of its own", tree.Quote(c.Name))
		}
		r.Constraints = append(r.Constraints, c)
	}
}

// readRows reads what is constrained, and the constraint's name.
func (r *reader) readRows(t tree.Node, c *Constraint) {
	name, signal := t.Key("name"), t.Key("signal")
	hasRows := t.Key("C").Given() || t.Key("Dp").Given() || t.Key("Dd").Given() || t.Key("Du").Given()
	if name.Implied() && !hasRows && !signal.Given() {
		signal = name
	}
	c.Name, _ = name.Name()
	one := lengthOf(1, "a constraint limits one signal")
	var okC, okP, okD, okU bool
	c.C, okC = readMatrix(t.Key("C"), one, r.x)
	c.Dp, okP = readMatrix(t.Key("Dp"), one, r.p)
	c.Dd, okD = readMatrix(t.Key("Dd"), one, r.d)
	c.Du, okU = readMatrix(t.Key("Du"), one, r.u)
	switch {
	case signal.Given() && hasRows:
		t.Failf("has both signal and rows; keep either signal, or name with C, Dp, Dd and Du")
	case signal.Given():
		r.pickSignal(signal, c)
	case !hasRows:
		t.Failf("does not say what it limits; give signal, the name of a state or an input, or else name with rows C, Dp, Dd and Du")
	case !name.Given():
		name.Require("a constraint that is given by rows needs a name")
	case okC && okP && okD && okU && matrix.HStack(c.C, c.Dp, c.Dd, c.Du).MaxAbs() == 0:
		t.Failf("limits nothing, since C, Dp, Dd and Du are all zero; correct them, or remove the constraint")
	}
}

// pickSignal puts a 1 in the constraint's zero rows, at the state or input that n names.
func (r *reader) pickSignal(n tree.Node, c *Constraint) {
	signal, ok := n.Keyword(slices.Concat(r.States, r.Inputs)...)
	if c.Name == "" {
		c.Name = signal
	}
	if !ok || !r.named {
		return
	}
	if i := slices.Index(r.States, signal); i >= 0 {
		c.C.Set(0, i, 1)
		return
	}
	if i := slices.Index(r.Inputs, signal); i >= 0 {
		c.Du.Set(0, i, 1)
		return
	}
	what, choices := "state or input", slices.Concat(r.States, r.Inputs)
	if n.Implied() {
		what = "constraint, " + what
		for _, other := range r.Constraints {
			if !slices.Contains(choices, other.Name) {
				choices = append(choices, other.Name)
			}
		}
	}
	n.Failf("no %s is named %s; %s", what, tree.Quote(signal), tree.Suggest(signal, choices))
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
	const remedy = "zero is the set point and must lie strictly inside, so write the plant in deviations from an operating point within the limits"
	switch {
	case math.IsInf(low, 0) && math.IsInf(high, 0):
		t.Failf("has no limit; give a finite min, max or both")
	case low >= high:
		t.Key("min").Failf("is %g, but must be below max, which is %g", low, high)
	case low >= 0:
		t.Key("min").Failf("is %g, but must be negative: %s", low, remedy)
	case high <= 0:
		t.Key("max").Failf("is %g, but must be positive: %s", high, remedy)
	}
	return low, high
}
