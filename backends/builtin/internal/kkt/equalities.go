package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// dependent is the size, in equilibrated data, below which a combination of rows or of
// columns counts as zero.
const dependent = 1e-11

// equalities is the Gauss–Jordan elimination of Ex = b. It solves for one basic variable per
// independent row: x_basic = M b − T x_rest.
type equalities struct {
	basic []int
	// reduced is M E, which has the identity in the basic columns and T in the others.
	reduced, m dense.Matrix
	// redundant has a row v with v'E = 0 for each dependent row of E.
	redundant dense.Matrix
}

func eliminate(rows [][]element, values []float64, variables int) equalities {
	count := len(rows)
	table := dense.New(count, variables+count)
	for i, row := range rows {
		for _, e := range row {
			table.Set(i, int(e.column), values[e.at])
		}
		table.Set(i, variables+i, 1)
	}
	var basic []int
	for live := count; len(basic) < live; {
		rank := len(basic)
		i, j := rookPivot(table.Sub(rank, 0, live-rank, variables))
		pivot := table.Row(rank + i)
		if j < 0 || math.Abs(pivot[j]) <= dependent {
			live--
			swap(pivot, table.Row(live))
			continue
		}
		dense.Scale(pivot, pivot, 1/pivot[j])
		pivot[j] = 1
		for other := range live {
			if row := table.Row(other); other != rank+i && row[j] != 0 {
				dense.Axpy(-row[j], pivot, row)
			}
		}
		swap(pivot, table.Row(rank))
		basic = append(basic, j)
	}
	rank := len(basic)
	return equalities{
		basic: basic, reduced: table.Sub(0, 0, rank, variables),
		m: table.Sub(0, variables, rank, count), redundant: table.Sub(rank, variables, count-rank, count),
	}
}

// rookPivot returns an entry that is the largest in its row, and nearly so in its column.
// The column is negative if the row is zero.
func rookPivot(a dense.Matrix) (row, col int) {
	for {
		col = -1
		size := 0.0
		for j, v := range a.Row(row) {
			if math.Abs(v) > size {
				col, size = j, math.Abs(v)
			}
		}
		if col < 0 {
			return row, col
		}
		from := row
		size *= 2
		for i := range a.Rows {
			if v := math.Abs(a.At(i, col)); v > size {
				row, size = i, v
			}
		}
		if row == from {
			return row, col
		}
	}
}

func swap(a, b []float64) {
	for i := range a {
		a[i], b[i] = b[i], a[i]
	}
}

// descent returns a combination v of the rows of null with cost'v < 0, or nil if cost is
// orthogonal to them all.
func descent(null dense.Matrix, cost []float64) []float64 {
	var v []float64
	for k := range null.Rows {
		row := null.Row(k)
		if slope := dense.Dot(row, cost); math.Abs(slope) > 10*dependent*norm(row) {
			if v == nil {
				v = make([]float64, len(cost))
			}
			dense.Axpy(-slope, row, v)
		}
	}
	return v
}
