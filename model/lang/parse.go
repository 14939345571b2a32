package lang

import (
	"maps"
	"slices"
	"strconv"
)

type statementKind uint8

const (
	assignment   statementKind = iota // target = value
	declaration                       // variable name word(args…)
	parameter                         // parameter name, or parameter name = value
	objective                         // word value
	constraint                        // name: strict value
	loop                              // for name = value, body, end
	conditional                       // if value, body, else, otherwise, end
	interruption                      // word: break or continue
	sdpSwitch                         // sdp
	display                           // show value
)

type statement struct {
	span
	kind            statementKind
	name, word      string
	strict          bool
	target, value   *node
	args            []*node
	body, otherwise []*statement
}

var keywords = []string{
	"variable", "parameter", "minimize", "maximize", "minimise", "maximise", "strict",
	"for", "if", "elseif", "else", "end", "break", "continue",
}

// structures gives the least and the most sizes that each kind of variable takes.
var structures = map[string][2]int{
	"scalar": {0, 0}, "vector": {1, 1}, "matrix": {1, 2}, "symmetric": {1, 2}, "diagonal": {1, 2}, "skew": {1, 2},
	"semidefinite": {1, 2},
}

type parser struct {
	*Script
	tokens []token
	next   int
	// inRow is set where spaces separate elements.
	inRow bool
	// These count what encloses the next token.
	depth, calls, loops int
}

func (p *parser) peek() token { return p.tokens[p.next] }

func (p *parser) take() token {
	p.next++
	return p.tokens[p.next-1]
}

func (p *parser) sees(texts ...string) bool { return slices.Contains(texts, p.peek().text) }

func (p *parser) accept(texts ...string) bool {
	if !p.sees(texts...) {
		return false
	}
	p.next++
	return true
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(text)
	}
}

func (p *parser) unexpected(wanted string) {
	t := p.peek()
	found := strconv.Quote(p.excerpt(t.span))
	if t.kind == endOfFile || t.text == "\n" {
		found = "the end of the line; to continue a line, end it with ..."
	}
	p.failf(t.span, "expected %s, but found %s", wanted, found)
}

func (p *parser) name() string {
	if p.peek().kind != nameToken || p.sees(keywords...) {
		p.unexpected("a name")
	}
	return p.take().text
}

func (p *parser) enter() {
	p.depth++
	if p.depth > maxNesting {
		p.failf(p.peek().span, "brackets, signs and blocks nest at most %d deep", maxNesting)
	}
}

func (p *parser) leave() { p.depth-- }

func (p *parser) atSeparator() bool { return p.sees("\n", ";", ",", "", "end", "else", "elseif") }

// block reads statements up to the word that closes the opener, or without one, the whole file.
func (p *parser) block(opener *token) (body []*statement) {
	p.enter()
	defer p.leave()
	for {
		t := p.peek()
		switch {
		case p.accept("\n", ";", ","):
		case t.kind == endOfFile && opener != nil:
			p.failf(opener.span, "this %s has no end", opener.text)
		case t.kind == endOfFile:
			return body
		case p.sees("end", "else", "elseif"):
			if opener == nil {
				p.failf(t.span, "this %s belongs to no if or for", t.text)
			}
			return body
		case t.text == "subject" && p.tokens[p.next+1].text == "to":
			p.next += 2
			p.accept(":")
		default:
			s := p.statement()
			s.span = span{t.from, p.tokens[p.next-1].to}
			body = append(body, s)
			if !p.atSeparator() {
				p.unexpected("an operator or the end of the statement")
			}
		}
	}
}

func (p *parser) statement() *statement {
	t := p.peek()
	switch {
	case p.accept("variable"):
		return p.declaration()
	case p.accept("parameter"):
		return p.parameter(t)
	case p.accept("minimize", "minimise", "maximize", "maximise"):
		return &statement{kind: objective, word: t.text[:len("min")], value: p.expression()}
	case p.accept("for"):
		return p.loop(t)
	case p.accept("if"):
		return p.conditional(t)
	case p.accept("break", "continue"):
		if p.loops == 0 {
			p.failf(t.span, "%s belongs inside a for loop", t.text)
		}
		return &statement{kind: interruption, word: t.text}
	case p.acceptSDP():
		return &statement{kind: sdpSwitch}
	case p.acceptShow():
		return p.display()
	}
	return p.equation()
}

