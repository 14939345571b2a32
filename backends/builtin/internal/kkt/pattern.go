package kkt

import (
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// pattern collects the positions of a symmetric matrix's entries, which may repeat.
type pattern struct{ rows, cols []int32 }

// add records the position (i, j) and returns a ticket for it.
func (p *pattern) add(i, j int32) int32 {
	p.rows, p.cols = append(p.rows, min(i, j)), append(p.cols, max(i, j))
	return int32(len(p.rows) - 1)
}

// compile returns the upper triangle of a matrix with the given side, and the index of each
// ticket's entry in its values.
func (p *pattern) compile(side int) (upper conic.Sparse, slots []int32) {
	tickets := make([]int32, len(p.rows))
	for t := range tickets {
		tickets[t] = int32(t)
	}
	upper = conic.Sparse{Rows: side, Cols: side, Start: make([]int, side+1)}
	slots = make([]int32, len(tickets))
	last := int32(-1)
	for _, t := range sortByKey(sortByKey(tickets, p.rows, side), p.cols, side) {
		if last < 0 || p.rows[t] != p.rows[last] || p.cols[t] != p.cols[last] {
			upper.Index = append(upper.Index, int(p.rows[t]))
			upper.Start[p.cols[t]+1]++
		}
		slots[t], last = int32(len(upper.Index)-1), t
	}
	for j := range side {
		upper.Start[j+1] += upper.Start[j]
	}
	upper.Value = make([]float64, len(upper.Index))
	return upper, slots
}

// sortByKey returns items in the order of their keys, which are below limit. It is stable.
func sortByKey(items, keys []int32, limit int) []int32 {
	next := make([]int, limit+1)
	for _, item := range items {
		next[keys[item]+1]++
	}
	for k := range limit {
		next[k+1] += next[k]
	}
	sorted := make([]int32, len(items))
	for _, item := range items {
		sorted[next[keys[item]]] = item
		next[keys[item]]++
	}
	return sorted
}

// element is an entry of a row of A: its column, and its index in A's values.
type element struct{ column, at int32 }

// leadingRows returns the entries of the first rows of a, each row in the order of its columns.
func leadingRows(a *presolve.Matrix, rows int) [][]element {
	counts, total := make([]int, rows), 0
	for _, i := range a.Index {
		if int(i) < rows {
			counts[i]++
			total++
		}
	}
	out, store := make([][]element, rows), make([]element, total)
	for i, count := range counts {
		out[i], store = store[:0:count], store[count:]
	}
	for j := range len(a.Start) - 1 {
		for k := a.Start[j]; k < a.Start[j+1]; k++ {
			if i := a.Index[k]; int(i) < rows {
				out[i] = append(out[i], element{int32(j), int32(k)})
			}
		}
	}
	return out
}
