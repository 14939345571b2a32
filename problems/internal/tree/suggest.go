package tree

import (
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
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
	if near := plaintext.Nearest(word, choices); len(near) > 0 {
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
