package tree

import (
	"slices"
	"strconv"
	"strings"
)

// Messages show at most this many bytes of the user's text, and this many choices.
const (
	maxQuoted  = 60
	maxChoices = 25
)

// Quote returns text in quotation marks for a message, cut short if it is long.
func Quote(text string) string {
	if len(text) > maxQuoted {
		text = strings.ToValidUTF8(text[:maxQuoted], "") + "…"
	}
	return strconv.Quote(text)
}

// Suggest returns the remedy for a word that is not among the choices: the nearest of them
// if any is near, and else all of them.
func Suggest(word string, choices []string) string {
	if near := nearest(word, choices); len(near) > 0 {
		return "did you mean " + list(near, " or ") + "?"
	}
	if len(choices) == 0 {
		return "remove it"
	}
	return "use one of " + list(choices, ", ")
}

func list(words []string, separator string) string {
	if len(words) > maxChoices {
		words = append(slices.Clone(words[:maxChoices]), "…")
	}
	return strings.Join(words, separator)
}

// nearest returns the choices that the fewest slips turn into word, if those are few enough.
// Case counts for nothing, and an abbreviation or an extension for as much as is allowed.
func nearest(word string, choices []string) []string {
	if len(word) > maxQuoted {
		return nil
	}
	word = strings.ToLower(word)
	allowed := 1 + len(word)/5
	best, near := allowed, []string(nil)
	for _, choice := range choices {
		if len(choice) > maxQuoted {
			continue
		}
		lower := strings.ToLower(choice)
		d := distance(word, lower)
		if d >= max(len(word), len(lower)) {
			continue
		}
		if min(len(word), len(lower)) >= 3 && (strings.HasPrefix(word, lower) || strings.HasPrefix(lower, word)) {
			d = min(d, allowed)
		}
		if d < best {
			best, near = d, nil
		}
		if d == best {
			near = append(near, choice)
		}
	}
	return near
}

// distance counts the insertions, deletions, replacements and swaps of neighbours from a to b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
