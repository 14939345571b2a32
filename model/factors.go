package model

import (
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// factored is a semidefinite constraint restated as one congruence, for conic.Factors.
type factored struct {
	conic.Factors
	outer  *expansion
	middle *stack
}

// factor writes the part of n that has variables as outer'·middle·outer. It returns nil
// unless n is a sum of terms of which at least one is a congruence.
func factor(x *expander, n *node) *factored {
	var outers, middles []Operand
	rest := Zeros(n.rows, n.cols)
	// A graph that shares its sums can have exponentially many paths.
	visits := 0
	var visit func(weight float64, term *node)
	visit = func(weight float64, term *node) {
		visits++
		switch {
		case !term.hasVariables:
		case term.middle != nil && term.middle.hasVariables:
			outers = append(outers, Expr{affine: term.outer})
			middles = append(middles, Expr{affine: term.middle}.Scale(weight))
		case term.op == opSum && visits < 100:
			for k, a := range term.args {
				visit(weight*term.weights[k], a)
			}
		default:
			rest = rest.Add(Expr{affine: term}.Scale(weight))
		}
	}
	visit(1, n)
	if len(outers) == 0 {
		return nil
	}
	if rest.affine.hasVariables {
		outers, middles = append(outers, matrix.Identity(n.rows)), append(middles, rest)
	}
	outer := VStack(outers...).affine
	f := &factored{outer: x.expand(outer), middle: newStack(x.owner.unknowns, x.expand(pack(BlockDiag(middles...).affine)))}
	f.Factors = conic.Factors{Inner: outer.rows, Outer: make([]float64, outer.rows*outer.cols), Middle: f.middle.a}
	f.refresh()
	return f
}

func (f *factored) refresh() {
	f.middle.refresh()
	for k := range f.Outer {
		f.Outer[k], _ = f.outer.number(0, k)
	}
}

func pack(n *node) *node { return derive(opPack, n.rows*(n.rows+1)/2, 1, n) }
