package model

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// congruenceBand holds the rows of a semidefinite constraint that has factors. It computes each
// column of A straight from them, so the dense product is never expanded term by term.
type congruenceBand struct {
	conic.Factors
	side         int
	outer, fixed *expansion
	middle       entryBand
	constant     []float64 // of the packed middle
	everyRow     []int     // of the packed middle

	// support has a bit set, of the given number of words, for each row of Outer: the entries
	// that can be other than zero. pattern has one for each row of the product.
	support, pattern []uint64
	words            int

	stack    *stack
	firstRow int
	// spans says where in A the band's part of each column lies.
	spans            []struct{ from, to int }
	finiteColumns    bool
	combined, packed []float64 // scratch: a combination of Outer's rows, and one product
}

func newCongruenceBand(x *expander, f factors, unknowns int) *congruenceBand {
	inner, side := f.outer.rows, f.outer.cols
	c := &congruenceBand{
		side: side, words: (side + 63) / 64,
		outer: x.expand(f.outer), fixed: x.expand(pack(f.fixed)),
		middle: entryBand{expansion: x.expand(pack(f.middle))},
		spans:  make([]struct{ from, to int }, unknowns), combined: make([]float64, side),
		packed: make([]float64, side*(side+1)/2),
	}
	middle := newStack(unknowns, &c.middle)
	c.Factors = conic.Factors{Inner: inner, Outer: make([]float64, inner*side), Middle: middle.a}
	c.constant, c.everyRow = middle.b, make([]int, len(middle.b))
	for k := range c.everyRow {
		c.everyRow[k] = k
	}
	c.support, c.pattern = make([]uint64, inner*c.words), make([]uint64, side*c.words)
	for a := range inner {
		for i := range side {
			if _, present := c.outer.number(a, i); present {
				c.support[a*c.words+i/64] |= 1 << (i % 64)
			}
		}
	}
	return c
}

// untriangle is the inverse of conic.TriangleIndex, with i ≤ j.
func untriangle(k int) (i, j int) {
	j = int((math.Sqrt(float64(8*k+1)) - 1) / 2)
	return k - j*(j+1)/2, j
}

// findPattern sets pattern to the lower triangle of a product whose packed middle has entries
// in the given rows, and returns its number of entries.
func (c *congruenceBand) findPattern(rows []int) int {
	clear(c.pattern)
	for _, k := range rows {
		a, b := untriangle(k)
		c.cross(a, b)
		c.cross(b, a)
	}
	entries := 0
	for i := range c.side {
		row := c.pattern[i*c.words:][:c.words]
		row[i/64] &= math.MaxUint64 >> (63 - i%64)
		clear(row[i/64+1:])
		for _, word := range row {
			entries += bits.OnesCount64(word)
		}
	}
	return entries
}

// cross adds to pattern that of the outer product of rows a and b of Outer.
func (c *congruenceBand) cross(a, b int) {
	columns := c.support[b*c.words:][:c.words]
	for w, word := range c.support[a*c.words:][:c.words] {
		for ; word != 0; word &= word - 1 {
			row := c.pattern[(64*w+bits.TrailingZeros64(word))*c.words:]
			for k, set := range columns {
				row[k] |= set
			}
		}
	}
}

func (c *congruenceBand) count(entries []int) int {
	for j := range entries {
		if rows, _ := c.Middle.Column(j); len(rows) > 0 {
			c.spans[j].to = c.findPattern(rows)
			entries[j] += c.spans[j].to
		}
	}
	return len(c.packed)
}

func (c *congruenceBand) place(s *stack, firstRow int, next []int) {
	c.stack, c.firstRow = s, firstRow
	for j, from := range next {
		next[j] += c.spans[j].to
		c.spans[j].from, c.spans[j].to = from, next[j]
		c.listRows(s.a.Index[from:next[j]], j)
	}
	c.write(true)
}

// listRows fills index with the rows of the band's entries in column j.
func (c *congruenceBand) listRows(index []int, j int) {
	if len(index) == 0 || len(index) == len(c.packed) {
		for k := range index {
			index[k] = c.firstRow + k
		}
		return
	}
	rows, _ := c.Middle.Column(j)
	c.findPattern(rows)
	index = index[:0]
	for i := range c.side {
		for w, word := range c.pattern[i*c.words:][:c.words] {
			for first := c.firstRow + i*(i+1)/2 + 64*w; word != 0; word &= word - 1 {
				index = append(index, first+bits.TrailingZeros64(word))
			}
		}
	}
}

func (c *congruenceBand) refresh() {
	c.middle.refresh()
	c.write(c.outer.node.hasParameters || c.middle.node.liveCoefficients)
}

// write computes the band's part of b, and if asked, of A.
func (c *congruenceBand) write(columns bool) {
	for k := range c.Outer {
		c.Outer[k], _ = c.outer.number(0, k)
	}
	b := c.stack.b[c.firstRow:][:len(c.packed)]
	c.multiply(b, c.everyRow, c.constant)
	for k := range b {
		fixed, _ := c.fixed.number(k, 0)
		b[k] += fixed
	}
	if !columns {
		return
	}
	c.finiteColumns = true
	for j, span := range c.spans {
		rows, values := c.Middle.Column(j)
		column := c.stack.a.Value[span.from:span.to]
		if len(column) == len(c.packed) {
			c.multiply(column, rows, values)
		} else if len(column) > 0 {
			c.multiply(c.packed, rows, values)
			for k, row := range c.stack.a.Index[span.from:span.to] {
				column[k] = c.packed[row-c.firstRow]
			}
		}
		c.finiteColumns = c.finiteColumns && finite(column...)
	}
}

// multiply sets dst to Outer'·M·Outer, where M has the given entries. Both are packed.
// The entries of each column b of M's triangle combine rows of Outer into one vector w,
// which adds w'·o + o'·w to the product, where o is row b of Outer.
func (c *congruenceBand) multiply(dst []float64, rows []int, values []float64) {
	clear(dst)
	for k := 0; k < len(rows); {
		if values[k] == 0 {
			k++
			continue
		}
		_, b := untriangle(rows[k])
		first, w, o := b*(b+1)/2, c.combined, c.Outer[b*c.side:][:c.side]
		clear(w)
		for ; k < len(rows) && rows[k] <= first+b; k++ {
			a, weight := rows[k]-first, values[k]
			if a == b {
				weight *= math.Sqrt2 / 2
			}
			if weight != 0 {
				floats.AddScaled(w, weight, c.Outer[a*c.side:][:c.side])
			}
		}
		addSymmetricProduct(dst, w, o)
	}
	// Every entry now has the factor √2, which the diagonal must not.
	for i := range c.side {
		dst[conic.TriangleIndex(i, i)] *= math.Sqrt2 / 2
	}
}

// addSymmetricProduct adds the triangle of u'·v + v'·u, for two row vectors, to dst.
func addSymmetricProduct(dst, u, v []float64) {
	for j := range u {
		column := dst[j*(j+1)/2:][:j+1]
		if v[j] != 0 {
			floats.AddScaled(column, v[j], u[:j+1])
		}
		if u[j] != 0 {
			floats.AddScaled(column, u[j], v[:j+1])
		}
	}
}

func (c *congruenceBand) finite() bool {
	return c.finiteColumns && c.middle.finite() && finite(c.Outer...) &&
		finite(c.stack.b[c.firstRow:][:len(c.packed)]...)
}
