package model

import "github.com/iqcmpc/iqcmpc/model/matrix"

// factors restates a square node as outer'·middle·outer + fixed, where only middle has variables.
type factors struct{ outer, middle, fixed *node }

// factor fails unless n is a sum of terms of which at least one is a congruence with variables.
func factor(n *node) (f factors, ok bool) {
	var outers, middles []Operand
	var rest []Expr
	fixed := Zeros(n.rows, n.cols)
	// A graph that shares its sums can have exponentially many paths.
	const mostVisits = 100
	visits := 0
	var visit func(weight float64, term *node)
	visit = func(weight float64, term *node) {
		visits++
		switch {
		case !term.hasVariables:
			fixed = fixed.Add(scaled(weight, term))
		case term.middle != nil:
			outers, middles = append(outers, Expr{affine: term.outer}), append(middles, scaled(weight, term.middle))
		case term.op == opSum && visits < mostVisits:
			for k, a := range term.args {
				visit(weight*term.weights[k], a)
			}
		default:
			rest = append(rest, scaled(weight, term))
		}
	}
	visit(1, n)
	if len(outers) == 0 {
		return factors{}, false
	}
	if len(rest) > 0 {
		sum := rest[0]
		for _, term := range rest[1:] {
			sum = sum.Add(term)
		}
		outers, middles = append(outers, matrix.Identity(n.rows)), append(middles, sum)
	}
	f = factors{joined(VStack, outers), joined(BlockDiag, middles), fixed.affine}
	return f, f.outer.err == nil && f.middle.err == nil && f.fixed.err == nil
}

// scaled is Scale, without a node for the weight one.
func scaled(weight float64, n *node) Expr {
	if weight == 1 {
		return Expr{affine: n}
	}
	return Expr{affine: n}.Scale(weight)
}

// joined applies join, without a node for a single part.
func joined(join func(...Operand) Expr, parts []Operand) *node {
	if len(parts) == 1 {
		return affineNode(parts[0])
	}
	return join(parts...).affine
}

func pack(n *node) *node { return derive(opPack, n.rows*(n.rows+1)/2, 1, n) }
