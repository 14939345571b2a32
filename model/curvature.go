package model

import "github.com/iqcmpc/iqcmpc/model/conic"

// curvature says how functions enter a node. It is zero for an affine one, and of no use if it is
// both convex and concave.
type curvature uint8

const (
	convex curvature = 1 << iota
	concave
	// logarithmic marks a node with a LogDet, whatever its sign.
	logarithmic
)

const curvatureRule = "with constant weights that are not negative, a convex function can only be minimized " +
	"or bounded from above by LessEqual, and a concave one maximized or bounded from below"

func (c curvature) times(x float64) curvature {
	if x < 0 {
		return c&convex<<1 | c&concave>>1 | c&logarithmic
	}
	return c
}

// through returns the curvature of a product with a factor. A parameter may have either sign.
func (c curvature) through(factor *node) curvature {
	if c == 0 {
		return 0
	}
	if factor.err != nil || factor.hasVariables || factor.hasParameters {
		return c | convex | concave
	}
	var result curvature
	for _, x := range newEvaluator(nil, nil).value(factor).Data() {
		if x != 0 {
			result |= c.times(x)
		}
	}
	if result == 0 {
		return c
	}
	return result
}

// convex reports whether the constraint keeps its meaning when its functions give way to their bounds.
func (c Constraint) convex() bool {
	return c.expr.curved == 0 || c.kind == conic.NonNegative && c.expr.curved&convex == 0
}

// flatNode returns the node of a function's argument, which must be affine.
func flatNode(o Operand, function string) *node {
	n := affineNode(o)
	if n.curved == 0 {
		return n
	}
	return derive(opBlocks, n.rows, n.cols, n).failf(
		"the argument of %s must be affine, and %v is not: bound it by a new variable, and use that", function, n)
}
