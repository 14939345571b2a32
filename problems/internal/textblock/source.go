// Package textblock turns a file in the text syntax into a multiplier.
//
// The file's first part runs at each ρ, and defines the filter, M and X. Any number of sample
// statements follow, which say what the block's Δ's are.
package textblock

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/model/lang"
)

// Type is the type of a text block in a problem file, and of a Δ that is written as text.
const Type = "custom"

// reserved lists the names that a parameter cannot have.
var reserved = []string{"type", "file", "source", "rho"}

// File is a parsed block whose parameters have no values yet.
type File struct {
	name, source string
	main         *lang.Script
	samples      []sampleStatement
}

// place is a position in a block's file.
type place struct {
	file         string
	line, column int
}

func (p place) String() string { return fmt.Sprintf("%s:%d:%d", p.file, p.line, p.column) }

func (p place) errorf(format string, args ...any) error {
	return &lang.Error{File: p.file, Line: p.line, Column: p.column, Message: fmt.Sprintf(format, args...)}
}

// after returns the place that follows text, which starts at p and has no line break.
func (p place) after(text string) place {
	p.column += utf8.RuneCountInString(text)
	return p
}

// parse parses text that starts at p, so that errors point into the whole file.
func (p place) parse(text string) (*lang.Script, error) {
	return lang.Parse(p.file, []byte(strings.Repeat("\n", p.line-1)+strings.Repeat(" ", p.column-1)+text))
}

// maxSamples bounds the sample statements of a file.
const maxSamples = 100

// samplePattern matches a line that begins a sample statement, and not one that uses a matrix named sample.
var samplePattern = regexp.MustCompile(`(?m)^[ \t]*sample([ \t]+[A-Za-z].*|[ \t]*([%#].*)?)$`)

// Parse reads a block. The name appears in errors.
func Parse(name, source string) (*File, error) {
	f := &File{name: name, source: source}
	source = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(source)
	starts := samplePattern.FindAllStringIndex(source, maxSamples+1)
	end := func(k int) int {
		if k < len(starts) {
			return starts[k][0]
		}
		return len(source)
	}
	var err error
	f.main, err = (place{name, 1, 1}).parse(source[:end(0)])
	if err != nil {
		return nil, err
	}
	for _, p := range f.Parameters() {
		if slices.Contains(reserved, p.Name) {
			return nil,
				fmt.Errorf("%s: a parameter cannot be named %s, which has another meaning; rename it", name, p.Name)
		}
	}
	for k, start := range starts {
		at := place{name, 1 + strings.Count(source[:start[0]], "\n"), 1}
		if k == maxSamples {
			return nil, at.errorf("a block may have at most %d sample statements; merge some", maxSamples)
		}
		s, err := parseSample(at, source[start[0]:start[1]], source[min(start[1]+1, end(k+1)):end(k+1)])
		if err != nil {
			return nil, err
		}
		f.samples = append(f.samples, s)
	}
	return f, nil
}

// Parameters lists the block's parameters.
func (f *File) Parameters() []lang.Parameter { return f.main.Parameters() }
