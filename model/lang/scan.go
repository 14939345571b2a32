package lang

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	symbolToken
	nameToken
	numberToken
	stringToken
)

type token struct {
	span
	text   string
	kind   tokenKind
	spaced bool // white space comes before it
}

// symbols lists each symbol before those that it starts with.
var symbols = strings.Fields(`<< >> <= >= == ~= != && || .* ./ .^ .' + - * / \ ^ ' ( ) [ ] , ; : = < > ~ ! & |`)

type scanner struct {
	*Script
	at     int
	tokens []token
	open   []token // the brackets that are not closed yet
}

// scan splits the text into tokens, whose brackets match. A line break is the symbol "\n".
func (s *Script) scan() []token {
	c := scanner{Script: s}
	for {
		from := c.at
		c.skipSpace()
		t := token{span: span{c.at, c.at}, spaced: c.at > from}
		if c.at == len(s.text) {
			if n := len(c.open); n > 0 {
				s.failf(c.open[n-1].span, "this %s is never closed", c.open[n-1].text)
			}
			return append(c.tokens, t)
		}
		t.kind = c.read(t.spaced)
		t.to, t.text = c.at, s.text[t.from:c.at]
		c.match(t)
		c.tokens = append(c.tokens, t)
	}
}

func (c *scanner) inside(bracket string) bool {
	return len(c.open) > 0 && c.open[len(c.open)-1].text == bracket
}

func (c *scanner) match(t token) {
	switch t.text {
	case "(", "[":
		c.open = append(c.open, t)
	case ")", "]":
		if len(c.open) == 0 {
			c.failf(t.span, "this %s closes nothing", t.text)
		}
		last := c.open[len(c.open)-1]
		if (last.text == "(") != (t.text == ")") {
			c.failf(t.span, "this %s does not match the %s on line %d", t.text, last.text, c.line(last.span))
		}
		c.open = c.open[:len(c.open)-1]
	}
}

// skipSpace passes white space, comments, continuations, and line breaks inside parentheses.
func (c *scanner) skipSpace() {
	for c.at < len(c.text) {
		rest := c.text[c.at:]
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case r == '%' || r == '#':
			c.skipComment()
		case strings.HasPrefix(rest, "..."):
			c.at = min(c.at+len(c.restOfLine())+1, len(c.text))
		case unicode.IsSpace(r) && (r != '\n' || c.inside("(")):
			c.at += size
		default:
			return
		}
	}
}

func (c *scanner) restOfLine() string {
	line, _, _ := strings.Cut(c.text[c.at:], "\n")
	return line
}

// skipComment moves to the end of a comment's last line. The marks of a block stand alone on theirs.
func (c *scanner) skipComment() {
	start := span{c.at, c.at}
	c.at = c.lineStarts[c.line(start)-1]
	for depth := 0; ; c.at++ {
		line := c.restOfLine()
		switch strings.TrimSpace(line) {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		c.at += len(line)
		if depth <= 0 {
			return
		}
		if c.at == len(c.text) {
			c.failf(start, "this block comment is never closed; end it with %%} on a line of its own")
		}
	}
}

// read passes one token.
func (c *scanner) read(spaced bool) tokenKind {
	rest, here := c.text[c.at:], span{c.at, c.at}
	first, _ := utf8.DecodeRuneInString(rest)
	switch {
	case first == '\n':
		c.at++
		return symbolToken
	case isDigit(first) || first == '.' && len(rest) > 1 && isDigit(rune(rest[1])):
		c.readNumber()
		return numberToken
	case inName(first):
		c.skip(inName)
		if utf8.RuneCountInString(c.text[here.from:c.at]) > maxName {
			c.failf(here, "a name has at most %d characters", maxName)
		}
		return nameToken
	case first == '"' || first == '\'' && !c.transposes(spaced):
		length := strings.IndexAny(rest[1:], string(first)+"\n")
		if length < 0 || rest[1+length] == '\n' {
			c.failf(here, "this quotation is never closed; for a transpose, put ' right after the matrix")
		}
		c.at += length + 2
		return stringToken
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(rest, symbol) {
			c.at += len(symbol)
			return symbolToken
		}
	}
	if plain, ok := lookalikes[first]; ok {
		c.failf(here, "unexpected character %q; write %s", first, plain)
	}
	if first == utf8.RuneError || first == 0 {
		c.failf(here, "this is not text; save the file as UTF-8")
	}
	c.failf(here, "unexpected character %q", first)
	return endOfFile
}

var lookalikes = map[rune]string{
	'≤': "<=", '≥': ">=", '⪯': "<<", '⪰': ">>", '×': "*", '·': "*",
	'{': "a matrix in [ ], as there are no cell arrays",
}

// transposes reports whether a quote at this place follows an operand.
func (c *scanner) transposes(spaced bool) bool {
	if len(c.tokens) == 0 || spaced && c.inside("[") {
		return false
	}
	last := c.tokens[len(c.tokens)-1]
	return last.kind != symbolToken || last.text == ")" || last.text == "]" || last.text == "'" || last.text == ".'"
}

func (c *scanner) readNumber() {
	c.skip(isDigit)
	// The point in 1./x belongs to the operator, and those in 1... to the continuation.
	if rest := c.text[c.at:]; strings.HasPrefix(rest, ".") &&
		(len(rest) == 1 || !strings.ContainsAny(rest[1:2], "*/^'") &&
			(!strings.HasPrefix(rest, "...") || strings.HasPrefix(rest, "...."))) {
		c.at++
		c.skip(isDigit)
	}
	if rest := c.text[c.at:]; len(rest) > 1 && (rest[0] == 'e' || rest[0] == 'E') {
		digit := 1
		if len(rest) > 2 && (rest[1] == '+' || rest[1] == '-') {
			digit++
		}
		if isDigit(rune(rest[digit])) {
			c.at += digit
			c.skip(isDigit)
		}
	}
}

func (c *scanner) skip(wanted func(rune) bool) {
	c.at = len(c.text) - len(strings.TrimLeftFunc(c.text[c.at:], wanted))
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func inName(r rune) bool { return r == '_' || isDigit(r) || unicode.IsLetter(r) }