// declaration reads "P symmetric(n)", or with the sizes first, "x(n)" or "P(n, n) symmetric".
func (p *parser) declaration() *statement {
	s := &statement{kind: declaration, name: p.name(), word: "scalar"}
	at := p.peek().span
	if p.sees("(") {
		s.word, s.args = "matrix", p.arguments()
		if len(s.args) == 1 {
			s.word = "vector"
		}
	}
	if t := p.peek(); t.kind == nameToken && !p.atSeparator() {
		if _, known := structures[t.text]; !known {
			p.failf(t.span, "%s is no kind of variable%s",
				t.text, suggest(t.text, slices.Collect(maps.Keys(structures)),
					"; use vector, matrix, symmetric, semidefinite, diagonal or skew, "+
						"and declare one variable per statement"))
		}
		s.word, at = p.take().text, t.span
		if s.args == nil && p.sees("(") {
			s.args = p.arguments()
		}
	}
	if sizes := structures[s.word]; len(s.args) < sizes[0] || len(s.args) > sizes[1] {
		p.failf(at, "wrong number of sizes; write scalar, vector(n), matrix(rows, columns), "+
			"symmetric(n), semidefinite(n), diagonal(n) or skew(n)")
	}
	return s
}

func (p *parser) parameter(keyword token) *statement {
	s := &statement{kind: parameter, name: p.name()}
	if p.depth > 1 {
		p.failf(keyword.span, "declare parameter %s outside any if or for", s.name)
	}
	if slices.ContainsFunc(p.parameters, func(other Parameter) bool { return other.Name == s.name }) {
		p.failf(keyword.span, "parameter %s is declared twice", s.name)
	}
	if len(p.parameters) == maxParameters {
		p.failf(keyword.span, "a file has at most %d parameters", maxParameters)
	}
	if p.accept("=") {
		s.value = p.expression()
	}
	p.parameters = append(p.parameters, Parameter{s.name, s.value == nil})
	return s
}

func (p *parser) loop(keyword token) *statement {
	enclosed := p.accept("(")
	s := &statement{kind: loop, name: p.name()}
	p.expect("=")
	s.value = p.expression()
	if enclosed {
		p.expect(")")
	}
	p.loops++
	s.body = p.block(&keyword)
	p.loops--
	p.expect("end")
	return s
}

func (p *parser) conditional(keyword token) *statement {
	p.enter()
	defer p.leave()
	s := &statement{span: p.peek().span, kind: conditional, value: p.expression()}
	if p.sees("=") {
		p.failf(p.peek().span, "compare with ==, not =")
	}
	s.body = p.block(&keyword)
	if p.accept("elseif") {
		s.otherwise = []*statement{p.conditional(keyword)}
		return s
	}
	if p.accept("else") {
		s.otherwise = p.block(&keyword)
	}
	p.expect("end")
	return s
}

// equation reads an assignment or a constraint.
func (p *parser) equation() *statement {
	s := &statement{kind: constraint, strict: p.accept("strict")}
	if p.peek().kind == nameToken && p.tokens[p.next+1].text == ":" {
		s.name = p.name()
		p.take()
		s.strict = p.accept("strict") || s.strict
	}
	n := p.expression()
	if t := p.peek(); p.accept("=") {
		if s.strict || s.name != "" || !assignable(n) {
			p.failf(t.span, "= assigns to a name; for an equality constraint, write ==")
		}
		return &statement{kind: assignment, target: n, value: p.expression()}
	}
	if n.kind != compareNode {
		p.notAStatement(n)
	}
	for _, t := range n.operators {
		switch t.text {
		case "<", ">":
			p.failf(t.span, "%[1]s is ambiguous in a constraint; write %[1]s= entry by entry or %[1]s%[1]s for "+
				"semidefinite, and start the line with strict if equality must not hold", t.text)
		case "~=", "!=":
			p.failf(t.span, "%s is not a convex constraint", t.text)
		case "==":
			if s.strict {
				p.failf(t.span, "an equality cannot be strict")
			}
		}
	}
	s.value = n
	if s.name == "" {
		s.name = "line " + strconv.Itoa(p.line(n.span))
	}
	return s
}

func assignable(n *node) bool {
	if n.kind == matrixNode && len(n.args) == 1 {
		return !slices.ContainsFunc(n.args[0].args, func(a *node) bool { return a.kind != nameNode })
	}
	return n.kind == nameNode || n.kind == callNode
}

func (p *parser) notAStatement(n *node) {
	if n.kind == nameNode && !p.atSeparator() || n.kind == callNode && functions[n.text].apply == nil {
		hint := suggest(n.text, slices.Concat(keywords, softKeywords), "")
		p.failf(n.span, "there is no statement %s%s", n.text, hint)
	}
	if !p.atSeparator() {
		p.unexpected("an operator")
	}
	p.failf(n.span, "%s has no effect; assign it with =, or make it a constraint with <<, >>, <=, >= or ==",
		p.excerpt(n.span))
}
