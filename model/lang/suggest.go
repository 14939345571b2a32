package lang

import "github.com/iqcmpc/iqcmpc/model/plaintext"

// suggest returns a question that offers the choice nearest to a word, or else the fallback.
func suggest(word string, choices []string, fallback string) string {
	choice := plaintext.Nearest(word, choices)
	if choice == "" {
		return fallback
	}
	return "; did you mean " + choice + "?"
}
