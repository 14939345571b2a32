package plaintext

import (
	"slices"
	"strings"
)

// Nearest returns the choice that the fewest slips turn into a word, or "" if none is near.
func Nearest(word string, choices []string) string {
	for slips := range min(len(word), 2+len(word)/6, 3) {
		for _, choice := range slices.Sorted(slices.Values(choices)) {
			if within(strings.ToLower(word), strings.ToLower(choice), slips) {
				return choice
			}
		}
	}
	return ""
}

// within reports whether so many letters added, dropped, changed or swapped can turn a into b.
func within(a, b string, slips int) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if a == "" || b == "" || slips == 0 {
		return len(a)+len(b) <= slips
	}
	slips--
	swapped := len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0]
	return within(a[1:], b, slips) || within(a, b[1:], slips) || within(a[1:], b[1:], slips) ||
		swapped && within(a[2:], b[2:], slips)
}
