// Package lang reads the text form of the modelling language: MATLAB's notation for matrices,
// with statements that declare variables, constraints and an objective.
//
// Parse reads a file once. Script.Run then states it in a model, with the same calls that a Go
// program would make, and Script.Solve runs, compiles and solves it.
package lang

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// Error is a mistake at a place in a file. Lines and columns count from one, columns in characters.
type Error struct {
	File         string
	Line, Column int
	Message      string
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Message)
}

// Parameter is a constant that a script takes from its caller.
type Parameter struct {
	Name string
	// Required is set if the parameter has no default.
	Required bool
}

// Script is a parsed file. It is immutable, and safe for concurrent use.
type Script struct {
	file, text string
	lineStarts []int
	body       []*statement
	parameters []Parameter
	budget     float64 // the work that a run may do
}

// Parse reads the source, which it does not keep. The name stands for it in messages.
// Its error is an *Error.
func Parse(name string, source []byte) (_ *Script, err error) {
	s, err := newScript(name, source)
	if err != nil {
		return nil, err
	}
	defer catch(&err)
	p := parser{Script: s, tokens: s.scan()}
	s.body = p.block(nil)
	return s, nil
}

// newScript returns a script that has its text, and no statements yet.
func newScript(name string, source []byte) (*Script, error) {
	if len(source) > MaxSourceBytes {
		return nil, &Error{name, 1, 1, fmt.Sprintf("the file is longer than %d MiB", MaxSourceBytes>>20)}
	}
	text, _ := plaintext.Decode(source)
	text = strings.Map(plaintext.ASCII, text)
	s := &Script{file: name, text: text, lineStarts: []int{0}, budget: maxWork}
	for i := range len(text) {
		if text[i] == '\n' {
			s.lineStarts = append(s.lineStarts, i+1)
		}
	}
	return s, nil
}

// Parameters lists the script's parameters in order.
func (s *Script) Parameters() []Parameter { return slices.Clone(s.parameters) }

// Run states the script in m, which may be a Scope or Interior view. Given sets parameters, and
// its other names are predefined constants; Run does not change their entries.
//
// Its error is an *Error, after which m is of no further use. A few mistakes, such as an
// asymmetric LMI, only show when m is compiled: see Bindings.Locate.
func (s *Script) Run(m *model.Model, given map[string]matrix.Dense) (_ *Bindings, err error) {
	r := &runner{Script: s, model: m, given: given, left: s.budget, Bindings: &Bindings{
		script: s, names: map[string]binding{}, constraints: map[string]stated{},
	}}
	for name, v := range given {
		if !slices.ContainsFunc(s.parameters, func(p Parameter) bool { return p.Name == name }) {
			r.names[name] = binding{value: constant(v)}
		}
	}
	defer catch(&err)
	r.block(s.body)
	r.spare = r.left
	return r.Bindings, nil
}

// span is a range of bytes in a script's text.
type span struct{ from, to int }

func (s *Script) line(at span) int {
	line, _ := slices.BinarySearch(s.lineStarts, at.from+1)
	return line
}

func (s *Script) errorAt(at span, message string) *Error {
	line := s.line(at)
	return &Error{s.file, line, 1 + utf8.RuneCountInString(s.text[s.lineStarts[line-1]:at.from]), message}
}

// failf abandons the parse or the run, which catch then ends with the error.
func (s *Script) failf(at span, format string, args ...any) {
	panic(s.errorAt(at, fmt.Sprintf(format, args...)))
}

func catch(err *error) {
	cause := recover()
	if cause == nil {
		return
	}
	if e, ok := cause.(error); ok && errors.As(e, new(*Error)) {
		*err = e
		return
	}
	panic(cause)
}

// excerpt returns the text of a span on one line, cut short if it is long.
func (s *Script) excerpt(at span) string {
	const longest = 48
	text := s.text[at.from:at.to]
	if len(text) > longest {
		text = text[:longest] + "…"
	}
	return strings.Join(strings.Fields(strings.ToValidUTF8(text, "")), " ")
}
