package mosek

import (
	"context"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Thresholds for a matrix that has been scaled to a unit diagonal.
const (
	// zeroPivot is the largest pivot that counts as round-off.
	zeroPivot = 1e-13
	// indefinite is the least entry that proves negative curvature, when it is left over.
	indefinite = 1e-8
	// pivotShare is how small a pivot may be next to the diagonal entries of its neighbours.
	pivotShare = 0.1
)

// factorise returns a sparse F with F'F = P and a row for each unit of P's rank, given the
// upper triangle of P. It is a Cholesky factorisation in minimum-degree order, so a chain of
// stages costs time and entries in proportion to its length. The factor in package reform fixes
// its order beforehand, and fills in about three times as much on a grid.
func factorise(ctx context.Context, p *conic.Sparse) (conic.Sparse, error) {
	e := newElimination(p)
	var f []conic.Entry
	rank := 0
	for j := e.next(); j >= 0; j = e.next() {
		if err := ctx.Err(); err != nil {
			return conic.Sparse{}, err
		}
		weight := 0.0
		if e.diagonal[j] > zeroPivot {
			weight = 1 / e.diagonal[j]
			root := math.Sqrt(e.diagonal[j])
			f = append(f, conic.Entry{Row: rank, Col: j, Value: root * e.scale[j]})
			for _, l := range e.links[j] {
				f = append(f, conic.Entry{Row: rank, Col: l.to, Value: l.value / root * e.scale[l.to]})
			}
			rank++
		} else if !e.negligible(j) {
			return conic.Sparse{}, fmt.Errorf("the objective is not convex in variable %d; P must be positive semidefinite", j)
		}
		e.eliminate(j, weight)
	}
	return conic.NewSparse(rank, p.Cols, f), nil
}

// elimination is the part of a symmetric matrix that is yet to be factorised.
type elimination struct {
	// scale is what each row and column was divided by.
	scale, diagonal []float64
	// links holds each row's entries off the diagonal, in order.
	links [][]link
	done  []bool
	// byDegree lists rows by their number of links, which may since have changed.
	// The lists before least are empty.
	byDegree [][]int
	least    int
	merged   []link
}

type link struct {
	to    int
	value float64
}

func newElimination(p *conic.Sparse) *elimination {
	n := p.Cols
	e := &elimination{
		scale: make([]float64, n), diagonal: make([]float64, n),
		links: make([][]link, n), done: make([]bool, n), byDegree: make([][]int, n),
	}
	for j := range n {
		e.scale[j] = 1
		rows, values := p.Column(j)
		if last := len(rows) - 1; last >= 0 && rows[last] == j && values[last] != 0 {
			e.scale[j], e.diagonal[j] = math.Sqrt(math.Abs(values[last])), math.Copysign(1, values[last])
		}
		for k, i := range rows {
			if i != j && values[k] != 0 {
				value := values[k] / e.scale[i] / e.scale[j]
				e.links[i], e.links[j] = append(e.links[i], link{j, value}), append(e.links[j], link{i, value})
			}
		}
	}
	for j := range n {
		e.enqueue(j)
	}
	return e
}

func (e *elimination) enqueue(j int) {
	degree := len(e.links[j])
	e.byDegree[degree], e.least = append(e.byDegree[degree], j), min(e.least, degree)
}

// next returns a stable pivot at or near a row of least degree, or -1 when no row is left.
func (e *elimination) next() int {
	for ; e.least < len(e.byDegree); e.least++ {
		for rows := e.byDegree[e.least]; len(rows) > 0; rows = rows[:len(rows)-1] {
			if j := rows[len(rows)-1]; !e.done[j] && len(e.links[j]) == e.least {
				e.byDegree[e.least] = rows
				return e.stablePivot(j)
			}
		}
		e.byDegree[e.least] = nil
	}
	return -1
}

// stablePivot walks from j to ever larger neighbours, until none is much larger.
func (e *elimination) stablePivot(j int) int {
	for {
		largest := j
		for _, l := range e.links[j] {
			if e.diagonal[l.to] > e.diagonal[largest] {
				largest = l.to
			}
		}
		if largest == j || e.diagonal[j] >= pivotShare*e.diagonal[largest] {
			return j
		}
		j = largest
	}
}

// negligible reports whether row j, whose pivot is not positive, is zero but for round-off.
func (e *elimination) negligible(j int) bool {
	size := math.Abs(e.diagonal[j])
	for _, l := range e.links[j] {
		size = max(size, math.Abs(l.value))
	}
	return size < indefinite
}

// eliminate removes row j, and subtracts weight times its outer product from the others.
func (e *elimination) eliminate(j int, weight float64) {
	pivot := e.links[j]
	e.links[j], e.done[j] = nil, true
	for _, l := range pivot {
		row, merged := e.links[l.to], e.merged[:0]
		for rest := pivot; len(row)+len(rest) > 0; {
			var next link
			if len(rest) == 0 || len(row) > 0 && row[0].to <= rest[0].to {
				next, row = row[0], row[1:]
			} else {
				next.to = rest[0].to
			}
			if len(rest) > 0 && rest[0].to == next.to {
				next.value -= weight * (l.value * rest[0].value)
				rest = rest[1:]
			}
			if next.to != j && next.to != l.to && next.value != 0 {
				merged = append(merged, next)
			}
		}
		e.links[l.to], e.merged = append(e.links[l.to][:0], merged...), merged
		e.diagonal[l.to] -= weight * l.value * l.value
		e.enqueue(l.to)
	}
}
