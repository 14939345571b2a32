package model

import "github.com/iqcmpc/iqcmpc/model/conic"

// stack is a list of expansions whose entries, one after another, are the rows of b − Ax.
// It remembers where each term that depends on a parameter went.
type stack struct {
	a    conic.Sparse
	b    []float64
	live []placement
}

// placement says where an expansion's entries begin in b, and where each of its terms lies in A.
type placement struct {
	*expansion
	firstRow int
	position []int
}

func newStack(unknowns int, parts ...*expansion) *stack {
	next, rows := make([]int, unknowns+2), 0
	for _, e := range parts {
		rows += len(e.start) - 1
		for _, slot := range e.slot {
			next[slot+1]++
		}
	}
	// From here on, next[j+1] is the next free position in column j.
	next[1] = 0
	for j := range unknowns {
		next[j+2] += next[j+1]
	}
	size := next[unknowns+1]
	s := &stack{b: make([]float64, rows), a: conic.Sparse{
		Rows: rows, Cols: unknowns, Start: next[:unknowns+1], Index: make([]int, size), Value: make([]float64, size),
	}}
	row := 0
	for _, e := range parts {
		p := placement{e, row, make([]int, len(e.slot))}
		for k := range len(e.start) - 1 {
			for t := e.start[k]; t < e.start[k+1]; t++ {
				if slot := e.slot[t]; slot > 0 {
					p.position[t], s.a.Index[next[slot]] = next[slot], row
					next[slot]++
				}
			}
			row++
		}
		s.write(p)
		if e.node.hasParameters {
			s.live = append(s.live, p)
		}
	}
	return s
}

func (s *stack) write(p placement) {
	for k := range len(p.start) - 1 {
		for t := p.start[k]; t < p.start[k+1]; t++ {
			if p.slot[t] == 0 {
				s.b[p.firstRow+k] = p.value[t]
			} else {
				s.a.Value[p.position[t]] = -p.value[t]
			}
		}
	}
}

// refresh copies in the numbers that depend on parameters.
func (s *stack) refresh() {
	for _, p := range s.live {
		s.write(p)
	}
}
