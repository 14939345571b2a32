// Package tree holds a TOML or JSON document as plain values, reads typed values from it,
// and collects what is wrong with them, each mistake with its key and line.
package tree

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// maxMistakes bounds the work spent on a document that is wrong throughout.
const maxMistakes = 100

// overridden stands in for the line of a key that Set wrote.
const overridden = -1

// Document is a table whose values are bool, int64, float64, string, []any, map[string]any,
// or nil for JSON's null. Any other value is reported as a mistake when it is read.
type Document struct {
	root map[string]any
	// lines maps a key's path, such as "constraint.2.max", to its line.
	lines    map[string]int
	mistakes []Mistake
	// misspelt holds the paths that an unknown key was probably meant to be.
	misspelt map[string]bool
	// spelt maps the path of a key to the key as the document spells it.
	spelt map[string]string
	// guessed is set if the text was in a legacy code page, so that only its ASCII is certain.
	guessed bool
	files   files
	// formulas reads a matrix string that is not plain numbers.
	formulas Formulas
}

// Formulas reads the text of a matrix at a node. It is given the reason why that is not plain numbers.
type Formulas func(n Node, text string, notPlain error) (matrix.Dense, error)

// AllowFormulas lets matrix strings hold what the function reads.
func (d *Document) AllowFormulas(read Formulas) { d.formulas = read }

// Mistake is one thing wrong with a document. Key is empty and Line zero where unknown.
type Mistake struct {
	Key     string
	Line    int
	Message string
}

// New returns the document with the given content, which Set changes in place.
func New(root map[string]any) *Document {
	return &Document{root: root, lines: map[string]int{}, misspelt: map[string]bool{}, spelt: map[string]string{}}
}

// FromTOML parses a TOML file in any encoding. After a syntax error the document is empty and has a mistake.
func FromTOML(text string) *Document {
	d := New(map[string]any{})
	text, d.guessed = plaintext.Decode([]byte(text))
	text = straighten(text)
	lines, mistake := scanLines(text)
	if mistake != nil {
		d.failSyntax(text, *mistake)
		return d
	}
	var root map[string]any
	if _, err := toml.Decode(text, &root); err != nil {
		syntax := toml.ParseError{Message: err.Error()}
		errors.As(err, &syntax)
		message := "this is not valid TOML: " + syntax.Message
		at := min(max(0, syntax.Position.Start), len(text))
		line, _, _ := strings.Cut(text[strings.LastIndexByte(text[:at], '\n')+1:], "\n")
		message += syntaxHint(line, message)
		d.failSyntax(text, Mistake{Line: syntax.Position.Line, Message: message})
		return d
	}
	d.root, d.lines = plain(root).(map[string]any), lines
	return d
}

// failSyntax records a syntax error, or in its place the code page that may have caused it.
func (d *Document) failSyntax(text string, mistake Mistake) {
	if d.guessed {
		mistake = blameCodePage(text, mistake)
	}
	d.mistakes = append(d.mistakes, mistake)
}

// FromJSON parses a JSON object. After a syntax error the document is empty and has a mistake.
func FromJSON(data []byte) *Document {
	value, err := parseJSON(data)
	if root, ok := value.(map[string]any); ok {
		return New(root)
	}
	d := New(map[string]any{})
	if err != nil {
		d.Root().Failf("this is not valid JSON: %v", err)
	} else {
		d.Root().Failf("expected a JSON object, but found %s", describe(value))
	}
	return d
}

func parseJSON(data []byte) (any, error) {
	// Unmarshal, unlike a Decoder, refuses text after the value.
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var value any
	err := decoder.Decode(&value)
	return plain(value), err
}

// plain rewrites what the two parsers return into the values of a Document, in place.
func plain(value any) any {
	switch v := value.(type) {
	case map[string]any:
		for key, entry := range v {
			v[key] = plain(entry)
		}
	case []any:
		for i, entry := range v {
			v[i] = plain(entry)
		}
	case []map[string]any:
		list := make([]any, len(v))
		for i, entry := range v {
			list[i] = plain(entry)
		}
		return list
	case json.Number:
		if whole, err := strconv.ParseInt(string(v), 10, 64); err == nil && v != "-0" {
			return whole
		}
		// A number out of range becomes infinite, and is refused when it is read.
		number, _ := v.Float64()
		return number
	}
	return value
}

// Root returns the top-level table.
func (d *Document) Root() Node { return Node{doc: d, value: d.root, given: true} }

// Mistakes returns the mistakes found so far, in the order in which they were found.
func (d *Document) Mistakes() []Mistake { return slices.Clone(d.mistakes) }

// fail records a mistake at the line of path, or else of the nearest table around it.
func (d *Document) fail(path, format string, args ...any) {
	if len(d.mistakes) >= maxMistakes {
		return
	}
	mistake := Mistake{Key: path, Message: fmt.Sprintf(format, args...)}
	for at := path; at != "" && mistake.Line == 0; at = at[:max(0, strings.LastIndexByte(at, '.'))] {
		mistake.Line = d.lines[at]
	}
	if mistake.Line == overridden {
		mistake.Line, mistake.Message = 0, mistake.Message+" (set by an override)"
	}
	d.mistakes = append(d.mistakes, mistake)
}

// join returns the path of a key in the table at path. A key that is not bare is quoted.
func join(path, key string) string {
	if key == "" || len(key) > maxQuoted || strings.ContainsFunc(key, func(r rune) bool { return !isBare(r) }) {
		key = Quote(key)
	}
	if path == "" {
		return key
	}
	return path + "." + key
}

func isBare(r rune) bool {
	return r == '_' || r == '-' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}
