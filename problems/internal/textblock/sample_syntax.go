package textblock

import (
	"regexp"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// sampleStatement is a line "sample TYPE(key = value, …)". The lines up to the next one are the
// body of a custom Δ.
type sampleStatement struct {
	at        place
	kind      string
	arguments []argument
	body      *lang.Script
}

// argument is one key of a sample statement. Its value is a flag, one expression, or several in braces.
type argument struct {
	at     place
	key    string
	flag   *bool
	list   bool
	values []*lang.Script
}

// fragment is a part of one line.
type fragment struct {
	at   place
	text string
}

var (
	headerPattern   = regexp.MustCompile(`^\s*sample\s+([A-Za-z][\w.-]*)\s*(?:\((.*)\))?[\s;]*$`)
	argumentPattern = regexp.MustCompile(`^\s*(\w+)\s*=\s*(\S.*?)\s*$`)
)

// groups returns the fragments that a pattern's groups match, or nil if it does not match.
func (f fragment) groups(pattern *regexp.Regexp) []fragment {
	var found []fragment
	for span := range slices.Chunk(pattern.FindStringSubmatchIndex(f.text), 2) {
		found = append(found, f.slice(max(span[0], 0), max(span[1], 0)))
	}
	return found
}

func (f fragment) slice(from, to int) fragment {
	return fragment{f.at.after(f.text[:from]), f.text[from:to]}
}

// split cuts a fragment at the commas outside brackets. A blank one has no parts.
func (f fragment) split() []fragment {
	if strings.TrimSpace(f.text) == "" {
		return nil
	}
	var parts []fragment
	depth, from := 0, 0
	for i, c := range f.text {
		switch {
		case strings.ContainsRune("([{", c):
			depth++
		case strings.ContainsRune(")]}", c):
			depth--
		case c == ',' && depth == 0:
			parts, from = append(parts, f.slice(from, i)), i+1
		}
	}
	return append(parts, f.slice(from, len(f.text)))
}

func withoutComment(line string) string {
	if i := strings.IndexAny(line, "%#"); i >= 0 {
		return line[:i]
	}
	return line
}

// maxHeaderBytes bounds a sample statement's line, each of whose values is parsed by itself.
const maxHeaderBytes = 4096

func parseSample(at place, header, body string) (sampleStatement, error) {
	header = withoutComment(header)
	parts := fragment{at, header}.groups(headerPattern)
	if parts == nil || len(header) > maxHeaderBytes {
		return sampleStatement{}, at.errorf("a sample statement is one line of at most %d bytes, "+
			"such as sample sector(min = 0, max = 1) or sample %s", maxHeaderBytes, Type)
	}
	s := sampleStatement{at: parts[1].at, kind: parts[1].text}
	for _, part := range parts[2].split() {
		a, err := parseArgument(part)
		if err != nil {
			return s, err
		}
		if slices.ContainsFunc(s.arguments, func(other argument) bool { return other.key == a.key }) {
			return s, a.at.errorf("%s is given twice; remove one", a.key)
		}
		s.arguments = append(s.arguments, a)
	}
	at.line++
	if s.kind == Type {
		var err error
		s.body, err = at.parse(body)
		return s, err
	}
	for line := range strings.Lines(body) {
		if strings.TrimSpace(withoutComment(line)) != "" {
			return s, at.errorf(
				"only sample %s takes statements after it; move this one above the first sample statement", Type)
		}
		at.line++
	}
	return s, nil
}

// valueName is the name to which an argument's expression is assigned.
const valueName = "ans"

func parseArgument(f fragment) (argument, error) {
	parts := f.groups(argumentPattern)
	if parts == nil {
		return argument{}, f.at.errorf("expected key = value, as in min = 0")
	}
	a, value := argument{at: parts[1].at, key: parts[1].text}, parts[2]
	entries := []fragment{value}
	switch {
	case value.text == "true" || value.text == "false":
		a.flag, entries = new(value.text == "true"), nil
	case strings.HasPrefix(value.text, "{") && strings.HasSuffix(value.text, "}"):
		a.list, entries = true, value.slice(1, len(value.text)-1).split()
	}
	for _, entry := range entries {
		// The assignment takes the place of the text before the value, so that columns stay right.
		entry.at.column -= len(valueName + "=")
		script, err := entry.at.parse(valueName + "=" + entry.text)
		if err != nil {
			return a, err
		}
		a.values = append(a.values, script)
	}
	return a, nil
}

// evaluate returns the argument as a value of a tree.Document.
func (a argument) evaluate(parameters map[string]matrix.Dense) (any, error) {
	if a.flag != nil {
		return *a.flag, nil
	}
	values := []any{}
	for _, script := range a.values {
		names, err := script.Run(model.New(), parameters)
		if err != nil {
			return nil, err
		}
		r := reader{names: names, start: a.at}
		v := r.constant(valueName, "the value of "+a.key)
		switch {
		case r.err != nil:
			return nil, r.err
		case len(v.Data()) == 1:
			values = append(values, v.At(0, 0))
		default:
			values = append(values, tree.FromMatrix(v))
		}
	}
	if a.list {
		return values, nil
	}
	return values[0], nil
}

// fill reads the statement's arguments into the struct that target points to.
func (s sampleStatement) fill(target any, parameters map[string]matrix.Dense) error {
	table := map[string]any{}
	for _, a := range s.arguments {
		var err error
		table[a.key], err = a.evaluate(parameters)
		if err != nil {
			return err
		}
	}
	doc := tree.New(table)
	doc.Root().Fill(target)
	mistakes := doc.Mistakes()
	if len(mistakes) == 0 {
		return nil
	}
	at, first := s.at, mistakes[0]
	for _, a := range s.arguments {
		if key, _, _ := strings.Cut(first.Key, "."); key == a.key {
			at = a.at
		}
	}
	return at.errorf("%s: %s", first.Key, first.Message)
}
