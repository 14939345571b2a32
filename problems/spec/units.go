package spec

import (
	"slices"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// maxUnitLength bounds the characters of a unit's label.
const maxUnitLength = 40

// readUnits reads the labels. Their names are checked only if all names were read without a mistake.
func (r *reader) readUnits(t tree.Node, named bool) {
	names := slices.Concat(r.States, r.Inputs)
	for _, c := range r.Constraints {
		if !slices.Contains(names, c.Name) {
			names = append(names, c.Name)
		}
	}
	keys, _ := t.Keys()
	for _, name := range keys {
		n := t.Key(name)
		label, ok := n.Name()
		switch {
		case !ok || !named:
		case !slices.Contains(names, name):
			n.Failf("no state, input or constraint has this name; %s", tree.Suggest(name, names))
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
