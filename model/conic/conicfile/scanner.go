package conicfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// scanner splits text into lines and fields. It keeps the first error, after which it
// yields no more lines and only zeros.
type scanner struct {
	name      string
	lines     *bufio.Scanner
	line      int
	rest      []byte // of the current line
	err       error
	separator [256]bool
	// comment holds the characters that start a comment where a field could.
	comment [256]bool
	// onComment, if set, sees each line that holds only a comment.
	onComment func(text []byte)
}

func newScanner(r io.Reader, name, separators, comments string) *scanner {
	s := &scanner{name: name}
	for _, c := range []byte(" \t\r\v\f" + separators) {
		s.separator[c] = true
	}
	for _, c := range []byte(comments) {
		s.comment[c] = true
	}
	text, err := newSource(r)
	if err != nil {
		s.failf("%w", err)
		return s
	}
	s.lines = bufio.NewScanner(text)
	s.lines.Buffer(make([]byte, 1<<14), maxLineBytes)
	return s
}

// failf records an error at the current line, unless there is one already.
func (s *scanner) failf(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("%s:%d: %w", s.name, max(1, s.line), fmt.Errorf(format, args...))
	}
	s.rest = nil
}

// nextLine moves to the next line that has a field, and reports whether there is one.
func (s *scanner) nextLine() bool {
	for s.err == nil {
		more := s.lines.Scan()
		if err := s.lines.Err(); err != nil {
			s.line++
			if errors.Is(err, bufio.ErrTooLong) {
				s.failf("the line exceeds the limit of %d bytes", maxLineBytes)
			}
			s.failf("cannot read on: %w", err)
		}
		if !more || s.err != nil {
			break
		}
		s.rest = s.lines.Bytes()
		s.line++
		if s.line == 1 {
			s.rest = bytes.TrimPrefix(s.rest, []byte("\ufeff"))
		}
		if s.hasField() {
			return true
		}
		if len(s.rest) > 0 && s.onComment != nil {
			s.onComment(s.rest)
		}
	}
	s.rest = nil
	return false
}

// needLine is nextLine where the file must not end.
func (s *scanner) needLine(what string) bool {
	if !s.nextLine() {
		s.failf("the file ends before %s", what)
	}
	return s.err == nil
}

// hasField skips separators and reports whether a field follows on this line.
func (s *scanner) hasField() bool {
	for len(s.rest) > 0 && s.separator[s.rest[0]] {
		s.rest = s.rest[1:]
	}
	return len(s.rest) > 0 && !s.comment[s.rest[0]]
}

// field returns the line's next field, which is valid until the next line is read.
func (s *scanner) field(what string) []byte {
	if !s.hasField() {
		s.failf("the line ends before %s", what)
		return nil
	}
	n := 1
	for n < len(s.rest) && !s.separator[s.rest[n]] && !s.comment[s.rest[n]] {
		n++
	}
	field := s.rest[:n]
	s.rest = s.rest[n:]
	return field
}

// endLine requires that no field is left on the line.
func (s *scanner) endLine() {
	if s.hasField() {
		s.failf("unexpected %.40q at the end of the line", s.field(""))
	}
}

// number reads a finite number, whose exponent may be marked with Fortran's D.
func (s *scanner) number(what string) float64 {
	field := s.field(what)
	value, err := strconv.ParseFloat(string(field), 64)
	if err != nil {
		value, err = strconv.ParseFloat(strings.Replace(strings.ToLower(string(field)), "d", "e", 1), 64)
	}
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		s.failf("%s must be a finite number, not %.40q", what, field)
		return 0
	}
	return value
}

// integer reads a whole number from low to high.
func (s *scanner) integer(what string, low, high int) int {
	field := s.field(what)
	value, err := strconv.Atoi(string(field))
	if err == nil && low <= value && value <= high {
		return value
	}
	x, err := strconv.ParseFloat(string(field), 64)
	switch {
	case err != nil || x != math.Trunc(x):
		s.failf("%s must be a whole number, not %.40q", what, field)
	case high < low:
		s.failf("%s is %.40s, but none is declared", what, field)
	case x < float64(low) || x > float64(high):
		s.failf("%s is %.40s, outside the limits %d to %d", what, field, low, high)
	default:
		return int(x)
	}
	return 0
}
