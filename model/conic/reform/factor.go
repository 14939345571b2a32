package reform

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// These limits are relative to P's diagonal.
const (
	// noise is the size below which an entry is dropped, so that dependent columns stay so.
	noise = 1e-14
	// leastPivot is the size below which a pivot counts as round-off.
	leastPivot = 1e-12
	// largestRemainder bounds what the factor may leave of a semidefinite matrix.
	largestRemainder = 1e-8
)

type term struct {
	index int
	value float64
}

// cholesky is a left-looking sparse factorisation, which takes its pivots in any order.
type cholesky struct {
	matrix   [][]term // both triangles, by column
	diagonal []float64
	left     []float64 // of the diagonal, after the pivots so far
	pivoted  []bool
	// rows and columns both hold the factor.
	rows, columns [][]term
	place         []int // of each variable in the column being summed, counting from 1
}

// Factor returns a sparse F of full row rank with F'F = P, given P's upper triangle. It fails if
// P is not positive semidefinite, or if ctx ends.
//
// Each sweep takes the pivots above a falling threshold, sparsest columns first. That is nearly
// as stable as complete pivoting, and keeps blocks, bands and arrowheads sparse.
func Factor(ctx context.Context, upper *conic.Sparse) (conic.Sparse, error) {
	c := newCholesky(upper)
	order := make([]int, upper.Cols)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(len(c.matrix[i]), len(c.matrix[j])) })
	for threshold := 0.1; threshold > leastPivot/2; threshold /= 10 {
		for _, j := range order {
			if !c.pivoted[j] && c.left[j] > threshold*math.Abs(c.diagonal[j]) {
				if err := ctx.Err(); err != nil {
					return conic.Sparse{}, err
				}
				c.pivot(j)
			}
		}
	}
	var entries []conic.Entry
	for j, column := range c.columns {
		if !c.pivoted[j] && !c.exhausted(j) {
			return conic.Sparse{},
				fmt.Errorf("the objective is not convex: P is not positive semidefinite in variable %d", j)
		}
		for _, t := range column {
			entries = append(entries, conic.Entry{Row: t.index, Col: j, Value: t.value})
		}
	}
	return conic.NewSparse(len(c.rows), upper.Cols, entries), nil
}

func newCholesky(upper *conic.Sparse) *cholesky {
	n := upper.Cols
	c := &cholesky{
		matrix: make([][]term, n), columns: make([][]term, n),
		diagonal: make([]float64, n), pivoted: make([]bool, n), place: make([]int, n),
	}
	for _, e := range appendEntries(nil, upper, 0) {
		if e.Value == 0 {
			continue
		}
		c.matrix[e.Col] = append(c.matrix[e.Col], term{e.Row, e.Value})
		if e.Row == e.Col {
			c.diagonal[e.Col] = e.Value
		} else {
			c.matrix[e.Row] = append(c.matrix[e.Row], term{e.Col, e.Value})
		}
	}
	c.left = slices.Clone(c.diagonal)
	return c
}

// remainder returns column j of P − F'F, in the variables that are not yet pivots.
func (c *cholesky) remainder(j int) []term {
	var sum []term
	add := func(scale float64, terms []term) {
		for _, t := range terms {
			if c.pivoted[t.index] {
				continue
			}
			if c.place[t.index] == 0 {
				sum = append(sum, term{index: t.index})
				c.place[t.index] = len(sum)
			}
			sum[c.place[t.index]-1].value += scale * t.value
		}
	}
	add(1, c.matrix[j])
	for _, t := range c.columns[j] {
		add(-t.value, c.rows[t.index])
	}
	for _, t := range sum {
		c.place[t.index] = 0
	}
	return sum
}

func (c *cholesky) pivot(j int) {
	row := slices.DeleteFunc(c.remainder(j), func(t term) bool { return c.within(noise, j, t) })
	root := math.Sqrt(c.left[j])
	for k := range row {
		t := &row[k]
		t.value /= root
		c.left[t.index] -= t.value * t.value
		c.columns[t.index] = append(c.columns[t.index], term{len(c.rows), t.value})
	}
	c.rows, c.pivoted[j] = append(c.rows, row), true
}

// within reports whether the entry t of column j is within a limit.
func (c *cholesky) within(limit float64, j int, t term) bool {
	return math.Abs(t.value) <= limit*math.Sqrt(c.diagonal[j])*math.Sqrt(c.diagonal[t.index])
}

// exhausted reports whether the factor accounts for all of column j.
func (c *cholesky) exhausted(j int) bool {
	for _, t := range c.remainder(j) {
		if !c.within(largestRemainder, j, t) {
			return false
		}
	}
	return true
}
