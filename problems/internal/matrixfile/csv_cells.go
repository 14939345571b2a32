package matrixfile

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Limits on a CSV file, counting blank lines and empty cells.
const (
	maxLines     = 100_000
	maxLineBytes = 1 << 20
	maxCells     = 2 * maxEntries
)

// row is a line that is not blank, with its cells up to the last that is not empty.
type row struct {
	line  int
	cells []string
}

// sheet is a CSV file split into cells.
type sheet struct {
	rows      []row
	separator rune
	// declared is set if a sep= line names the separator, and guessed if the code page is unknown.
	declared, guessed bool
}

var (
	separatorLine = regexp.MustCompile(`^(?i)"?sep=([,;\t |])"?[,; \t]*$`)
	// cellError matches how spreadsheets show a failed formula, which is no comment.
	cellError = regexp.MustCompile(`^#([¡¿]|\p{Lu}[\p{Lu}/]+\d?([!?,;\t]|$)|#+([,;\t]|$))`)
	quoted    = regexp.MustCompile(`"[^"]*"`)
	// notLabel matches the words that stand where a number was meant.
	notLabel = regexp.MustCompile(`^(?i)([-+.,(\[$€£]*\d|[-+#=]|(nan|inf|infinity|na|n/a|null|none|true|false|pi)$)`)
	// oddUnit matches the units that do not look like names, such as 1/s and a dash for none.
	oddUnit = regexp.MustCompile(`^[\[(]?(-|%|°|1/\pL.*)[\])]?$`)
	// garbledSign matches what may be a number whose minus sign is in an unknown code page.
	garbledSign = regexp.MustCompile(`^[^[:ascii:]]+\|?[\d.,]+([eE].*)?$`)
)

func split(data []byte, decimal string) (sheet, error) {
	text, guessed := plaintext.Decode(data)
	s := sheet{guessed: guessed}
	if strings.HasPrefix(text, "PK\x03\x04") || strings.Contains(text, "\x00") {
		return s, fmt.Errorf("is not text; save the sheet as CSV, or give a MATLAB file the ending .mat")
	}
	if strings.Count(text, "\n") > maxLines {
		return s, fmt.Errorf("has more than %d lines, the limit for a CSV file; use a smaller model", maxLines)
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if len(line) > maxLineBytes {
			return s, fmt.Errorf("line %d is longer than %d MiB; write each row on a line of its own",
				i+1, maxLineBytes>>20)
		}
		line = strings.TrimSpace(line)
		if match := separatorLine.FindStringSubmatch(lines[i]); match != nil {
			s.separator, s.declared, lines[i] = rune(match[1][0]), true, ""
		} else if strings.HasPrefix(line, "%") || strings.HasPrefix(line, "#") && !cellError.MatchString(line) {
			lines[i] = ""
		}
	}
	if !s.declared {
		s.separator = findSeparator(lines, decimal)
	}
	total := 0
	for i, line := range lines {
		cells := s.cells(line)
		total += len(cells)
		if total > maxCells {
			return s, errTooMany
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			s.rows = append(s.rows, row{i + 1, cells})
		}
	}
	return s, nil
}

// findSeparator reads only the last line with a digit, since titles may hold any punctuation.
func findSeparator(lines []string, decimal string) rune {
	for _, line := range slices.Backward(lines) {
		if !strings.ContainsFunc(line, unicode.IsDigit) {
			continue
		}
		bare := strings.TrimSpace(quoted.ReplaceAllString(line, "0"))
		for _, separator := range ";\t|, " {
			// Tabs may also pad the cells between commas.
			padding := separator == '\t' && (strings.Contains(bare, ",\t") || strings.Contains(bare, "\t,"))
			if strings.ContainsRune(bare, separator) && !padding && string(separator) != decimal {
				return separator
			}
		}
		break
	}
	if decimal == "," {
		return ';'
	}
	return ','
}

// cells splits a line, and makes the signs in its cells plain. A space that does not break stays
// within its cell, since it may group digits.
func (s sheet) cells(line string) []string {
	var cells []string
	switch {
	case s.separator == ' ':
		cells = strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' })
	case strings.Contains(line, `"`):
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = s.separator, true, s.separator != '\t'
		// With lazy quotes, no line that holds a quotation mark is malformed.
		cells, _ = reader.Read()
	default:
		cells = strings.Split(line, string(s.separator))
	}
	for i, cell := range cells {
		cells[i] = strings.Trim(strings.Map(plaintext.ASCII, cell), " \t\"'")
	}
	return cells
}

// isLabel reports whether a cell is surely a name, and no mistyped number.
func (s sheet) isLabel(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsLetter) && !notLabel.MatchString(cell) &&
		(!s.guessed || !garbledSign.MatchString(cell))
}
