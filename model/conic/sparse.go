package conic

import (
	"cmp"
	"slices"
)

// Sparse is a matrix in compressed sparse column form. Column j holds the entries
// Start[j] to Start[j+1]-1 of Index (their rows, strictly increasing) and Value.
// Stored zeros are allowed: they keep a place for a number that changes between solves.
type Sparse struct {
	Rows, Cols int
	Start      []int
	Index      []int
	Value      []float64
}

// Entry is one element of a sparse matrix.
type Entry struct {
	Row, Col int
	Value    float64
}

// NewSparse builds a rows×cols matrix from entries that lie within it, adding up those
// that share a position. It reorders entries.
func NewSparse(rows, cols int, entries []Entry) Sparse {
	slices.SortStableFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Col, b.Col), cmp.Compare(a.Row, b.Row))
	})
	m := Sparse{Rows: rows, Cols: cols, Start: make([]int, cols+1)}
	for k, e := range entries {
		if k > 0 && entries[k-1].Row == e.Row && entries[k-1].Col == e.Col {
			m.Value[len(m.Value)-1] += e.Value
			continue
		}
		m.Index = append(m.Index, e.Row)
		m.Value = append(m.Value, e.Value)
		m.Start[e.Col+1]++
	}
	for j := range cols {
		m.Start[j+1] += m.Start[j]
	}
	return m
}

// Column returns the rows and values of column j. Both alias the matrix.
func (m *Sparse) Column(j int) (rows []int, values []float64) {
	return m.Index[m.Start[j]:m.Start[j+1]], m.Value[m.Start[j]:m.Start[j+1]]
}

// halfQuadratic returns ½ x'Mx for the symmetric M whose upper triangle is m.
func (m *Sparse) halfQuadratic(x []float64) float64 {
	sum := 0.0
	for j := range m.Cols {
		rows, values := m.Column(j)
		for k, i := range rows {
			if i == j {
				sum += 0.5 * values[k] * x[j] * x[j]
			} else {
				sum += values[k] * x[i] * x[j]
			}
		}
	}
	return sum
}
