package lang

// softKeywords start a statement only where they cannot be the name of a matrix, so files may use them as names.
var softKeywords = []string{"sdp", "show"}

// acceptSDP passes the word sdp if it stands alone.
func (p *parser) acceptSDP() bool {
	start := p.next
	if p.accept("sdp") && p.atSeparator() {
		return true
	}
	p.next = start
	return false
}

// acceptShow passes the word show, unless it is a label or starts an assignment or a constraint.
func (p *parser) acceptShow() bool {
	start := p.next
	if !p.accept("show") {
		return false
	}
	shows := p.peek().kind != symbolToken || p.sees("[", "~", "!") || p.atSeparator()
	if p.sees("(", "-", "+") {
		p.next = start
		shows = p.expression().kind != compareNode && !p.sees("=")
	}
	p.next = start
	return shows && p.accept("show")
}

func (p *parser) display() *statement {
	if p.atSeparator() {
		p.failf(p.tokens[p.next-1].span, "show needs an expression, as in show Y/Q")
	}
	from := p.peek().from
	s := &statement{kind: display, value: p.expression()}
	if p.sees("=") {
		p.failf(p.peek().span, "show takes an expression and assigns nothing; for K = Y/Q, write show Y/Q")
	}
	s.name = p.text[from:p.tokens[p.next-1].to]
	return s
}
