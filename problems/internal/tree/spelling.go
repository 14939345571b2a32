package tree

import (
	"maps"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Match returns the choice that word is, or else the only one that it differs from by no more
// than letter case, typographic signs and spaces around it. Failing that, it returns word.
func Match(word string, choices []string) string {
	if slices.Contains(choices, word) {
		return word
	}
	plain, found := strings.TrimSpace(strings.Map(plaintext.ASCII, word)), -1
	for i, choice := range choices {
		if !strings.EqualFold(plain, choice) {
			continue
		}
		if found >= 0 {
			return word
		}
		found = i
	}
	if found < 0 {
		return word
	}
	return choices[found]
}

// Keyword is Text, with the result spelt as the choice that it matches, if there is one.
func (n Node) Keyword(choices ...string) (string, bool) {
	word, ok := n.Text()
	return Match(word, choices), ok
}

// Expect lets Key find each of the keys in another letter case, if the table lacks it as given.
// It serves keys that are read before Table can be called.
func (n Node) Expect(keys ...string) {
	table, _ := n.value.(map[string]any)
	written := slices.Sorted(maps.Keys(table))
	for _, key := range keys {
		n.doc.spelt[join(n.path, key)] = Match(key, written)
	}
}

// Respell lets Key find each allowed key in whichever letter case the table has it, and returns
// the table's other keys. Two spellings of one key are a mistake, unless just one is an override's.
func (n Node) Respell(allowed ...string) (unknown []string) {
	table, _ := n.value.(map[string]any)
	spelt := map[string]string{}
	for _, written := range slices.Sorted(maps.Keys(table)) {
		key := Match(written, allowed)
		if !slices.Contains(allowed, key) {
			unknown = append(unknown, written)
			continue
		}
		if other, twice := spelt[key]; twice {
			earlier, this := n.child(key, other), n.child(key, written)
			if earlier.Overridden() == this.Overridden() {
				this.Failf("is also given as %s; keep one, and spell it %s", other, key)
			}
			if earlier.Overridden() {
				continue
			}
		}
		spelt[key], n.doc.spelt[join(n.path, key)] = written, written
	}
	return unknown
}
