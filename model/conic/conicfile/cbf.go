package conicfile

import (
	"io"
	"strings"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

const latestCBFVersion = 4

// readCBF reads a problem in the Conic Benchmark Format, versions 1 to 4, with the cones F, L+,
// L-, L=, Q and QR and with matrix variables and constraints. Errors call the stream name.
// Integer variables, and exponential and power cones, are refused. CHANGE ends the problem, as the
// format prescribes for a reader that takes no sequences.
//
// The variables are those of VAR and then those of PSDVAR, each matrix packed like a
// semidefinite cone. The rows are those of CON and PSDCON in the file's order, and then the
// variables' own cones. Free rows are dropped, and rotated cones become second-order cones.
func readCBF(r io.Reader, name string) (*conic.Problem, error) {
	p := cbfParser{
		builder: builder{scanner: newScanner(r, name, "", "#"), rows: rowLayout()},
		columns: variableLayout(),
		seen:    map[string]bool{},
	}
	for p.nextLine() {
		// What follows CHANGE is still scanned, so that a gzip stream reaches its checksum.
		if !p.seen["CHANGE"] {
			p.section(string(p.field("a keyword")))
		}
	}
	for _, keyword := range []string{"VER", "OBJSENSE"} {
		if !p.seen[keyword] {
			p.failf("the file has no %s section", keyword)
		}
	}
	p.closeStructure()
	p.constrainVariables()
	return p.problem()
}

type cbfParser struct {
	builder
	columns layout
	seen    map[string]bool
	// closed is set once coefficients have begun, and the structure can no longer change.
	closed bool

	scalarVariables, scalarRows span
	matrixVariables, matrixRows []span
}

func (p *cbfParser) section(keyword string) {
	switch {
	case len(p.seen) == 0 && keyword != "VER":
		p.failf("a CBF file starts with VER, not %.40q", keyword)
	case p.seen[keyword]:
		p.failf("a second %s section; each may appear once", keyword)
	}
	p.seen[keyword] = true
	switch keyword {
	case "VER":
		p.count("the version", 1, latestCBFVersion)
	case "OBJSENSE":
		p.objectiveSense()
	case "VAR", "CON", "PSDVAR", "PSDCON":
		p.structure(keyword)
	case "INT":
		if p.count("the number of integer variables", 0, maxVariables) > 0 {
			p.failf("integer variables (INT) are not supported; remove the section to solve the relaxation")
		}
	case "POWCONES", "POW*CONES":
		p.failf("power cones (%s) are not supported", keyword)
	case "CHANGE":
		// It has no content of its own.
	case "OBJBCOORD":
		p.advance("the objective's constant")
		p.add(objectiveRow, constantColumn, p.number("the objective's constant"))
	default:
		p.coordinates(keyword)
	}
	p.endLine()
}

// advance ends the current line and requires another.
func (p *cbfParser) advance(what string) bool {
	p.endLine()
	return p.needLine(what)
}

// count reads the number that starts the next line.
func (p *cbfParser) count(what string, low, high int) int {
	p.advance(what)
	return p.integer(what, low, high)
}

func (p *cbfParser) objectiveSense() {
	p.advance("MIN or MAX")
	sense := string(p.field("MIN or MAX"))
	p.maximize = strings.EqualFold(sense, "MAX")
	if !p.maximize && !strings.EqualFold(sense, "MIN") {
		p.failf("OBJSENSE must be MIN or MAX, not %.40q", sense)
	}
}

func (p *cbfParser) structure(keyword string) {
	if p.closed {
		p.failf("%s must come before the coefficients", keyword)
	}
	switch keyword {
	case "VAR":
		p.scalarVariables = p.scalars(&p.columns)
	case "CON":
		p.scalarRows = p.scalars(&p.rows)
	case "PSDVAR":
		p.matrices(&p.columns)
	case "PSDCON":
		p.matrixRows = p.matrices(&p.rows)
	}
}

// scalars reads a list of cones into l and returns the span of them all.
func (p *cbfParser) scalars(l *layout) span {
	all := span{first: l.total, size: p.count("the number of "+l.noun, 0, l.limit)}
	for k := p.integer("the number of cones", 0, l.limit); k > 0 && p.advance("the last cone"); k-- {
		d, least := p.domain()
		l.add(p.scanner, d, p.integer("the cone's size", least, l.limit))
	}
	if got := l.total - all.first; got != all.size {
		p.failf("the cones take %d %s, but the section declares %d", got, l.noun, all.size)
	}
	return all
}

// domain reads a cone's name and returns its domain and least size.
func (p *cbfParser) domain() (d domain, least int) {
	name := p.field("the cone's name")
	switch string(name) {
	case "F":
		return free, 0
	case "L=":
		return zero, 0
	case "L+":
		return nonNegative, 0
	case "L-":
		return nonPositive, 0
	case "Q":
		return secondOrder, 1
	case "QR":
		return rotated, 2
	}
	p.failf("the cone %.40q is not supported; only F, L+, L-, L=, Q and QR are, beside PSDVAR and PSDCON", name)
	return free, 0
}

// matrices reads a list of sides into l and returns their spans, which alias l's.
func (p *cbfParser) matrices(l *layout) []span {
	before := len(l.spans)
	for k := p.count("the number of matrices", 0, l.limit); k > 0 && p.err == nil; k-- {
		l.add(p.scanner, semidefinite, p.count("a matrix's side", 0, l.limit))
	}
	return l.spans[before:]
}

// closeStructure numbers the variables, scalars first, whatever order they were declared in.
func (p *cbfParser) closeStructure() {
	if p.closed {
		return
	}
	p.closed, p.variables = true, p.columns.total
	scalars, matrices := 0, p.scalarVariables.size
	for k := range p.columns.spans {
		s := &p.columns.spans[k]
		if s.domain == semidefinite {
			s.first, matrices = matrices, matrices+int(s.length())
			p.matrixVariables = append(p.matrixVariables, *s)
		} else {
			s.first, scalars = scalars, scalars+s.size
		}
	}
	p.scalarVariables.first = 0
}

// constrainVariables adds the rows that keep each variable in its cone.
func (p *cbfParser) constrainVariables() {
	for _, s := range p.columns.spans {
		if s.domain == free {
			continue
		}
		first := p.rows.total
		p.rows.add(p.scanner, s.domain, s.size)
		for i := 0; i < int(s.length()) && p.err == nil; i++ {
			p.add(first+i, s.first+i, 1)
		}
	}
}
