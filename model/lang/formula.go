package lang

import (
	"math"
	"slices"
)

// Formula is a scalar expression as it was written. It is exported only for this module's problem files.
type Formula struct {
	// Operator is one of + - * / ^, or the name of a function. A minus with one argument negates it.
	// Without an operator, the formula is Name, or else Number.
	Operator, Name string
	Number         float64
	Args           []*Formula
	// Text is the source, cut short if it is long.
	Text string
}

// ParseMatrix reads a matrix of formulas, row by row. Its brackets are optional, and it may be multiplied
// or divided by a formula. Its error is an *Error. It is exported only for this module's problem files.
func ParseMatrix(text string) (rows [][]*Formula, err error) {
	s, err := newScript("", []byte(text))
	if err != nil {
		return nil, err
	}
	defer catch(&err)
	tokens := s.scan()
	end := tokens[len(tokens)-1]
	p := parser{Script: s, tokens: slices.Insert(tokens, len(tokens)-1, token{end.span, "]", symbolToken, false})}
	return s.formulas(p.matrix(0)), nil
}

// Elementary returns the function of one number that has the given name, or nil. It is exported only
// for this module's problem files.
func Elementary(name string) func(float64) float64 {
	if name == "abs" {
		return math.Abs
	}
	return elementary[name]
}

func entriesOf(rows [][]*Formula) int {
	if len(rows) == 0 {
		return 0
	}
	return len(rows) * len(rows[0])
}

func isScalar(rows [][]*Formula) bool { return entriesOf(rows) == 1 }

// formulas returns the entries of the matrix that n stands for.
func (s *Script) formulas(n *node) (rows [][]*Formula) {
	text := s.excerpt(n.span)
	switch {
	case n.kind == numberNode || n.kind == nameNode:
		return [][]*Formula{{{Name: n.text, Number: n.number, Text: text}}}
	case n.kind == matrixNode && len(n.args) == 1 && len(n.args[0].args) == 1:
		return s.formulas(n.args[0].args[0])
	case n.kind == matrixNode:
		for i, row := range n.args {
			if want := len(n.args[0].args); len(row.args) != want {
				s.failf(row.span, "row %d has length %d, but row 1 has length %d; rows must be equally long",
					i+1, len(row.args), want)
			}
			rows = append(rows, s.scalars(row.args))
		}
		return rows
	case n.kind == unaryNode && n.text == "+":
		return s.formulas(n.args[0])
	case n.kind == unaryNode && n.text == "-":
		return eachFormula(s.formulas(n.args[0]), func(f *Formula) *Formula {
			return &Formula{Operator: "-", Args: []*Formula{f}, Text: text}
		})
	case n.kind == binaryNode && (n.text == "*" || n.text == "/"):
		return s.scaledFormulas(n, text)
	case n.kind == callNode || n.kind == binaryNode && (n.text == "+" || n.text == "-" || n.text == "^"):
		return [][]*Formula{{{Operator: n.text, Args: s.scalars(n.args), Text: text}}}
	}
	s.failf(n.span, "%s is no formula; use numbers, names, + - * / ^ and functions such as sqrt", text)
	return nil
}

func (s *Script) scaledFormulas(n *node, text string) [][]*Formula {
	join := func(a, b *Formula) *Formula { return &Formula{Operator: n.text, Args: []*Formula{a, b}, Text: text} }
	left, right := s.formulas(n.args[0]), s.formulas(n.args[1])
	if (entriesOf(left)+entriesOf(right))*int(n.height) > maxEntries {
		s.failf(n.span, "%s is too large; write out its entries", text)
	}
	if isScalar(right) {
		return eachFormula(left, func(f *Formula) *Formula { return join(f, right[0][0]) })
	}
	if !isScalar(left) || n.text == "/" {
		s.failf(n.span, "%s must multiply or divide by a scalar; write out its entries", text)
	}
	return eachFormula(right, func(f *Formula) *Formula { return join(left[0][0], f) })
}

func (s *Script) scalars(nodes []*node) (all []*Formula) {
	for _, n := range nodes {
		rows := s.formulas(n)
		if !isScalar(rows) {
			s.failf(n.span, "%s must be a scalar here; write out the matrix entry by entry", s.excerpt(n.span))
		}
		all = append(all, rows[0][0])
	}
	return all
}

// eachFormula replaces every entry by its image.
func eachFormula(rows [][]*Formula, image func(*Formula) *Formula) [][]*Formula {
	for _, row := range rows {
		for j, f := range row {
			row[j] = image(f)
		}
	}
	return rows
}
