package lang

import (
	"math"
	"slices"
)

// subscript is a list of positions, from zero, and the shape it was written in.
type subscript struct {
	positions  []int
	rows, cols int
	whole      bool // a colon
}

// reach returns the length that the positions need.
func (s subscript) reach() int {
	if len(s.positions) == 0 {
		return 0
	}
	return slices.Max(s.positions) + 1
}

func (s subscript) contiguous() bool {
	return len(s.positions) > 0 && consecutive(s.positions) == len(s.positions)
}

// subscript works out an index into a dimension of the given length, which it may exceed.
func (r *runner) subscript(n *node, length int) subscript {
	if n.kind == colonNode {
		r.reserve(length, 1)
		s := subscript{make([]int, length), length, 1, true}
		for k := range s.positions {
			s.positions[k] = k
		}
		return s
	}
	outer := r.last
	r.last = length
	v := r.eval(n)
	r.last = outer
	m, s := r.numbers(v, "an index"), subscript{rows: v.rows, cols: v.cols}
	r.reserve(v.rows, v.cols)
	for k := range v.count() {
		x := m.At(k%v.rows, k/v.rows)
		switch {
		case v.logical && x != 0:
			s.positions = append(s.positions, k)
		case v.logical:
		case x < 1 || x > maxEntries || x != math.Round(x):
			r.failf(n.span, "an index is a whole number from 1 to %d, not %v", maxEntries, x)
		default:
			s.positions = append(s.positions, int(x)-1)
		}
	}
	if v.logical && v.rows == 1 {
		s.cols = len(s.positions)
	} else if v.logical {
		s.rows, s.cols = len(s.positions), 1
	}
	return s
}

func (r *runner) requireSubscripts(n *node) {
	if len(n.args) < 1 || len(n.args) > 2 {
		r.fail("%s is a matrix, and takes one index or two, not %d", n.text, len(n.args))
	}
}

// index returns the part of v that n names. It shares no entries with v.
func (r *runner) index(n *node, v *value) *value {
	r.requireSubscripts(n)
	inside := func(k, length int, what string) subscript {
		s := r.subscript(n.args[k], length)
		if s.reach() > length {
			r.failf(n.args[k].span, "%s (%v) has no %s %d", n.text, v, what, s.reach())
		}
		return s
	}
	if len(n.args) == 1 {
		s := inside(0, v.count(), "entry")
		// A vector keeps its own orientation.
		if !s.whole && !v.isScalar() && (v.rows == 1 && s.cols == 1 || v.cols == 1 && s.rows == 1) {
			s.rows, s.cols = s.cols, s.rows
		}
		return r.pick(v, s.positions, s.rows, s.cols)
	}
	down, across := inside(0, v.rows, "row"), inside(1, v.cols, "column")
	if down.contiguous() && across.contiguous() {
		return r.slice(v, down.positions[0], down.reach(), across.positions[0], across.reach())
	}
	return r.gather(v, len(down.positions), len(across.positions), func(i, j int) int {
		return across.positions[j]*v.rows + down.positions[i]
	})
}

// assignPart carries out target(…) = part. The target grows as needed.
func (r *runner) assignPart(target *node, part *value) {
	r.requireSubscripts(target)
	old := r.names[target.text].value
	if old == nil {
		old = &value{}
	}
	var positions []int
	var rows, cols int
	if len(target.args) == 1 {
		positions, rows, cols = r.entryPositions(target, old, part)
	} else {
		positions, rows, cols = r.blockPositions(target, old, part)
	}
	if part.isScalar() {
		part, _ = r.broadcast(part, r.filled(len(positions), 1, 0))
	}
	v := r.padded(old, 0, 0, rows, cols)
	switch {
	case v.varies || part.varies:
		v = r.overlay(v, positions, part)
	default:
		if !r.names[target.text].private {
			v = r.slice(v, 0, rows, 0, cols)
		}
		for k, at := range positions {
			v.numbers.Set(at%rows, at/rows, part.numbers.At(k%part.rows, k/part.rows))
		}
		v.logical = old.logical && part.logical
	}
	r.bind(target.text, v)
	r.names[target.text] = binding{value: v, at: r.at, private: !v.varies && !old.varies && !part.varies}
}

// entryPositions returns what target(k) names, and the shape that the target must grow to.
func (r *runner) entryPositions(target *node, old, part *value) (positions []int, rows, cols int) {
	s := r.subscript(target.args[0], old.count())
	if !part.isScalar() && part.count() != len(s.positions) {
		r.fail("cannot assign a %v matrix to the %d entries of %s", part, len(s.positions), r.excerpt(target.span))
	}
	switch {
	case s.reach() <= old.count():
		return s.positions, old.rows, old.cols
	case old.rows == 1 || old.rows+old.cols == 0:
		return s.positions, 1, s.reach()
	case old.cols != 1:
		r.fail("%s (%v) has no entry %d; give a row and a column to make it grow", target.text, old, s.reach())
	}
	return s.positions, s.reach(), 1
}

// blockPositions is entryPositions for target(i, j).
func (r *runner) blockPositions(target *node, old, part *value) (positions []int, rows, cols int) {
	lengths := [2]int{old.rows, old.cols}
	// In a matrix that does not exist yet, a colon takes its length from the part.
	for k, length := range [2]int{part.rows, part.cols} {
		if old.rows+old.cols == 0 && target.args[k].kind == colonNode {
			lengths[k] = length
			if part.isVector() && target.args[1-k].kind != colonNode {
				lengths[k] = part.count()
			}
		}
	}
	down, across := r.subscript(target.args[0], lengths[0]), r.subscript(target.args[1], lengths[1])
	named := &value{rows: len(down.positions), cols: len(across.positions)}
	if !part.isScalar() && !part.sameShape(named) &&
		(!part.isVector() || !named.isVector() || part.count() != named.count()) {
		r.fail("cannot assign a %v matrix to %s (%v)", part, r.excerpt(target.span), named)
	}
	r.reserve(named.rows, named.cols)
	rows, cols = max(old.rows, down.reach()), max(old.cols, across.reach())
	for _, j := range across.positions {
		for _, i := range down.positions {
			positions = append(positions, j*rows+i)
		}
	}
	return positions, rows, cols
}

// overlay returns v with the entries of part at the given positions.
func (r *runner) overlay(v *value, positions []int, part *value) *value {
	if len(positions) == 0 {
		return v
	}
	// Only the columns that change are taken apart.
	left, right := slices.Min(positions)/v.rows, slices.Max(positions)/v.rows+1
	old := r.vec(r.slice(v, 0, v.rows, left, right))
	sources := r.subscript(&node{kind: colonNode}, old.rows).positions
	for k, at := range positions {
		sources[at-left*v.rows] = old.rows + k
	}
	changed := r.pick(r.stack(below, old, r.vec(part)), sources, v.rows, right-left)
	return r.stack(beside, r.slice(v, 0, v.rows, 0, left), changed, r.slice(v, 0, v.rows, right, v.cols))
}
