package conicfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	objectiveRow   = -1
	constantColumn = -1
)

// domain is a set that a run of affine expressions must lie in.
type domain uint8

const (
	free domain = iota
	zero
	nonNegative
	nonPositive
	secondOrder
	rotated // 2uv ≥ ‖w‖², u ≥ 0, v ≥ 0
	semidefinite
)

func (d domain) kind() conic.Kind {
	switch d {
	case zero:
		return conic.Zero
	case secondOrder, rotated:
		return conic.SecondOrder
	case semidefinite:
		return conic.Semidefinite
	}
	return conic.NonNegative
}

// span is a run of rows, or of variables, in one domain.
type span struct {
	domain domain
	size   int // a matrix's side, or else the length
	first  int
}

func (s span) length() int64 {
	n := int64(s.size)
	if s.domain == semidefinite {
		return n * (n + 1) / 2
	}
	return n
}

// packed returns the place of a matrix span's entry (i, j), and the factor that it takes there.
func (s span) packed(i, j int) (index int, factor float64) {
	if i == j {
		return s.first + conic.TriangleIndex(i, j), 1
	}
	return s.first + conic.TriangleIndex(i, j), math.Sqrt2
}

// layout is a sequence of spans with a limit on their total length.
type layout struct {
	spans []span
	total int
	limit int
	noun  string
}

func rowLayout() layout      { return layout{limit: maxRows, noun: "constraint rows"} }
func variableLayout() layout { return layout{limit: maxVariables, noun: "variables"} }

func (l *layout) add(s *scanner, d domain, size int) {
	next := span{domain: d, size: size, first: l.total}
	if total := int64(l.total) + next.length(); total > int64(l.limit) {
		s.failf("a cone of size %d brings the problem to %d %s, over the limit of %d", size, total, l.noun, l.limit)
		return
	}
	l.spans = append(l.spans, next)
	l.total += int(next.length())
}

// coefficient is one term of an affine expression, with the line that gave it.
type coefficient struct {
	row, col, line int32
	value          float64
}

// builder collects an affine objective, and affine rows that must lie in their domains.
type builder struct {
	*scanner
	rows         layout
	variables    int
	maximize     bool
	coefficients []coefficient
}

func (b *builder) add(row, col int, value float64) {
	if len(b.coefficients) == maxEntries {
		b.failf("the problem exceeds the limit of %d entries", maxEntries)
	}
	if math.IsInf(value, 0) {
		b.failf("the value is too large: it overflows when scaled by √2")
	}
	if b.err == nil {
		b.coefficients = append(b.coefficients, coefficient{int32(row), int32(col), int32(b.line), value})
	}
}

// sortCoefficients orders the coefficients by column and refuses repeats, which some programs
// add up and others overwrite.
func (b *builder) sortCoefficients() {
	slices.SortFunc(b.coefficients, func(x, y coefficient) int {
		return cmp.Or(int(x.col-y.col), int(x.row-y.row), int(x.line-y.line))
	})
	for k := 1; k < len(b.coefficients) && b.err == nil; k++ {
		if x, y := b.coefficients[k-1], b.coefficients[k]; x.row == y.row && x.col == y.col {
			b.line = int(y.line)
			b.failf("this entry repeats the one on line %d; give each once, and only one of (i, j) and (j, i)", x.line)
		}
	}
}

// cones returns the cones of the rows that are not free, and each span's first row in them.
func (b *builder) cones() (cones []conic.Cone, starts []int, rows int) {
	for _, s := range b.rows.spans {
		starts = append(starts, rows)
		if s.domain == free || s.size == 0 {
			continue
		}
		rows += int(s.length())
		kind, last := s.domain.kind(), len(cones)-1
		if last >= 0 && cones[last].Kind == kind && (kind == conic.Zero || kind == conic.NonNegative) {
			cones[last].Size += s.size
		} else {
			cones = append(cones, conic.Cone{Kind: kind, Size: s.size})
		}
	}
	return cones, starts, rows
}

// problem returns the standard form, or the first error met in reading.
func (b *builder) problem() (*conic.Problem, error) {
	if b.err == nil {
		b.sortCoefficients()
	}
	if b.err != nil {
		return nil, b.err
	}
	cones, starts, rows := b.cones()
	p := &conic.Problem{Q: make([]float64, b.variables), B: make([]float64, rows), Cones: cones, Maximize: b.maximize}
	entries := make([]conic.Entry, 0, len(b.coefficients))
	put := func(row int, col int32, value float64) {
		if col == constantColumn {
			p.B[row] += value
		} else {
			entries = append(entries, conic.Entry{Row: row, Col: int(col), Value: -value})
		}
	}
	for _, c := range b.coefficients {
		if c.value == 0 {
			continue
		}
		if c.row == objectiveRow {
			setObjective(p, c)
			continue
		}
		spans := b.rows.spans
		k := sort.Search(len(spans), func(k int) bool { return spans[k].first > int(c.row) }) - 1
		d, i := spans[k].domain, int(c.row)-spans[k].first
		switch {
		case d == free:
		case d == nonPositive:
			put(starts[k]+i, c.col, -c.value)
		case d == rotated && i < 2: // (u, v) becomes (u+v, u−v)/√2
			put(starts[k], c.col, c.value/math.Sqrt2)
			put(starts[k]+1, c.col, float64(1-2*i)*c.value/math.Sqrt2)
		default:
			put(starts[k]+i, c.col, c.value)
		}
	}
	p.A = conic.NewSparse(rows, b.variables, entries)
	if err := p.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", b.name, err)
	}
	return p, nil
}

func setObjective(p *conic.Problem, c coefficient) {
	if p.Maximize {
		c.value = -c.value
	}
	if c.col == constantColumn {
		p.Offset = c.value
	} else {
		p.Q[c.col] = c.value
	}
}
