package sparse

import (
	"cmp"
	"slices"
)

const (
	// maxNarrow is the width of the widest block with unrolled kernels.
	maxNarrow = 4
	// maxWidth bounds a block's width, because its diagonal part is factored by scalar code.
	maxWidth = 64
	// solvesPerFactor is how often an interior-point iteration uses each factorisation.
	solvesPerFactor = 4
)

// supernode is a set of columns of L that are stored with one pattern, padded with zeros.
type supernode struct {
	first, last  int32 // its columns, chained through forest.next
	width, below int32
	children     []int32
}

// forest is the elimination tree with its columns grouped into supernodes. A supernode has
// the index of one of its columns.
type forest struct {
	nodes []supernode
	next  []int32
}

// partition groups the columns of an elimination tree into blocks. It returns an equivalent
// order of the columns in which each block is contiguous, and the blocks' widths.
func partition(parent, below []int32) (order, widths []int32) {
	n := len(parent)
	f := forest{nodes: make([]supernode, n), next: nones(n)}
	for j := range int32(n) {
		f.nodes[j] = supernode{first: j, last: j, width: 1, below: below[j]}
	}
	roots := f.link(parent)
	for j := range f.nodes {
		f.amalgamate(&f.nodes[j])
	}

	// The reverse of a preorder is a postorder.
	var preorder []int32
	for stack := roots; len(stack) > 0; {
		top := stack[len(stack)-1]
		preorder = append(preorder, top)
		stack = append(stack[:len(stack)-1], f.nodes[top].children...)
	}
	order = make([]int32, 0, n)
	for _, k := range slices.Backward(preorder) {
		s := &f.nodes[k]
		for j := s.first; j != none; j = f.next[j] {
			order = append(order, j)
		}
		pieces, _ := split(s.width, s.below)
		for left := s.width; pieces > 0; pieces-- {
			widths = append(widths, left/pieces)
			left -= left / pieces
		}
	}
	return order, widths
}

// link joins each column to a child whose pattern it continues exactly, and records the
// children of the supernodes that result. It returns the roots.
func (f *forest) link(parent []int32) (roots []int32) {
	for j, p := range parent {
		if p == none {
			roots = append(roots, int32(j))
			continue
		}
		if child, s := &f.nodes[j], &f.nodes[p]; s.width == 1 && child.below == s.below+1 {
			f.prepend(s, child)
		} else {
			s.children = append(s.children, int32(j))
		}
	}
	return roots
}

// prepend moves the columns and the children of from to the front of s.
func (f *forest) prepend(s, from *supernode) {
	f.next[from.last], s.first = s.first, from.first
	s.width += from.width
	if len(from.children) > len(s.children) {
		s.children, from.children = from.children, s.children
	}
	s.children = append(s.children, from.children...)
	*from = supernode{}
}

// amalgamate merges children of s into s, or else into each other, where the zeros this
// stores cost less than the separate updates it saves.
func (f *forest) amalgamate(s *supernode) {
	children := s.children
	slices.SortStableFunc(children, func(a, b int32) int { return cmp.Compare(f.nodes[b].below, f.nodes[a].below) })
	s.children = nil
	front := s.width + s.below // every child's pattern lies within these rows
	var sibling *supernode
	for _, k := range children {
		child := &f.nodes[k]
		alone := cost(child.width, child.below)
		withParent := cost(s.width+child.width, s.below) - cost(s.width, s.below)
		if sibling != nil && sibling.width+child.width <= maxWidth/2 {
			union := min(front, sibling.below+child.below)
			if cost(sibling.width+child.width, union)-cost(sibling.width, sibling.below) < min(alone, withParent) {
				f.prepend(sibling, child)
				sibling.below = union
				continue
			}
		}
		if withParent < alone {
			f.prepend(s, child)
			continue
		}
		s.children, sibling = append(s.children, k), child
	}
}

func cost(width, below int32) float64 {
	_, cycles := split(width, below)
	return cycles
}

// split returns into how many blocks a supernode is best cut, and a rough count of the cycles
// that they take in one factorisation and its solves.
func split(width, below int32) (pieces int32, cycles float64) {
	pieces, cycles = splitAt(width, below, maxNarrow)
	if width > maxNarrow {
		if widePieces, wide := splitAt(width, below, maxWidth); wide < cycles {
			return widePieces, wide
		}
	}
	return pieces, cycles
}

func splitAt(width, below, limit int32) (pieces int32, cycles float64) {
	pieces = (width + limit - 1) / limit
	k := float64(pieces)
	w := float64(width) / k
	r := float64(below) + w*(k-1)/2 // the mean number of rows below a piece
	pairs := (r*(r+1) + w*w*(k*k-1)/12) / 2
	if limit == maxNarrow {
		factor := 30 + pairs*(1.5+0.7*w) + r*(6+w*w)
		return pieces, k * (factor + 2*solvesPerFactor*(10+w*w/2+r*(1+0.6*w)))
	}
	factor := 1500 + pairs*(2.5+0.15*w) + r*w*(4+0.15*w) + w*w*(5+w/6)
	return pieces, k * (factor + 2*solvesPerFactor*(80+w*(10+w/2)+r*(3+0.25*w)))
}
