package tree

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Node is a place in a document, which may be vacant. A method that reads it returns false
// if it is vacant, or if it holds something else, which is then recorded as a mistake.
type Node struct {
	doc  *Document
	path string
	// key is the last part of path as the reader spells it. An entry of an array has its array's.
	key   string
	value any
	given bool
}

// Given reports whether the document has this key.
func (n Node) Given() bool { return n.given }

// Path returns the dotted key, with the entries of arrays numbered from 1.
func (n Node) Path() string { return n.path }

// Failf records a mistake here.
func (n Node) Failf(format string, args ...any) { n.doc.fail(n.path, format, args...) }

// Attempt calls read, and reports whether it did so without recording a mistake.
func (n Node) Attempt(read func()) bool {
	before := len(n.doc.mistakes)
	read()
	return len(n.doc.mistakes) == before && before < maxMistakes
}

// Require records a mistake if n is vacant, unless a misspelling of it is already reported.
// The hint says what to write. It returns n.
func (n Node) Require(hint string) Node {
	if !n.given && !n.doc.misspelt[n.path] {
		n.Failf("is missing; %s", hint)
	}
	return n
}

func (n Node) expected(what string) {
	if n.given {
		n.Failf("must be %s, but is %s", what, describe(n.value))
	}
}

func describe(value any) string {
	switch v := value.(type) {
	case nil:
		return "null"
	case string:
		return "the string " + Quote(v)
	case []any:
		return "an array"
	case map[string]any:
		return "a table"
	case time.Time:
		return "a date or time"
	case bool, int64, float64:
		return fmt.Sprint(v)
	}
	return fmt.Sprintf("of type %T", value)
}

// Key returns the place of a key in this table. It is vacant if n is no table.
func (n Node) Key(key string) Node {
	return n.child(key, cmp.Or(n.doc.spelt[join(n.path, key)], key))
}

func (n Node) child(key, written string) Node {
	table, _ := n.value.(map[string]any)
	value, given := table[written]
	return Node{n.doc, join(n.path, written), key, value, given}
}

// Keys reads a table, and returns its keys in order.
func (n Node) Keys() ([]string, bool) {
	table, ok := n.value.(map[string]any)
	if !ok {
		n.expected("a table")
	}
	return slices.Sorted(maps.Keys(table)), ok
}

// Table reads a table, and records a mistake for each of its keys that is not allowed.
// Letter case counts only where it tells two allowed keys apart.
func (n Node) Table(allowed ...string) bool {
	_, ok := n.Keys()
	for _, key := range n.Respell(allowed...) {
		if len(n.doc.mistakes) >= maxMistakes {
			break
		}
		n.Key(key).Failf("unknown key; %s", Suggest(key, allowed))
		for _, meant := range plaintext.Nearest(key, allowed) {
			n.doc.misspelt[join(n.path, meant)] = true
		}
	}
	return ok
}

// List reads an array of at most limit entries.
func (n Node) List(limit int) ([]Node, bool) {
	values, ok := n.value.([]any)
	if _, isTable := n.value.(map[string]any); isTable {
		n.Failf("must be an array, but is one table; an array of tables is written [[%s]]", n.path)
		return nil, false
	}
	if !ok {
		n.expected("an array")
		return nil, false
	}
	if len(values) > limit {
		n.Failf("has %d entries, but may have at most %d", len(values), limit)
		return nil, false
	}
	nodes := make([]Node, len(values))
	for i, value := range values {
		nodes[i] = Node{n.doc, join(n.path, strconv.Itoa(i+1)), n.key, value, true}
	}
	return nodes, true
}

func number(value any) (float64, bool) {
	if whole, ok := value.(int64); ok {
		return float64(whole), true
	}
	v, ok := value.(float64)
	return v, ok
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Is reports whether n holds the given number, which may be infinite. It records nothing.
func (n Node) Is(v float64) bool {
	held, ok := number(n.value)
	return ok && held == v
}

// Float reads a finite number.
func (n Node) Float() (float64, bool) {
	v, ok := number(n.value)
	if !ok || !finite(v) {
		n.expected("a finite number")
		return 0, false
	}
	return v, true
}

// IsList reports whether n holds a notation for several numbers: an array, a string or a file's table.
func (n Node) IsList() bool {
	switch n.value.(type) {
	case []any, string, map[string]any:
		return true
	}
	return false
}

// IsText reports whether n holds a string.
func (n Node) IsText() bool {
	_, is := n.value.(string)
	return is
}

// IsTable reports whether n holds a table.
func (n Node) IsTable() bool {
	_, is := n.value.(map[string]any)
	return is
}

// Positive reads a finite number above zero.
func (n Node) Positive() (float64, bool) {
	v, ok := n.Float()
	if ok && v <= 0 {
		n.expected("positive")
		return 0, false
	}
	return v, ok
}

// Int reads a whole number from low to high, which may be written as 3 or as 3.0.
func (n Node) Int(low, high int) (int, bool) {
	whole, ok := n.value.(int64)
	if v, isFloat := n.value.(float64); isFloat && v == math.Trunc(v) && math.Abs(v) < 1<<63 {
		whole, ok = int64(v), true
	}
	switch {
	case ok && int64(low) <= whole && whole <= int64(high):
		return int(whole), true
	case low == math.MinInt:
		n.expected("a whole number")
	default:
		n.expected(fmt.Sprintf("a whole number from %d to %d", low, high))
	}
	return 0, false
}

// Bool reads true or false.
func (n Node) Bool() (value, ok bool) {
	value, ok = n.value.(bool)
	if !ok {
		n.expected("true or false")
	}
	return value, ok
}

// Text reads a string.
func (n Node) Text() (string, bool) {
	text, ok := n.value.(string)
	if label, isLabel := n.value.(label); isLabel {
		text, ok = string(label), true
	}
	if !ok || !utf8.ValidString(text) {
		n.expected("UTF-8 text in quotation marks")
		return "", false
	}
	if n.doc.guessed && !isASCII(text) && !n.Overridden() {
		n.Failf("reads as %s, but that is a guess, since the file is in a legacy code page; save it as UTF-8, "+
			"or use only ASCII here", Quote(text))
		return "", false
	}
	return text, true
}

// Name reads a string that is not blank and has no control characters.
func (n Node) Name() (string, bool) {
	name, ok := n.Text()
	if ok && (strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl)) {
		n.expected("a name that is not blank and has no control characters")
		return "", false
	}
	return name, ok
}

// Names reads an array of at most limit distinct names. A lone name stands for an array of one.
func (n Node) Names(limit int) ([]string, bool) {
	entries, ok := []Node{n}, true
	if _, lone := n.value.(string); !lone {
		entries, ok = n.List(limit)
	}
	var names []string
	for _, entry := range entries {
		name, isName := entry.Name()
		if isName && slices.Contains(names, name) {
			n.Failf("lists %s twice; names must be distinct", Quote(name))
			isName = false
		}
		names, ok = append(names, name), ok && isName
	}
	return names, ok
}

// Scalar reads a bool, an int64, a finite float64 or a string.
func (n Node) Scalar() (any, bool) {
	switch n.value.(type) {
	case bool, int64:
		return n.value, true
	case float64:
		return n.Float()
	case string:
		return n.Text()
	}
	n.expected("a number, a string, true or false")
	return nil, false
}
