package lang

import (
	"slices"
	"strconv"
)

type nodeKind uint8

const (
	numberNode  nodeKind = iota
	stringNode           // text
	nameNode             // text
	callNode             // text(args…): a function's value, or a part of a matrix
	colonNode            // a whole dimension, as an index
	endNode              // the last index
	unaryNode            // text args[0], or a transpose
	binaryNode           // args[0] text args[1]
	rangeNode            // args[0]:args[1], or with a step between them
	compareNode          // args[0] operators[0] args[1] …
	matrixNode           // [args[0]; args[1]; …]
	rowNode              // [args[0], args[1], …]
)

// node is a part of an expression.
type node struct {
	span
	kind      nodeKind
	height    int32
	text      string
	args      []*node
	operators []token
	number    float64
}

// levels lists the operators between operands, from the loosest to the tightest but for powers.
var levels = [][]string{
	{"||"}, {"&&"}, {"|"}, {"&"},
	{"<<", ">>", "<=", ">=", "==", "<", ">", "~=", "!="},
	{":"}, {"+", "-"}, {"*", "/", `\`, ".*", "./"},
}

const compareLevel, rangeLevel = 4, 5

// join returns a node that reaches from an offset to the last token read.
func (p *parser) join(kind nodeKind, text string, from int, args ...*node) *node {
	n := &node{span: span{from, p.tokens[p.next-1].to}, kind: kind, text: text, args: args}
	for _, a := range args {
		n.height = max(n.height, a.height+1)
	}
	if n.height > maxChain {
		p.failf(n.span, "an expression chains at most %d operators; split it", maxChain)
	}
	return n
}

func (p *parser) expression() *node { return p.binary(0) }

func (p *parser) binary(level int) *node {
	if level == len(levels) {
		return p.signed(p.power)
	}
	from := p.peek().from
	args := []*node{p.binary(level + 1)}
	var operators []token
	for slices.Contains(levels[level], p.peek().text) && !p.signsAnElement() {
		operator := p.take()
		args = append(args, p.binary(level+1))
		switch {
		case level == compareLevel:
			operators = append(operators, operator)
		case level != rangeLevel:
			args = []*node{p.join(binaryNode, operator.text, from, args...)}
		case len(args) == 3:
			args = []*node{p.join(rangeNode, "", from, args...)}
		}
	}
	if len(args) == 1 {
		return args[0]
	}
	if level == rangeLevel {
		return p.join(rangeNode, "", from, args...)
	}
	n := p.join(compareNode, "", from, args...)
	n.operators = operators
	return n
}

// signsAnElement reports whether the next token is like the minus in [1 -2].
func (p *parser) signsAnElement() bool {
	t := p.peek()
	return p.inRow && t.spaced && (t.text == "+" || t.text == "-") && !p.tokens[p.next+1].spaced
}

// signed reads an operand after any number of signs.
func (p *parser) signed(operand func() *node) *node {
	p.enter()
	defer p.leave()
	t := p.peek()
	if !p.accept("-", "+", "~", "!") {
		return operand()
	}
	n := p.signed(operand)
	if n.kind == numberNode && t.text == "-" {
		n.from, n.number = t.from, -n.number
		return n
	}
	return p.join(unaryNode, t.text, t.from, n)
}

// power reads powers and transposes, which apply from left to right.
func (p *parser) power() *node {
	from := p.peek().from
	n := p.primary()
	for {
		t := p.peek()
		switch {
		case p.accept("'", ".'"):
			n = p.join(unaryNode, "'", from, n)
		case p.accept("^", ".^"):
			n = p.join(binaryNode, t.text, from, n, p.signed(p.primary))
		default:
			return n
		}
	}
}

func (p *parser) primary() *node {
	t := p.peek()
	switch {
	case t.kind == numberToken:
		p.take()
		n := p.join(numberNode, "", t.from)
		var err error
		n.number, err = strconv.ParseFloat(t.text, 64)
		if err != nil {
			p.failf(t.span, "the number %s is too large", p.excerpt(t.span))
		}
		return n
	case t.kind == stringToken:
		p.take()
		return p.join(stringNode, t.text[1:len(t.text)-1], t.from)
	case p.calls > 0 && p.accept("end"):
		return p.join(endNode, "", t.from)
	case t.kind == nameToken && !slices.Contains(keywords, t.text):
		p.take()
		if p.peek().text == "(" && (!p.inRow || !p.peek().spaced) {
			return p.join(callNode, t.text, t.from, p.arguments()...)
		}
		return p.join(nameNode, t.text, t.from)
	case p.accept("("):
		defer p.setInRow(p.setInRow(false))
		n := p.expression()
		p.expect(")")
		return n
	case p.accept("["):
		return p.matrix(t.from)
	}
	p.unexpected("a number, a name or a matrix")
	return nil
}

// setInRow returns the earlier setting.
func (p *parser) setInRow(inRow bool) bool {
	inRow, p.inRow = p.inRow, inRow
	return inRow
}

// arguments reads a list in parentheses.
func (p *parser) arguments() (args []*node) {
	defer p.setInRow(p.setInRow(false))
	p.expect("(")
	p.calls++
	for !p.accept(")") {
		if len(args) > 0 && !p.accept(",") {
			p.unexpected("a comma or )")
		}
		if from := p.peek().from; p.accept(":") {
			args = append(args, p.join(colonNode, "", from))
		} else {
			args = append(args, p.expression())
		}
	}
	p.calls--
	return args
}

// matrix reads what follows an opening bracket.
func (p *parser) matrix(from int) *node {
	defer p.setInRow(p.setInRow(true))
	var rows []*node
	for !p.accept("]") {
		if p.accept(";", "\n") {
			continue
		}
		start := p.peek().from
		var row []*node
		for separated := true; !p.sees(";", "\n", "]"); separated = p.accept(",") || p.peek().spaced {
			if !separated {
				p.unexpected("an operator, a space or a comma")
			}
			row = append(row, p.expression())
		}
		rows = append(rows, p.join(rowNode, "", start, row...))
	}
	return p.join(matrixNode, "", from, rows...)
}
