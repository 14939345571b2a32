package spec

import (
	"slices"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// maxUnitLength bounds the characters of a unit's label.
const maxUnitLength = 40

// readUnits reads the labels, if the names that they belong to were read without a mistake.
func (r *reader) readUnits(t tree.Node, named bool) {
	var names []string
	add := func(name string) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, name := range slices.Concat(r.States, r.Inputs, r.Measurements) {
		add(name)
	}
	for _, c := range r.Constraints {
		add(c.Name)
	}
	for _, o := range r.Outputs {
		add(o.Name)
	}
	if _, ok := t.Keys(); !ok || !named {
		return
	}
	for _, name := range t.Respell(names...) {
		t.Key(name).Failf("no state, input, measurement, constraint or output has this name; %s",
			tree.Suggest(name, names))
	}
	for _, name := range names {
		n := t.Key(name)
		label, ok := n.Name()
		switch {
		case !ok:
		case utf8.RuneCountInString(label) > maxUnitLength:
			n.Failf(`is longer than %d characters; write a short label, such as "m/s"`, maxUnitLength)
		case r.Units == nil:
			r.Units = map[string]string{name: label}
		default:
			r.Units[name] = label
		}
	}
}

func encodeUnits(units map[string]string) table {
	t := table{}
	for name, label := range units {
		t[name] = label
	}
	return t
}
