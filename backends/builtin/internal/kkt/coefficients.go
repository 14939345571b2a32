package kkt

import (
	"cmp"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
)

// coefficients holds the matrices of one semidefinite cone as Outer' M_k Outer, for sparse M_k.
//
// Each M_k is stored as X + X', where X has as few non-zero rows as a greedy search finds.
// Their number is the coefficient's rank: a product with M_k costs that many outer products,
// so that a full row and column cost no more than a single entry.
type coefficients struct {
	inner int
	outer dense.Matrix // inner × side, or without rows for the identity

	// Coefficient k belongs to variables[k], and its X is entries[start[k]:start[k+1]], in
	// the order of their rows. Coefficients with fewer entries come first.
	variables []int32
	start     []int
	ranks     []int
	entries   []entry
}

// entry is an element of X, and the variable that X belongs to.
type entry struct {
	row, col, variable int32
	value              float64
}

// packedColumn is a variable's coefficient: the packed rows index − offset, times factor.
type packedColumn struct {
	variable int32
	index    []int32
	values   []float64
	offset   int32
	factor   float64
}

// coneColumns returns the parts of A's columns that lie in each semidefinite cone.
func coneColumns(p *presolve.Program) [][]packedColumn {
	out := make([][]packedColumn, len(p.Matrices))
	for j := range p.Q {
		rows, values := p.A.Column(j)
		for len(rows) > 0 {
			cone, _ := slices.BinarySearchFunc(p.Matrices, int(rows[0])+1, func(c presolve.MatrixCone, row int) int { return c.From - row })
			count := 1
			if cone--; cone >= 0 {
				from := int32(p.Matrices[cone].From)
				for to := from + int32(cones.Triangle(p.Semidefinite[cone])); count < len(rows) && from <= rows[count] && rows[count] < to; {
					count++
				}
				out[cone] = append(out[cone], packedColumn{int32(j), rows[:count], values[:count], from, 1})
			}
			rows, values = rows[count:], values[count:]
		}
	}
	return out
}

// coneCoefficients returns the cheaper description of a cone: by its Factors or by its columns of A.
func coneCoefficients(p *presolve.Program, cone presolve.MatrixCone, direct []packedColumn) *coefficients {
	side, f := len(cone.Diagonal), cone.Factors
	if f == nil || f.Inner == 0 {
		return newCoefficients(side, direct)
	}
	directEntries := 0
	for _, c := range direct {
		directEntries += len(c.index)
	}
	// A product with the factors takes about this long, in units of one sparse entry.
	if len(f.Middle.Index)+f.Inner*f.Inner*(side+blas3Speed)/(4*blas3Speed) >= directEntries+side*side*side/(4*blas3Speed) {
		return newCoefficients(side, direct)
	}
	index := make([]int32, len(f.Middle.Index))
	for k, i := range f.Middle.Index {
		index[k] = int32(i)
	}
	columns := make([]packedColumn, 0, len(direct))
	for _, c := range direct {
		// Where the factors cancel exactly, A knows better than their round-off.
		if slices.ContainsFunc(c.values, func(v float64) bool { return v != 0 }) {
			from, to := f.Middle.Start[c.variable], f.Middle.Start[c.variable+1]
			columns = append(columns, packedColumn{c.variable, index[from:to], f.Middle.Value[from:to], 0, p.Column[c.variable]})
		}
	}
	c := newCoefficients(f.Inner, columns)
	c.outer = dense.New(f.Inner, side)
	for k, v := range f.Outer {
		c.outer.Data[k] = v * cone.Diagonal[k%side]
	}
	return c
}

func newCoefficients(inner int, columns []packedColumn) *coefficients {
	slices.SortStableFunc(columns, func(a, b packedColumn) int { return cmp.Compare(len(a.index), len(b.index)) })
	total := 0
	for _, column := range columns {
		total += len(column.index)
	}
	c := &coefficients{inner: inner, start: []int{0}, entries: make([]entry, 0, total)}
	degree := make([]int, inner)
	var found []entry
	for _, column := range columns {
		if found = column.unpack(found[:0]); len(found) > 0 {
			c.add(found, degree)
		}
	}
	return c
}

// unpack appends the non-zero entries of one triangle, with the diagonal halved.
func (c packedColumn) unpack(dst []entry) []entry {
	row, first := int32(0), c.offset
	for k, i := range c.index {
		for i > first+row {
			row++
			first += row
		}
		e := entry{row, i - first, c.variable, c.factor * c.values[k] / math.Sqrt2}
		if e.col == row {
			e.value = c.factor * c.values[k] / 2
		}
		if e.value != 0 {
			dst = append(dst, e)
		}
	}
	return dst
}

// add appends a coefficient. It moves each entry to the busier of its row and its column.
// Degree is zero before and after.
func (c *coefficients) add(found []entry, degree []int) {
	for _, e := range found {
		degree[e.row]++
		degree[e.col]++
	}
	for k, e := range found {
		if degree[e.col] > degree[e.row] {
			found[k].row, found[k].col = e.col, e.row
		}
	}
	slices.SortFunc(found, func(a, b entry) int { return int(a.row - b.row) })
	rank := 0
	for k, e := range found {
		degree[e.row], degree[e.col] = 0, 0
		if k == 0 || e.row != found[k-1].row {
			rank++
		}
	}
	c.entries = append(c.entries, found...)
	c.variables, c.start, c.ranks = append(c.variables, found[0].variable), append(c.start, len(c.entries)), append(c.ranks, rank)
}

// split sets left and right, with a row per unit of coefficient k's rank, so that
// U'M_k U = left'right + right'left.
func (c *coefficients) split(left, right, u dense.Matrix, k int) {
	right.Zero()
	at, row := -1, int32(-1)
	for _, e := range c.entries[c.start[k]:c.start[k+1]] {
		if e.row != row {
			at, row = at+1, e.row
			copy(left.Row(at), u.Row(int(row)))
		}
		dense.Axpy(e.value, u.Row(int(e.col)), right.Row(at))
	}
}
