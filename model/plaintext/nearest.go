package plaintext

import "strings"

// longestWord is the length in bytes above which a word is neither corrected nor suggested.
const longestWord = 60

// Nearest returns the choices at the least edit distance from word, if that is small for its length.
// Case counts for nothing, and an abbreviation or an extension for as much as is allowed.
func Nearest(word string, choices []string) []string {
	if len(word) > longestWord {
		return nil
	}
	word = strings.ToLower(word)
	allowed := 1 + len(word)/5
	best, near := allowed, []string(nil)
	for _, choice := range choices {
		if len(choice) > longestWord {
			continue
		}
		lower := strings.ToLower(choice)
		d := distance(word, lower)
		if d >= max(len(word), len(lower)) {
			continue
		}
		if related(word, lower) {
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

// related reports whether one word extends the other, or both have the same part before an underscore.
func related(a, b string) bool {
	stem, _, cut := strings.Cut(a, "_")
	extends := strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
	return min(len(a), len(b)) >= 3 && (extends || cut && strings.HasPrefix(b, stem+"_"))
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
