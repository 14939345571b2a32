package kkt

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/sparse"
)

// maxEliminated is the largest number of variables that an inequality or a second-order cone
// may involve and still be eliminated ahead of the factorisation, which makes a clique of them.
const maxEliminated = 24

// sparseBuilder lays out a Sparse. Until finish, the slots that it stores are tickets of the pattern.
type sparseBuilder struct {
	*Sparse
	pattern
	rows  [][]element
	signs []int8
}

// NewSparse analyses the structure of a program without semidefinite cones. Call Load once
// the program has its numbers, and whenever they change.
func NewSparse(p *presolve.Program, k *cones.Product) *Sparse {
	n, m := len(p.Q), len(p.B)
	b := sparseBuilder{
		Sparse: &Sparse{
			p: p, cones: k, weight: make([]float64, m), scaled: make([]float64, m), unscaled: make([]float64, m),
		},
		rows: leadingRows(&p.A, m),
	}
	for range n {
		b.addNode(1)
	}
	for j := range n {
		rows, _ := p.P.Column(j)
		for _, i := range rows {
			b.quadratic = append(b.quadratic, b.add(i, int32(j)))
		}
	}
	for i := range p.Linear() {
		if i < p.Zero || len(b.rows[i]) > maxEliminated {
			b.keepRow(i)
		} else {
			b.eliminateRow(i)
		}
	}
	b.keptLinear = len(b.keptRows)
	var support []int32
	for index, cone := range k.SecondOrder.Cones {
		from, to := p.Linear()+cone.From, p.Linear()+cone.To
		support = columnsOf(support[:0], b.rows[from:to])
		if len(support) > maxEliminated {
			b.keepCone(index, from, to)
		} else {
			b.eliminateCone(from, to, support)
		}
	}
	b.finish()
	return b.Sparse
}

// columnsOf appends the columns that have an entry in any of the rows, in order.
func columnsOf(dst []int32, rows [][]element) []int32 {
	for _, row := range rows {
		for _, e := range row {
			dst = append(dst, e.column)
		}
	}
	slices.Sort(dst)
	return slices.Compact(dst)
}

func (b *sparseBuilder) addNode(sign int8) int32 {
	node := int32(len(b.signs))
	b.signs = append(b.signs, sign)
	b.diagonal = append(b.diagonal, b.add(node, node))
	return node
}

func (b *sparseBuilder) keepRow(i int) {
	node := b.addNode(-1)
	b.keptRows = append(b.keptRows, keptRow{row: int32(i), node: node})
	for _, e := range b.rows[i] {
		b.copies = append(b.copies, copied{slot: b.add(e.column, node), at: e.at})
	}
}

func (b *sparseBuilder) eliminateRow(i int) {
	for k, e := range b.rows[i] {
		for _, f := range b.rows[i][:k+1] {
			b.rowTerms = append(b.rowTerms, rowTerm{slot: b.add(e.column, f.column), row: int32(i)})
			b.rowFactors = append(b.rowFactors, [2]int32{e.at, f.at})
		}
	}
}

func (b *sparseBuilder) keepCone(index, from, to int) {
	c := keptCone{index: index, node: len(b.signs)}
	for i := from; i < to; i++ {
		b.keepRow(i)
	}
	grow, shrink := b.addNode(1), b.addNode(-1)
	for i := range to - from {
		c.slots = append(c.slots, b.add(int32(c.node+i), grow), b.add(int32(c.node+i), shrink))
	}
	b.keptCones = append(b.keptCones, c)
}

func (b *sparseBuilder) eliminateCone(from, to int, support []int32) {
	first := int32(len(b.axes))
	b.axes = append(b.axes, make([]float64, len(support))...)
	for i := from; i < to; i++ {
		b.eliminateRow(i)
		for _, e := range b.rows[i] {
			position, _ := slices.BinarySearch(support, e.column)
			b.axisTerms = append(b.axisTerms, axisTerm{axis: first + int32(position), row: int32(i), at: e.at})
		}
	}
	for k, column := range support {
		for l, other := range support[:k+1] {
			b.coneTerms = append(b.coneTerms,
				coneTerm{slot: b.add(column, other), left: first + int32(k), right: first + int32(l)})
		}
	}
}

// finish analyses the pattern and exchanges tickets for slots.
func (b *sparseBuilder) finish() {
	upper, slots := b.compile(len(b.signs))
	exchange := func(tickets []int32) {
		for k, t := range tickets {
			tickets[k] = slots[t]
		}
	}
	exchange(b.diagonal)
	exchange(b.quadratic)
	for _, c := range b.keptCones {
		exchange(c.slots)
	}
	for k := range b.copies {
		b.copies[k].slot = slots[b.copies[k].slot]
	}
	for k := range b.rowTerms {
		b.rowTerms[k].slot = slots[b.rowTerms[k].slot]
	}
	for k := range b.coneTerms {
		b.coneTerms[k].slot = slots[b.coneTerms[k].slot]
	}
	b.ldl = sparse.Analyze(&upper, b.signs)
	b.values, b.fixed, b.nodes = upper.Value, make([]float64, len(upper.Value)), make([]float64, len(b.signs))
}
