package model

import (
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// objective writes a model's objective into P, q and the offset of a conic problem.
type objective struct {
	linear  *expansion
	squares []expandedSquare
	live    bool
}

type expandedSquare struct{ weight, of *expansion }

// newObjective expands e and gives p's objective its sparsity pattern.
func newObjective(x *expander, e Expr, p *conic.Problem) *objective {
	o := &objective{linear: x.expand(e.affine), live: e.affine.hasParameters}
	var pattern []conic.Entry
	for _, s := range e.squares {
		of := x.expand(s.of)
		o.squares = append(o.squares, expandedSquare{x.expand(s.weight), of})
		o.live = o.live || s.weight.hasParameters || s.of.hasParameters
		for k := range len(of.start) - 1 {
			slots, _ := of.terms(0, k)
			for _, a := range slots {
				for _, b := range slots {
					if 0 < a && a <= b {
						pattern = append(pattern, conic.Entry{Row: int(a - 1), Col: int(b - 1)})
					}
				}
			}
		}
	}
	p.Q = make([]float64, x.owner.unknowns)
	if len(pattern) > 0 {
		p.P = conic.NewSparse(len(p.Q), len(p.Q), pattern)
	}
	return o
}

func (o *objective) write(p *conic.Problem) error {
	clear(p.P.Value)
	clear(p.Q)
	p.Offset = 0
	slots, values := o.linear.terms(0, 0)
	for k, slot := range slots {
		addTerm(p, 0, slot, values[k])
	}
	for _, s := range o.squares {
		weight, _ := s.weight.number(0, 0)
		if weight < 0 {
			return fmt.Errorf("objective: the sum of squares of %v has the wrong sign, so the problem is not convex", s.of.node)
		}
		for k := range len(s.of.start) - 1 {
			slots, values := s.of.terms(0, k)
			for i, a := range slots {
				for j, b := range slots {
					if a < b {
						addTerm(p, a, b, 2*weight*values[i]*values[j])
					} else if a == b {
						addTerm(p, a, a, weight*values[i]*values[i])
					}
				}
			}
		}
	}
	return nil
}

// addTerm adds c times the product of slots a ≤ b to the objective.
func addTerm(p *conic.Problem, a, b int32, c float64) {
	switch {
	case b == 0:
		p.Offset += c
	case a == 0:
		p.Q[b-1] += c
	default:
		if a == b {
			c *= 2
		}
		rows, values := p.P.Column(int(b - 1))
		k, _ := slices.BinarySearch(rows, int(a-1))
		values[k] += c
	}
}
