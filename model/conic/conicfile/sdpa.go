package conicfile

import (
	"bytes"
	"io"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Comments that Write puts before the header, for what the format cannot say.
const (
	// offsetComment is followed by a number to add to c'x.
	offsetComment = "*IQCMPC OFFSET"
	// negateComment asks for the objective, offset included, to be reported with the other sign.
	negateComment = "*IQCMPC NEGATE"
)

// readSDPA reads a problem in the sparse SDPA format: minimise c'x subject to Σ xᵢFᵢ − F₀
// being positive semidefinite. Errors call the stream name.
//
// Each block becomes a semidefinite cone, or non-negative rows if its size is negative. An entry
// may lie in either triangle, but not in both. Braces, parentheses and commas count as spaces,
// and ", *, # and = start comments. The *INTEGER and *RANK1 extensions are refused.
func readSDPA(r io.Reader, name string) (*conic.Problem, error) {
	p := sdpaParser{builder: builder{scanner: newScanner(r, name, "{}(),", `"*#=`), rows: rowLayout()}}
	p.onComment = p.extension
	p.variables = p.count("the number of variables (mDIM)", maxVariables)
	p.list(p.count("the number of blocks (nBLOCK)", maxRows), "block sizes", func(int) {
		if size := p.integer("a block's size", -maxRows, maxRows); size < 0 {
			p.rows.add(p.scanner, nonNegative, -size)
		} else {
			p.rows.add(p.scanner, semidefinite, size)
		}
	})
	p.list(p.variables, "objective coefficients", func(j int) {
		p.add(objectiveRow, j, p.number("an objective coefficient"))
	})
	for p.nextLine() {
		p.entry()
	}
	problem, err := p.problem()
	if err == nil {
		problem.Maximize = p.negate
	}
	return problem, err
}

type sdpaParser struct {
	builder
	negate bool
}

// extension heeds Write's comments, and stops at those that mixed-integer solvers read as constraints.
func (p *sdpaParser) extension(comment []byte) {
	if rest, found := bytes.CutPrefix(comment, []byte(offsetComment)); found {
		p.rest = rest
		p.add(objectiveRow, constantColumn, p.number("the objective's offset"))
		return
	}
	switch string(bytes.TrimRight(comment, "* \t\r")) {
	case negateComment:
		p.negate = true
	case "*INTEGER":
		p.failf("integer variables (*INTEGER) are not supported; remove the section to solve the relaxation")
	case "*RANK1":
		p.failf("rank constraints (*RANK1) are not supported; remove the section to solve the relaxation")
	}
}

// count reads a header line, in which anything may follow the number.
func (p *sdpaParser) count(what string, limit int) int {
	p.needLine(what)
	return p.integer(what, 0, limit)
}

// list reads count items, which start on a new line and may take several.
func (p *sdpaParser) list(count int, what string, item func(k int)) {
	p.rest = nil
	for k := 0; k < count && p.err == nil; k++ {
		if !p.hasField() && !p.nextLine() {
			p.failf("the file ends after %d of the %d %s", k, count, what)
		}
		item(k)
	}
	if p.numberFollows() {
		p.failf("this line takes the %s past the %d declared", what, count)
	}
}

// numberFollows tells surplus data from a remark at the end of a line.
func (p *sdpaParser) numberFollows() bool {
	return p.hasField() && strings.IndexByte("0123456789+-.", p.rest[0]) >= 0
}

func (p *sdpaParser) entry() {
	matrix := p.integer("the matrix number", 0, p.variables)
	number := p.integer("the block number", 1, len(p.rows.spans))
	if p.err != nil {
		return
	}
	block := p.rows.spans[number-1]
	i, j := p.integer("the row", 1, block.size)-1, p.integer("the column", 1, block.size)-1
	value := p.number("the value")
	if p.numberFollows() {
		p.failf("an entry has five numbers (matrix, block, row, column, value), but this line has more")
	}
	col := matrix - 1
	if matrix == 0 {
		col, value = constantColumn, -value
	}
	switch {
	case block.domain == semidefinite:
		row, factor := block.packed(i, j)
		p.add(row, col, factor*value)
	case i == j:
		p.add(block.first+i, col, value)
	case value != 0:
		p.failf("entry (%d, %d) lies off the diagonal of block %d, whose negative size makes it diagonal",
			i+1, j+1, number)
	}
}
