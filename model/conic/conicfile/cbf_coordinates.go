package conicfile

// operand says what a coordinate's row or column refers to.
type operand uint8

const (
	implied operand = iota // the objective, or the constant term
	scalar
	matrix
)

// coordinateSections gives the row and column operands of each section that lists coefficients.
// An entry has an index for each that is not implied, then (i, j) if one is a matrix, then a value.
var coordinateSections = map[string]struct{ row, col operand }{
	"OBJACOORD": {implied, scalar},
	"OBJFCOORD": {implied, matrix},
	"ACOORD":    {scalar, scalar},
	"BCOORD":    {scalar, implied},
	"FCOORD":    {scalar, matrix},
	"HCOORD":    {matrix, scalar},
	"DCOORD":    {matrix, implied},
}

func (p *cbfParser) coordinates(keyword string) {
	section, known := coordinateSections[keyword]
	if !known {
		p.failf("%.40q is not a CBF keyword; check the count of the section before it", keyword)
		return
	}
	p.closeStructure()
	last := "the last entry of " + keyword
	for k := p.count("the number of entries", 0, maxEntries); k > 0 && p.advance(last); k-- {
		row, col, factor := objectiveRow, constantColumn, 1.0
		var symmetric span
		switch section.row {
		case scalar:
			row = p.scalarRows.first + p.integer("the CON index", 0, p.scalarRows.size-1)
		case matrix:
			symmetric = p.pick("the PSDCON index", p.matrixRows)
		}
		switch section.col {
		case scalar:
			col = p.integer("the VAR index", 0, p.scalarVariables.size-1)
		case matrix:
			col, factor = p.element(p.pick("the PSDVAR index", p.matrixVariables))
		}
		if section.row == matrix {
			row, factor = p.element(symmetric)
		}
		p.add(row, col, factor*p.number("the value"))
	}
}

// pick reads an index into matrices.
func (p *cbfParser) pick(what string, matrices []span) span {
	if k := p.integer(what, 0, len(matrices)-1); p.err == nil {
		return matrices[k]
	}
	return span{}
}

// element reads a position in the matrix s.
func (p *cbfParser) element(s span) (index int, factor float64) {
	return s.packed(p.integer("the matrix row", 0, s.size-1), p.integer("the matrix column", 0, s.size-1))
}
