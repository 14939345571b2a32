// Package sparse factors sparse quasi-definite matrices as L D L' without pivoting, so that
// the ordering, the pattern of L and the place of every update are all worked out once.
//
// Columns of L with like patterns form blocks. Narrow blocks, which make up the banded
// matrices of predictive control, run on unrolled kernels; wide ones run on package dense.
package sparse

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// LDL is the factorisation of a matrix with a fixed pattern. It allocates nothing after
// Analyze, beyond the pooled scratch of package dense, and serves one goroutine at a time.
type LDL struct {
	order  []int32   // the matrix's row at each position of the elimination
	signs  []float64 // of the pivots, by position
	place  []int32   // in values, of each entry of the matrix
	blocks []block
	owner  []int32 // the block of each position
	rows   []int32
	plan   []int32
	flops  float64

	values  []float64
	inverse []float64 // of the pivots

	eps, delta  float64
	regularised int
	broken      bool // a pivot was not finite

	work, gathered  []float64 // for Solve
	scaled, product []float64 // for Factor
}

// block is a run of columns of L. Its values are a (width+below)×width matrix stored by rows:
// the unit triangle on the diagonal, and then the rows below it.
type block struct {
	first, width, below int32
	// rows, values and plan are where the block's parts start in the slices of those names.
	rows, values, plan int32
}

func (f *LDL) rowsOf(b *block) []int32 { return f.rows[b.rows : b.rows+b.below] }

func (f *LDL) valuesOf(b *block) []float64 {
	return f.values[b.values : b.values+(b.width+b.below)*b.width]
}

// tabulated reports whether the block's plan lists the target of each product of two of its
// rows. That is the fastest plan, but it grows with the square of the height.
func (b *block) tabulated() bool { return b.width <= maxNarrow && b.below <= 24+16*b.width }

// Analyze prepares to factor symmetric matrices whose upper triangle has upper's pattern.
// signs[i], +1 or −1, is the sign that row i's pivot should have. It keeps neither argument,
// and does not read upper.Value.
//
// If L would take more than 2³¹ entries, Flops is +Inf and Factor always fails.
func Analyze(upper *conic.Sparse, signs []int8) *LDL {
	g, n := newGraph(upper), upper.Cols
	order := fillReducingOrder(g)
	parent, below := g.eliminationTree(order)
	f := &LDL{signs: make([]float64, n), inverse: make([]float64, n), work: make([]float64, n)}
	for _, count := range below {
		f.flops += float64(count) * (float64(count) + 2)
	}
	var widths []int32
	f.order, widths = partition(parent, below)
	for k, j := range f.order {
		f.order[k] = order[j]
		f.signs[k] = float64(signs[order[j]])
	}
	position := invert(f.order)
	f.findPatterns(g, position, widths)
	if !f.allocate() {
		return &LDL{flops: math.Inf(1)}
	}
	f.planUpdates()
	f.placeEntries(upper, position)
	return f
}

// Flops returns the number of multiplications and additions that Factor needs, not counting
// those on stored zeros.
func (f *LDL) Flops() float64 { return f.flops }

// findPatterns makes the blocks. The rows below each are those of the matrix and those of its
// children, which are the blocks whose first row below lies in it.
func (f *LDL) findPatterns(g graph, position, widths []int32) {
	f.blocks, f.owner = make([]block, len(widths)), make([]int32, 0, len(g))
	for k, width := range widths {
		f.blocks[k] = block{first: int32(len(f.owner)), width: width}
		for range width {
			f.owner = append(f.owner, int32(k))
		}
	}
	seen, child, sibling := nones(len(g)), nones(len(widths)), nones(len(widths))
	for k := range int32(len(widths)) {
		b := &f.blocks[k]
		b.rows = int32(len(f.rows))
		add := func(i int32) {
			if i >= b.first+b.width && seen[i] != k {
				seen[i] = k
				f.rows = append(f.rows, i)
			}
		}
		for c := child[k]; c != none; c = sibling[c] {
			for _, i := range f.rowsOf(&f.blocks[c]) {
				add(i)
			}
		}
		for _, node := range f.order[b.first : b.first+b.width] {
			for _, neighbour := range g[node] {
				add(position[neighbour])
			}
		}
		b.below = int32(len(f.rows)) - b.rows
		if rows := f.rowsOf(b); len(rows) > 0 {
			slices.Sort(rows)
			parent := f.owner[rows[0]]
			sibling[k], child[parent] = child[parent], k
		}
	}
}

