package lang

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// suggest returns a question that offers the choice nearest to a word, or else the fallback.
func suggest(word string, choices []string, fallback string) string {
	near := plaintext.Nearest(word, choices)
	if len(near) == 0 {
		return fallback
	}
	return "; did you mean " + slices.Min(near) + "?"
}
