package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// objective writes a model's objective into P, q and the offset of a conic problem.
type objective struct {
	linear  *expansion
	squares []*expandedSquare
	// columns holds, negated, the coefficients of all the entries that are squared, and
	// entries says which entry each of its rows is.
	columns conic.Sparse
	entries []squaredEntry
	sum     []float64 // one column of P, by slot
	// live and liveQuadratic say that the objective, and its P, depend on parameters.
	live, liveQuadratic bool
}

type expandedSquare struct {
	weight *expansion
	entryBand
}

type squaredEntry struct {
	square *expandedSquare
	index  int
}

// newObjective expands e and gives p's objective its sparsity pattern.
func newObjective(x *expander, e Expr, unknowns int, p *conic.Problem) *objective {
	o := &objective{linear: x.expand(e.affine), live: e.affine.hasParameters}
	p.Q = make([]float64, unknowns)
	var bands []band
	for _, s := range e.squares {
		square := &expandedSquare{x.expand(s.weight), entryBand{expansion: x.expand(s.of)}}
		o.squares, bands = append(o.squares, square), append(bands, square)
		o.live = o.live || s.weight.hasParameters || s.of.hasParameters
		o.liveQuadratic = o.liveQuadratic || s.weight.hasParameters || s.of.liveCoefficients
		for k := range s.of.rows * s.of.cols {
			o.entries = append(o.entries, squaredEntry{square, k})
		}
	}
	if len(bands) == 0 {
		return o
	}
	o.columns, o.sum = newStack(unknowns, bands...).a, make([]float64, unknowns+1)
	if len(o.columns.Index) > 0 {
		p.P = o.pattern()
	}
	return o
}

// pattern returns a zero P with a place for each pair of unknowns that share a squared entry.
func (o *objective) pattern() conic.Sparse {
	n := o.columns.Cols
	p, listedFor := conic.Sparse{Rows: n, Cols: n, Start: make([]int, n+1)}, make([]int, n+1)
	for j := range n {
		rows, _ := o.columns.Column(j)
		for _, row := range rows {
			slots, _ := o.entries[row].square.terms(0, o.entries[row].index)
			for _, slot := range slots {
				if 0 < slot && int(slot) <= j+1 && listedFor[slot] != j+1 {
					listedFor[slot], p.Index = j+1, append(p.Index, int(slot-1))
				}
			}
		}
		slices.Sort(p.Index[p.Start[j]:])
		p.Start[j+1] = len(p.Index)
	}
	p.Value = make([]float64, len(p.Index))
	return p
}

// write sets q and the offset, and if asked, P.
func (o *objective) write(p *conic.Problem, quadratic bool) error {
	clear(p.Q)
	p.Offset = 0
	slots, values := o.linear.terms(0, 0)
	addLinear(p, slots, values, 1, 1)
	for _, s := range o.squares {
		weight, _ := s.weight.number(0, 0)
		if weight < 0 && s.node.hasVariables {
			return fmt.Errorf("objective: the sum of squares of %v has the wrong sign, so the problem is not convex",
				s.node)
		}
		s.refresh()
		for k, constant := range s.b {
			if constant != 0 {
				slots, values := s.terms(0, k)
				addLinear(p, slots, values, weight*constant, 2*weight*constant)
			}
		}
	}
	if quadratic {
		o.writeQuadratic(&p.P)
	}
	if !finite(p.Offset) || !finite(p.Q...) || !finite(p.P.Value...) {
		return errors.New("objective: a coefficient overflows; scale its numbers down")
	}
	return nil
}

// addLinear adds terms to the objective, with one weight for the constant and one for the rest.
func addLinear(p *conic.Problem, slots []int32, values []float64, constantWeight, weight float64) {
	for k, slot := range slots {
		if slot == 0 {
			p.Offset += constantWeight * values[k]
		} else {
			p.Q[slot-1] += weight * values[k]
		}
	}
}

func (o *objective) writeQuadratic(p *conic.Sparse) {
	for j := range p.Cols {
		rows, negated := o.columns.Column(j)
		for k, row := range rows {
			entry := o.entries[row]
			weight, _ := entry.square.weight.number(0, 0)
			weight *= -2 * negated[k]
			slots, values := entry.square.terms(0, entry.index)
			for t, slot := range slots {
				if 0 < slot && int(slot) <= j+1 {
					o.sum[slot] += weight * values[t]
				}
			}
		}
		rows, values := p.Column(j)
		for k, i := range rows {
			values[k], o.sum[i+1] = o.sum[i+1], 0
		}
	}
}
