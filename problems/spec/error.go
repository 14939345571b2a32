package spec

import (
	"fmt"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// maxShown is the number of further mistakes that an Error's text lists.
const maxShown = 9

// Error is a mistake in a problem. Every error from this package is an *Error.
type Error struct {
	// File is empty for a problem that comes from JSON or from Go.
	File string
	// Key is a dotted path such as "constraint.2.max", or empty if no key is to blame.
	Key string
	// Line counts from 1, and is zero where unknown.
	Line int
	// Message says what is wrong and what to do about it.
	Message string
	// More lists the further mistakes found in the same problem.
	More []*Error

	cause error
}

// Error returns a line of the form "file:line: key: message" for each mistake.
func (e *Error) Error() string {
	var text strings.Builder
	switch {
	case e.File != "" && e.Line > 0:
		fmt.Fprintf(&text, "%s:%d: ", e.File, e.Line)
	case e.File != "":
		fmt.Fprintf(&text, "%s: ", e.File)
	case e.Line > 0:
		fmt.Fprintf(&text, "line %d: ", e.Line)
	}
	if e.Key != "" {
		text.WriteString(e.Key + ": ")
	}
	text.WriteString(e.Message)
	for _, other := range e.More[:min(len(e.More), maxShown)] {
		text.WriteString("\n" + other.Error())
	}
	if len(e.More) > maxShown {
		text.WriteString("\nfurther mistakes are not shown")
	}
	return text.String()
}

// Unwrap returns the operating system's error if the file could not be read, and else nil.
func (e *Error) Unwrap() error { return e.cause }

// mistakesOf returns the document's mistakes as one *Error, or nil if it has none.
func mistakesOf(doc *tree.Document, file string) error {
	var all []*Error
	for _, m := range doc.Mistakes() {
		all = append(all, &Error{File: file, Key: m.Key, Line: m.Line, Message: m.Message})
	}
	if len(all) == 0 {
		return nil
	}
	all[0].More = all[1:]
	return all[0]
}
