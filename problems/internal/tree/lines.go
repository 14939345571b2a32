package tree

import (
	"fmt"
	"strconv"
	"strings"
)

// Limits that are checked before the TOML parser runs, since its time and stack grow with them.
const (
	maxDepth = 16
	maxKeys  = 50_000
)

// scanLines returns the line of each table and key of a TOML text, which the parser does not
// reveal. It refuses a text beyond the limits, and leaves other syntax errors to the parser.
func scanLines(text string) (map[string]int, *Mistake) {
	index := lineIndex{lines: map[string]int{}, entries: map[string]int{}}
	line, depth, dots, keys := 1, 0, 0, 0
	// A statement begins at start. It is settled once its header or key is recorded.
	start, settled := 0, false
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch c {
		case '"', '\'':
			end := i + quotedLength(text[i:])
			line += strings.Count(text[i:end], "\n")
			i = end - 1
		case '#':
			comment, _, _ := strings.Cut(text[i:], "\n")
			i += len(comment) - 1
		case '\n':
			line, dots = line+1, 0
			if depth == 0 {
				start, settled = i+1, false
			}
		case '.':
			dots++
		case ',':
			dots = 0
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(0, depth-1)
			if !settled {
				index.header(text[start:i], line)
				settled, keys = true, keys+1
			}
		case '=':
			if !settled {
				index.record(index.table, text[start:i], line)
			}
			settled, dots, keys = true, 0, keys+1
		}
		if depth > maxDepth || dots > maxDepth {
			return nil, &Mistake{Line: line, Message: fmt.Sprintf(
				"brackets or dotted keys nest more than %d deep; look for a missing bracket, comma or quotation mark",
				maxDepth)}
		}
		if keys > maxKeys {
			return nil, &Mistake{
				Line: line, Message: fmt.Sprintf("a file may hold at most %d keys and tables", maxKeys),
			}
		}
	}
	return index.lines, nil
}

// lineIndex follows the table headers of a TOML text.
type lineIndex struct {
	lines map[string]int
	// entries counts the tables seen so far in each array of tables.
	entries map[string]int
	table   string
}

// header enters the table whose header, up to its first closing bracket, is given.
func (x *lineIndex) header(text string, line int) {
	name, isArray := strings.CutPrefix(strings.TrimPrefix(strings.TrimSpace(text), "["), "[")
	x.table = x.record("", name, line)
	if isArray {
		x.entries[x.table]++
		x.table = join(x.table, strconv.Itoa(x.entries[x.table]))
	}
	x.lines[x.table] = line
}

// record notes the line of a dotted key below path and of the tables it implies, and returns its path.
func (x *lineIndex) record(path, key string, line int) string {
	parts, _, _ := splitKey(key)
	for _, part := range parts {
		if n := x.entries[path]; n > 0 {
			path = join(path, strconv.Itoa(n))
		}
		path = join(path, part)
		if x.lines[path] == 0 {
			x.lines[path] = line
		}
	}
	return path
}

// quotedLength returns the length of the TOML string at the start of text, quotes included.
// A string that is not closed runs to the end of its line, or of the text if it is multi-line.
func quotedLength(text string) int {
	quote := text[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(text, triple) {
		quote = triple
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\' && quote[0] == '"':
			i++
		case text[i] == '\n' && len(quote) == 1:
			return i
		case strings.HasPrefix(text[i:], quote):
			end := i + len(quote)
			// The content of a multi-line string may itself end in quotation marks.
			for len(quote) == 3 && end < len(text) && text[end] == quote[0] {
				end++
			}
			return end
		}
	}
	return len(text)
}

// splitKey reads a dotted key, whose parts may be quoted, up to an equals sign or the end.
// It returns the parts and the remaining text.
func splitKey(text string) (parts []string, rest string, ok bool) {
	for len(parts) <= maxDepth {
		text = strings.TrimSpace(text)
		var part string
		if strings.HasPrefix(text, `"`) || strings.HasPrefix(text, "'") {
			n := quotedLength(text)
			if n < 2 || text[n-1] != text[0] {
				break
			}
			part = text[1 : n-1]
			if unquoted, err := strconv.Unquote(text[:n]); err == nil && text[0] == '"' {
				part = unquoted
			}
			text = strings.TrimSpace(text[n:])
		} else {
			n := strings.IndexAny(text, ".=")
			if n < 0 {
				n = len(text)
			}
			part, text = strings.TrimSpace(text[:n]), text[n:]
			if part == "" {
				break
			}
		}
		parts = append(parts, part)
		var more bool
		text, more = strings.CutPrefix(text, ".")
		if !more {
			return parts, text, true
		}
	}
	return nil, "", false
}
