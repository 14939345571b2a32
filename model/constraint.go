package model

import (
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Constraint says that an expression lies in a cone. It takes effect through Model.Require
// or Model.Strict.
type Constraint struct {
	kind conic.Kind
	expr *node
}

// Equal returns a = b. A 1×1 side is compared with every entry of the other.
// The dual z enters the Lagrangian as ⟨z, a − b⟩.
func Equal(a, b Operand) Constraint { return Constraint{conic.Zero, excess(a, b)} }

// LessEqual returns a ≤ b, entry by entry. A 1×1 side is compared with every entry of the other.
func LessEqual(a, b Operand) Constraint { return Constraint{conic.NonNegative, excess(a, b)} }

// GreaterEqual returns a ≥ b, like LessEqual.
func GreaterEqual(a, b Operand) Constraint { return LessEqual(b, a) }

// excess returns b − a, for the two sides of a comparison.
func excess(a, b Operand) *node {
	x, y := affineNode(a), affineNode(b)
	x, y = broadcast(x, y), broadcast(y, x)
	if x.rows != y.rows || x.cols != y.cols {
		return derive(opBlocks, 0, 0, x, y).failf("cannot compare %v with %v: their shapes differ", x, y)
	}
	return Expr{affine: y}.Sub(Expr{affine: x}).affine
}

// broadcast repeats a 1×1 operand to the shape of another, and leaves the rest alone.
func broadcast(n, shape *node) *node {
	if n.rows != 1 || n.cols != 1 || shape.rows*shape.cols == 1 {
		return n
	}
	ones := matrix.Zeros(shape.rows, shape.cols)
	for k := range ones.Data() {
		ones.Data()[k] = 1
	}
	return kron(n, constant(ones).affine)
}

// SecondOrder returns t ≥ ‖v‖₂, for a 1×1 t and a row or column v.
func SecondOrder(t, v Operand) Constraint {
	bound, vector := affineNode(t), affineNode(v)
	if vector.rows*vector.cols == 0 && vector.err == nil {
		vector = emptyNode
	} else if vector.cols != 1 && vector.rows == 1 {
		vector = transpose(vector)
	}
	if bound.rows != 1 || bound.cols != 1 || vector.cols > 1 {
		n := derive(opBlocks, 0, 0, bound, vector)
		return Constraint{
			conic.SecondOrder, n.failf("a norm bound needs a scalar and a vector, not %v and %v", bound, vector),
		}
	}
	return Constraint{conic.SecondOrder, VStack(Expr{affine: bound}, Expr{affine: vector}).affine}
}

// Semidefinite returns e ⪰ 0. It is an error if e is asymmetric beyond round-off.
func Semidefinite(e Operand) Constraint {
	n := affineNode(e)
	if n.rows != n.cols {
		n = derive(opBlocks, 0, 0, n).failf("%v cannot be semidefinite: it is not square", n)
	}
	return Constraint{conic.Semidefinite, n}
}

// NegSemidefinite returns e ⪯ 0, like Semidefinite.
func NegSemidefinite(e Operand) Constraint { return Semidefinite(Constant(e).Neg()) }

// tightness says how far inside its cone a constraint is kept.
type tightness uint8

const (
	closed   tightness = iota // may touch the boundary
	interior                  // solved with a margin, but may touch the boundary
	strict                    // solved with a margin, and must not touch the boundary
)

// requirement is a constraint of a model.
type requirement struct {
	Constraint
	name      string
	tightness tightness
}

// subject names the constraint in messages. One without a name serves a function in the objective.
func (c requirement) subject() string {
	if c.name == "" {
		return "objective"
	}
	return fmt.Sprintf("constraint %q", c.name)
}

// hasMargin reports whether the constraint is solved with a margin.
func (c requirement) hasMargin() bool { return c.tightness != closed && c.kind != conic.Zero }

// cone returns the constraint's cone in the standard form.
func (c Constraint) cone() conic.Cone {
	if c.kind == conic.Semidefinite {
		return conic.Cone{Kind: c.kind, Size: c.expr.rows}
	}
	return conic.Cone{Kind: c.kind, Size: c.expr.rows * c.expr.cols}
}
