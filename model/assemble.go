package model

import (
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// stack is the matrix A and the vector b of some bands, whose rows follow one another in b − Ax.
type stack struct {
	a conic.Sparse
	b []float64
}

// band is a run of rows in a stack.
type band interface {
	// count adds the number of entries that the band has in each column, and returns its height.
	count(entries []int) (rows int)
	// place writes the band's pattern and numbers into s. Its entries in column j go to
	// next[j] and on, and it moves next[j] past them.
	place(s *stack, firstRow int, next []int)
	// refresh rewrites the numbers that depend on parameters, from up-to-date expansions.
	refresh()
	// finite reports whether all the numbers last written are finite.
	finite() bool
}

func newStack(unknowns int, bands ...band) *stack {
	start, firstRows := make([]int, unknowns+1), make([]int, len(bands)+1)
	next := start[1:]
	for k, b := range bands {
		firstRows[k+1] = firstRows[k] + b.count(next)
	}
	rows, size := firstRows[len(bands)], 0
	for j, entries := range next {
		next[j], size = size, size+entries
	}
	s := &stack{b: make([]float64, rows), a: conic.Sparse{
		Rows: rows, Cols: unknowns, Start: start, Index: make([]int, size), Value: make([]float64, size),
	}}
	// Placing moves next[j] from the start of column j to its end, which completes start.
	for k, b := range bands {
		b.place(s, firstRows[k], next)
	}
	return s
}

// entryBand has a row for each entry of an expansion.
type entryBand struct {
	*expansion
	b, a []float64 // the band's part of b, and all the values of A
	// position says where in A each term lies, if a parameter multiplies a variable.
	position []int
}

func (e *entryBand) count(entries []int) int {
	for _, slot := range e.slot {
		if slot > 0 {
			entries[slot-1]++
		}
	}
	return len(e.start) - 1
}

func (e *entryBand) place(s *stack, firstRow int, next []int) {
	e.b, e.a = s.b[firstRow:][:len(e.start)-1], s.a.Value
	if e.node.liveCoefficients {
		e.position = make([]int, len(e.slot))
	}
	for k := range e.b {
		for t := e.start[k]; t < e.start[k+1]; t++ {
			if e.slot[t] == 0 {
				e.b[k] = e.value[t]
				continue
			}
			at := next[e.slot[t]-1]
			next[e.slot[t]-1]++
			s.a.Index[at], e.a[at] = firstRow+k, -e.value[t]
			if e.position != nil {
				e.position[t] = at
			}
		}
	}
}

func (e *entryBand) refresh() {
	for k := range e.b {
		for t := e.start[k]; t < e.start[k+1]; t++ {
			if e.slot[t] == 0 {
				e.b[k] = e.value[t]
			} else if e.position != nil {
				e.a[e.position[t]] = -e.value[t]
			}
		}
	}
}

func (e *entryBand) finite() bool { return finite(e.value...) }

func finite(numbers ...float64) bool { return matrix.New(1, len(numbers), numbers).Finite() }
