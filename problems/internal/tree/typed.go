package tree

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/iqcmpc/iqcmpc/model/plaintext"
)

// straighten returns TOML for text as people type it or copy it from a document, with the same
// lines. It leaves comments and the content of strings alone, and so any TOML that is valid.
func straighten(text string) string {
	var out, code strings.Builder
	flush := func() {
		out.WriteString(assignedWord.ReplaceAllStringFunc(code.String(), strings.ToLower))
		code.Reset()
	}
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		plain := plaintext.ASCII(r)
		switch {
		case r == '#':
			comment, _, _ := strings.Cut(text, "\n")
			flush()
			out.WriteString(comment)
			size = len(comment)
		case plain == '"' || plain == '\'':
			var literal string
			literal, size = straightString(text, plain)
			flush()
			out.WriteString(literal)
		case plain >= 0:
			code.WriteRune(plain)
		}
		text = text[size:]
	}
	flush()
	return out.String()
}

// straightString returns the string at the start of text within plain quotation marks of the
// given kind, and its length in text.
func straightString(text string, quote rune) (literal string, length int) {
	first, size := utf8.DecodeRuneInString(text)
	if first == quote {
		length = quotedLength(text)
		if length > 1 && rune(text[length-1]) == quote {
			return text[:length], length
		}
	}
	isQuote := func(r rune) bool { return plaintext.ASCII(r) == quote }
	rest := strings.TrimLeftFunc(text, isQuote)
	marks := 3
	if utf8.RuneCountInString(text[:len(text)-len(rest)]) < marks {
		marks, rest = 1, text[size:]
	}
	end := strings.IndexFunc(rest, func(r rune) bool { return isQuote(r) || marks == 1 && r == '\n' })
	if end < 0 {
		end = len(rest)
	}
	after := strings.TrimLeftFunc(rest[end:], isQuote)
	closing := strings.Map(plaintext.ASCII, rest[end:len(rest)-len(after)])
	return strings.Repeat(string(quote), marks) + rest[:end] + closing, len(text) - len(after)
}

// assignedWord matches a value that is one word, such as True, where a key's value begins.
var assignedWord = regexp.MustCompile(`(?i)=[ \t]*(true|false|[-+]?(inf|nan))\b`)

// decimalComma matches an assignment of one number with a decimal comma.
var decimalComma = regexp.MustCompile(`^[^=]*=\s*[-+]?\d+,\d`)

// barePoint matches a number that begins or ends with its point.
var barePoint = regexp.MustCompile(`[=\[,]\s*[-+]?(\.\d|\d+\.(\D|$))`)

// syntaxHint returns the remedy for a line that is not valid TOML, or nothing.
func syntaxHint(line, message string) string {
	line = strings.TrimSpace(line)
	code, _, _ := strings.Cut(line, "#")
	switch {
	case strings.Contains(line, "\x00"):
		return "; the file is not text, so save it as UTF-8"
	case decimalComma.MatchString(code):
		return "; in " + Quote(line) + ", write a decimal point in place of the comma"
	case strings.Contains(code, `\`):
		return `; write a path with / between its folders`
	case barePoint.MatchString(code):
		return "; write a digit on both sides of a decimal point, as in 0.5"
	case strings.Contains(message, "array terminator"):
		return `; separate entries by commas, or put a MATLAB-style matrix in quotes, as in "[0 1; -1 -1]"`
	case strings.HasPrefix(line, "%"):
		return "; begin a comment with #"
	case strings.Contains(message, "expected value"):
		return "; put text and the names of files in quotation marks"
	}
	return ""
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}