// allocate lays out the values and plans. It reports whether 32-bit indices reach them all.
func (f *LDL) allocate() bool {
	var values, plan int64
	var tallest, panel, product int
	for k := range f.blocks {
		b := &f.blocks[k]
		b.values, b.plan = int32(values), int32(plan)
		values += int64(b.width+b.below) * int64(b.width)
		tallest, panel = max(tallest, int(b.below)), max(panel, int(b.width+b.below)*int(b.width))
		if b.tabulated() {
			plan += int64(b.below * (b.below + 1) / 2)
			continue
		}
		product = max(product, int(b.below)*min(int(b.below), maxWidth))
		for rows := f.rowsOf(b); len(rows) > 0; {
			plan += int64(len(rows))
			_, count := f.target(rows)
			rows = rows[count:]
		}
	}
	if max(values, plan) > math.MaxInt32 {
		return false
	}
	f.values, f.plan = make([]float64, values), make([]int32, plan)
	f.gathered, f.scaled, f.product = make([]float64, tallest), make([]float64, panel), make([]float64, product)
	return true
}

// target returns the block that has column rows[0], and how many of rows are columns of it.
func (f *LDL) target(rows []int32) (t *block, count int) {
	t = &f.blocks[f.owner[rows[0]]]
	for count < len(rows) && rows[count] < t.first+t.width {
		count++
	}
	return t, count
}

// planUpdates records where each block's updates go. A tabulated plan has the place of entry
// (rows[i], rows[j]) for each j, from last to first, and each i ≥ j. Any other has, for each
// target in turn, the place where each of the remaining rows starts in it.
func (f *LDL) planUpdates() {
	var starts []int32
	for k := range f.blocks {
		b := &f.blocks[k]
		plan := f.plan[b.plan:]
		for rows := f.rowsOf(b); len(rows) > 0; {
			t, count := f.target(rows)
			starts = starts[:0]
			at := 0
			for _, i := range rows {
				at = f.locate(t, i, at)
				starts = append(starts, t.values+int32(at)*t.width)
			}
			if b.tabulated() {
				for j, column := range rows[:count] {
					left := len(rows) - j
					places := plan[left*(left-1)/2:]
					for i, start := range starts[j:] {
						places[i] = start + column - t.first
					}
				}
			} else {
				plan = plan[copy(plan, starts):]
			}
			rows = rows[count:]
		}
	}
}

// locate returns which row of block t's values holds row i of L. It first tries the one after from.
func (f *LDL) locate(t *block, i int32, from int) int {
	if i < t.first+t.width {
		return int(i - t.first)
	}
	rows, skip := f.rowsOf(t), max(0, from+1-int(t.width))
	if skip < len(rows) && rows[skip] == i {
		return int(t.width) + skip
	}
	at, _ := slices.BinarySearch(rows, i)
	return int(t.width) + at
}

func (f *LDL) placeEntries(upper *conic.Sparse, position []int32) {
	f.place = make([]int32, 0, len(upper.Index))
	for j := range upper.Cols {
		for _, i := range upper.Index[upper.Start[j]:upper.Start[j+1]] {
			row, column := max(position[i], position[j]), min(position[i], position[j])
			t := &f.blocks[f.owner[column]]
			f.place = append(f.place, t.values+int32(f.locate(t, row, 0))*t.width+column-t.first)
		}
	}
}
