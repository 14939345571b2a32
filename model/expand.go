package model

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// expansion lists the terms of each entry of a node, row by row. A term in slot 0 is the
// entry's constant, and one in slot j+1 is the coefficient of unknown j.
//
// Which terms are listed, and their order, never depends on a parameter's value. Expanding
// again therefore only rewrites numbers, and does not allocate.
type expansion struct {
	node  *node
	args  []*expansion
	start []int
	slot  []int32
	value []float64
}

// terms returns the terms of entry (i, j).
func (e *expansion) terms(i, j int) ([]int32, []float64) {
	k := i*e.node.cols + j
	return e.slot[e.start[k]:e.start[k+1]], e.value[e.start[k]:e.start[k+1]]
}

// number returns entry (i, j) of a node without variables, and whether it can be other than zero.
func (e *expansion) number(i, j int) (float64, bool) {
	k := i*e.node.cols + j
	if e.start[k] == e.start[k+1] {
		return 0, false
	}
	return e.value[e.start[k]], true
}

// setNumbers makes e the expansion of a constant.
func (x *expander) setNumbers(e *expansion, m matrix.Dense) {
	e.value = x.values.take(len(m.Data()))[:0]
	for k, v := range m.Data() {
		if v != 0 {
			e.value = append(e.value, v)
		}
		e.start[k+1] = len(e.value)
	}
	e.slot = x.slots.take(len(e.value))
}

// expander turns nodes into expansions, each once.
type expander struct {
	// constants works out the nodes that are plain numbers. If it is absolute, then so is the
	// expander: each coefficient is the size that it would have if nothing cancelled.
	constants *evaluator
	done      map[*node]*expansion
	// live lists the expansions that depend on parameters, arguments first.
	live []*expansion

	// sum and touched accumulate one entry's terms by slot.
	sum     []float64
	seen    []bool
	touched []int32

	storage
}

// storage is where expansions take their memory from.
type storage struct {
	expansions slab[expansion]
	args       slab[*expansion]
	starts     slab[int]
	slots      slab[int32]
	values     slab[float64]
	// An expansion is drafted here, since its number of terms is not known in advance.
	draftSlots  []int32
	draftValues []float64
}

// newExpander returns an expander with room for about the given number of constraints.
func newExpander(unknowns, constraints int, constants *evaluator) *expander {
	const nodesEach = 12
	return &expander{
		constants: constants, done: make(map[*node]*expansion, nodesEach*constraints),
		sum: make([]float64, unknowns+1), seen: make([]bool, unknowns+1),
	}
}

func (x *expander) expand(n *node) *expansion {
	if e := x.done[n]; e != nil {
		return e
	}
	var e *expansion
	if n.hasParameters {
		e = new(expansion)
	} else {
		e = &x.expansions.take(1)[0]
	}
	e.node, e.start = n, x.starts.take(n.rows*n.cols+1)
	x.done[n] = e
	if !n.hasVariables && !n.hasParameters && n.op != opPack {
		x.setNumbers(e, x.constants.value(n))
		return e
	}
	e.args = x.args.take(len(n.args))
	for k, a := range n.args {
		e.args[k] = x.expand(a)
	}
	e.slot, e.value = x.draftSlots, x.draftValues
	x.fill(e)
	x.draftSlots, x.draftValues = e.slot, e.value
	e.slot, e.value = x.slots.clone(e.slot), x.values.clone(e.value)
	if n.hasParameters {
		// What outlives the compilation must not keep the blocks of its neighbours alive.
		e.args = slices.Clone(e.args)
		for k, a := range e.args {
			if !a.node.hasParameters {
				copied := *a
				e.args[k] = &copied
			}
		}
		x.live = append(x.live, e)
	} else {
		e.args = nil
	}
	return e
}

// release frees all that refresh does not need. Nothing can be expanded afterwards.
func (x *expander) release() { x.done, x.constants.values, x.storage = nil, nil, storage{} }

// refresh brings every expansion up to date with the parameters.
func (x *expander) refresh() {
	for _, e := range x.live {
		x.fill(e)
	}
}

func (x *expander) fill(e *expansion) {
	n := e.node
	e.slot, e.value = e.slot[:0], e.value[:0]
	if n.op == opPack {
		x.fillPacked(e)
		return
	}
	for i := range n.rows {
		for j := range n.cols {
			x.collect(e, i, j)
			x.flush(e, i*n.cols+j)
		}
	}
}

func (x *expander) fillPacked(e *expansion) {
	a, k := e.args[0], 0
	for j := range a.node.cols {
		for i := range j {
			x.addEntry(math.Sqrt2/2, a, i, j)
			x.addEntry(math.Sqrt2/2, a, j, i)
			x.flush(e, k)
			k++
		}
		x.addEntry(1, a, j, j)
		x.flush(e, k)
		k++
	}
}

// collect accumulates the terms of entry (i, j).
func (x *expander) collect(e *expansion, i, j int) {
	n := e.node
	switch n.op {
	case opParameter:
		x.add(0, x.constants.number(n.value.At(i, j)))
	case opVariable:
		x.add(int32(n.unknown(i, j)+1), 1)
	case opSum:
		for k, a := range e.args {
			x.addEntry(x.constants.number(n.weights[k]), a, i, j)
		}
	case opProduct:
		for k := range n.args[0].cols {
			x.addProduct(e.args[0], i, k, e.args[1], k, j)
		}
	case opKron:
		b := n.args[1]
		x.addProduct(e.args[0], i/b.rows, j/b.cols, e.args[1], i%b.rows, j%b.cols)
	case opTranspose:
		x.addEntry(1, e.args[0], j, i)
	case opSlice:
		x.addEntry(1, e.args[0], i+n.corners[0].row, j+n.corners[0].col)
	case opBlocks:
		if k := n.blockAt(i, j); k >= 0 {
			x.addEntry(1, e.args[k], i-n.corners[k].row, j-n.corners[k].col)
		}
	case opTrace:
		for k := range n.args[0].rows {
			x.addEntry(1, e.args[0], k, k)
		}
	}
}

// addProduct accumulates a's entry (ai, aj) times b's entry (bi, bj).
func (x *expander) addProduct(a *expansion, ai, aj int, b *expansion, bi, bj int) {
	if a.node.hasVariables {
		a, ai, aj, b, bi, bj = b, bi, bj, a, ai, aj
	}
	if weight, present := a.number(ai, aj); present {
		x.addEntry(weight, b, bi, bj)
	}
}

func (x *expander) addEntry(weight float64, a *expansion, i, j int) {
	slots, values := a.terms(i, j)
	for k, slot := range slots {
		x.add(slot, weight*values[k])
	}
}

func (x *expander) add(slot int32, value float64) {
	if !x.seen[slot] {
		x.seen[slot] = true
		x.touched = append(x.touched, slot)
	}
	x.sum[slot] += value
}

// flush stores the accumulated terms as entry k, and clears the accumulator.
func (x *expander) flush(e *expansion, k int) {
	if len(e.slot)+len(x.touched) > cap(e.slot) {
		// Doubling copies a long list far less often than append would.
		room := len(e.slot) + len(x.touched)
		e.slot, e.value = slices.Grow(e.slot, room), slices.Grow(e.value, room)
	}
	for _, slot := range x.touched {
		if x.sum[slot] != 0 || e.node.hasParameters {
			e.slot, e.value = append(e.slot, slot), append(e.value, x.sum[slot])
		}
		x.sum[slot], x.seen[slot] = 0, false
	}
	x.touched = x.touched[:0]
	e.start[k+1] = len(e.slot)
}
