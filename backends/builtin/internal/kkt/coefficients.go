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
	// outer holds the last rows of Outer: all of them, or those below an identity.
	outer dense.Matrix

	// Coefficient k belongs to variables[k], and its X is entries[start[k]:start[k+1]], in
	// the order of their rows. Coefficients with fewer entries come first.
	variables []int32
	start     []int
	entries   dense.Entries
	// Each non-zero row of an X is a term. Those of coefficient k begin with firstTerm[k],
	// and the entries of term t with termStart[t].
	firstTerm, termStart []int32
}

func (c *coefficients) rank(k int) int { return int(c.firstTerm[k+1] - c.firstTerm[k]) }

// of returns the entries of coefficient k.
func (c *coefficients) of(k int) []dense.Entry { return c.entries.List()[c.start[k]:c.start[k+1]] }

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
			cone, _ := slices.BinarySearchFunc(p.Matrices, int(rows[0])+1, func(c presolve.MatrixCone, row int) int {
				return c.From - row
			})
			count := 1
			cone--
			if cone >= 0 {
				from := int32(p.Matrices[cone].From)
				for to := from + int32(cones.Triangle(p.Semidefinite[cone])); count < len(rows) &&
					from <= rows[count] && rows[count] < to; {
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
		return directCoefficients(side, direct)
	}
	directEntries := 0
	for _, c := range direct {
		directEntries += len(c.index)
	}
	// A product with the factors takes about this long, in units of one sparse entry.
	if len(f.Middle.Index)+f.Inner*f.Inner*(side+blas3Speed)/(4*blas3Speed) >= directEntries+
		side*side*side/(4*blas3Speed) {
		return directCoefficients(side, direct)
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
			columns = append(columns,
				packedColumn{c.variable, index[from:to], f.Middle.Value[from:to], 0, p.Column[c.variable]})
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
	count := len(columns)
	c := &coefficients{
		inner: inner, entries: dense.NewEntries(inner, total), variables: make([]int32, 0, count),
		start:     make([]int, 1, count+1),
		firstTerm: make([]int32, 1, count+1), termStart: make([]int32, 1, min(total, count*inner)+1),
	}
	degree := make([]int, inner)
	var found []dense.Entry
	for _, column := range columns {
		found = column.unpack(found[:0])
		if len(found) > 0 {
			c.add(column.variable, found, degree)
		}
	}
	return c
}

// unpack appends the non-zero entries of one triangle, with the diagonal halved.
func (c packedColumn) unpack(dst []dense.Entry) []dense.Entry {
	row, first := int32(0), c.offset
	for k, i := range c.index {
		for i > first+row {
			row++
			first += row
		}
		e := dense.Entry{Row: row, Col: i - first, Value: c.factor * c.values[k] / math.Sqrt2}
		if e.Col == row {
			e.Value = c.factor * c.values[k] / 2
		}
		if e.Value != 0 {
			dst = append(dst, e)
		}
	}
	return dst
}

// add appends a coefficient. It moves each entry to the busier of its row and its column.
// Degree is zero before and after.
func (c *coefficients) add(variable int32, found []dense.Entry, degree []int) {
	for _, e := range found {
		degree[e.Row]++
		degree[e.Col]++
	}
	for k, e := range found {
		if degree[e.Col] > degree[e.Row] {
			found[k].Row, found[k].Col = e.Col, e.Row
		}
	}
	slices.SortFunc(found, func(a, b dense.Entry) int { return int(a.Row - b.Row) })
	from := len(c.entries.List())
	for k, e := range found {
		degree[e.Row], degree[e.Col] = 0, 0
		if k+1 == len(found) || e.Row != found[k+1].Row {
			c.termStart = append(c.termStart, int32(from+k+1))
		}
	}
	c.entries.Append(found)
	c.variables, c.start = append(c.variables, variable), append(c.start, from+len(found))
	c.firstTerm = append(c.firstTerm, int32(len(c.termStart)-1))
}

// term sets left and right so that the given term adds left·right' + right·left' to U'M_k U.
func (c *coefficients) term(left, right []float64, u *dense.Matrix, term int32) {
	from, to := int(c.termStart[term]), int(c.termStart[term+1])
	copy(left, u.Row(int(c.entries.List()[from].Row)))
	c.entries.Mix(right, u, from, to)
}

// overlap returns the inner product of coefficient k's X with a matrix whose rows are contiguous.
func (c *coefficients) overlap(k int, matrix []float64) float64 {
	sum, inner := 0.0, c.inner
	for _, e := range c.of(k) {
		sum += e.Value * matrix[int(e.Row)*inner+int(e.Col)]
	}
	return sum
}

// scatter adds factor times the entries to a matrix whose rows are contiguous. Inlined, its loop
// would have too few registers.
//
//go:noinline
func scatter(matrix []float64, side int, entries []dense.Entry, factor float64) {
	for _, e := range entries {
		matrix[int(e.Row)*side+int(e.Col)] += e.Value * factor
	}
}
