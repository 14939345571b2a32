package model

import (
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Operand is an Expr, a Parameter, or a constant: a matrix.Dense or any of gonum's matrices.
// A constant is copied when it is used.
type Operand interface {
	Dims() (rows, cols int)
}

// Expr is a matrix that is affine in the variables and in functions of them such as LambdaMax,
// or a sum of squares for an objective.
// It is immutable, and its zero value is the 0×0 matrix.
//
// An operation on operands that do not fit returns an Expr that carries the error, which
// Compile reports under the name of the constraint that uses it.
type Expr struct {
	affine  *node
	squares []square
}

// square is weight·‖of‖², where the 1×1 weight has no variables.
type square struct{ weight, of *node }

var emptyNode = derive(opConstant, 0, 0)

// Constant returns its operand as an expression.
func Constant(value Operand) Expr {
	switch v := value.(type) {
	case Expr:
		if v.affine == nil {
			return Expr{affine: emptyNode}
		}
		return v
	case Parameter:
		return Constant(v.Expr)
	case matrix.Dense:
		return constant(v.Clone())
	case readable:
		return copyConstant(v)
	}
	return Expr{affine: new(node).failf("a %T is neither an expression nor a matrix", value)}
}

// readable is a matrix of numbers from any package.
type readable interface {
	Operand
	At(i, j int) float64
}

// copyConstant recovers from a matrix that panics when it is read, as a nil pointer does.
func copyConstant(value readable) (e Expr) {
	defer func() {
		if cause := recover(); cause != nil {
			e = Expr{affine: new(node).failf("cannot read the entries of a %T: %v", value, cause)}
		}
	}()
	if n := new(node).resize(value.Dims()); n.err != nil {
		return Expr{affine: n}
	}
	return constant(matrix.From(value))
}

func constant(value matrix.Dense) Expr {
	n := derive(opConstant, value.Rows(), value.Cols())
	n.value, n.symmetric = value, isSymmetric(value)
	if !value.Finite() {
		n.failf("%v has an entry that is not finite", n)
	}
	return Expr{affine: n}
}

// Number returns the 1×1 constant v.
func Number(v float64) Expr { return constant(matrix.Column(v)) }

// Zeros returns the rows×cols zero matrix.
func Zeros(rows, cols int) Expr {
	n := derive(opBlocks, rows, cols)
	n.name, n.symmetric = "0", rows == cols
	return Expr{affine: n}
}

// affineNode returns the node of an operand that must hold no sum of squares.
func affineNode(o Operand) *node {
	e := Constant(o)
	if len(e.squares) == 0 {
		return e.affine
	}
	n := derive(opBlocks, 1, 1, e.affine, e.squares[0].of)
	return n.failf("the sum of squares of %v can only be added to, scaled, and used as an objective", e.squares[0].of)
}

// Dims returns the numbers of rows and columns.
func (e Expr) Dims() (rows, cols int) {
	n := Constant(e).affine
	return n.rows, n.cols
}

// Err returns the first mistake made in building e.
func (e Expr) Err() error {
	err := Constant(e).affine.err
	for _, s := range e.squares {
		if err == nil {
			err = errors.Join(s.weight.err, s.of.err)
		}
	}
	return err
}

// Named returns e under a name of its own in messages.
func (e Expr) Named(name string) Expr {
	n := Constant(e).affine
	alias := derive(opSum, n.rows, n.cols, n)
	alias.weights, alias.name = []float64{1}, name
	return Expr{alias, e.squares}
}

// Add returns e + b, for operands of one shape.
func (e Expr) Add(b Operand) Expr { return Constant(e).combine(1, Constant(b)) }

// Sub returns e − b, for operands of one shape.
func (e Expr) Sub(b Operand) Expr { return Constant(e).combine(-1, Constant(b)) }

func (e Expr) combine(weight float64, b Expr) Expr {
	x, y := e.affine, b.affine
	n := derive(opSum, x.rows, x.cols, x, y)
	n.weights, n.curved = []float64{1, weight}, x.curved|y.curved.times(weight)
	if x.rows != y.rows || x.cols != y.cols {
		n.failf("cannot add or subtract %v and %v: their shapes differ", x, y)
	}
	if weight != 1 && len(b.squares) > 0 {
		b = b.Scale(weight)
	}
	return Expr{n, slices.Concat(e.squares, b.squares)}
}

// Neg returns −e.
func (e Expr) Neg() Expr { return e.Scale(-1) }

// Scale returns c·e.
func (e Expr) Scale(c float64) Expr {
	x := Constant(e).affine
	n := derive(opSum, x.rows, x.cols, x)
	n.weights, n.curved = []float64{c}, x.curved.times(c)
	if math.IsNaN(c) || math.IsInf(c, 0) {
		n.failf("cannot scale %v by %g", x, c)
	}
	if len(e.squares) == 0 {
		return Expr{affine: n}
	}
	return Expr{n, scaleSquares(Number(c).affine, e.squares)}
}

func scaleSquares(factor *node, squares []square) []square {
	scaled := slices.Clone(squares)
	for k := range scaled {
		scaled[k].weight = product(factor, scaled[k].weight)
	}
	return scaled
}

// Times returns s·e for a 1×1 s. Only one of the two may have variables.
func Times(s, e Operand) Expr {
	factor, scaled := affineNode(s), Constant(e)
	n := kron(factor, scaled.affine)
	if factor.rows != 1 || factor.cols != 1 {
		n.failf("cannot scale by %v: it is not 1×1", factor)
	}
	if factor.hasVariables && len(scaled.squares) > 0 {
		n.failf("cannot scale the sum of squares of %v by %v, which has variables", scaled.squares[0].of, factor)
	}
	return Expr{n, scaleSquares(factor, scaled.squares)}
}

// Mul returns the matrix product of the factors, of which only one may have variables.
func Mul(first Operand, rest ...Operand) Expr {
	n := affineNode(first)
	for _, factor := range rest {
		n = product(n, affineNode(factor))
	}
	return Expr{affine: n}
}

func product(a, b *node) *node {
	n := bilinear(opProduct, a.rows, b.cols, a, b)
	if a.cols != b.rows {
		n.failf("cannot multiply %v by %v: the inner sizes differ", a, b)
	}
	return n
}

// Kron returns the Kronecker product a⊗b. Only one of the two may have variables.
func Kron(a, b Operand) Expr { return Expr{affine: kron(affineNode(a), affineNode(b))} }

func kron(a, b *node) *node { return bilinear(opKron, a.rows*b.rows, a.cols*b.cols, a, b) }

func bilinear(op operation, rows, cols int, a, b *node) *node {
	n := derive(op, rows, cols, a, b)
	n.curved = a.curved.through(b) | b.curved.through(a)
	n.liveCoefficients = n.liveCoefficients || a.hasVariables && b.hasParameters || a.hasParameters && b.hasVariables
	if a.hasVariables && b.hasVariables {
		n.failf("the product of %v and %v is not affine, as both have variables: fix one of them, or change variables",
			a, b)
	}
	return n
}

// Congruence returns outer'·middle·outer. An LMI written this way solves faster than the
// same product written with Mul, because backends are told of its factors.
func Congruence(outer, middle Operand) Expr {
	o, m := affineNode(outer), affineNode(middle)
	if m.rows != m.cols || m.rows != o.rows {
		n := derive(opBlocks, o.cols, o.cols, o, m)
		return Expr{
			affine: n.failf("a congruence needs a square middle with as many rows as its outer factor, "+
				"not %v inside %v", m, o),
		}
	}
	n := product(transpose(o), product(m, o))
	n.outer, n.middle, n.symmetric = o, m, n.symmetric || m.symmetric
	return Expr{affine: n}
}

// T returns the transpose.
func (e Expr) T() Expr { return Expr{affine: transpose(affineNode(e))} }

func transpose(a *node) *node { return derive(opTranspose, a.cols, a.rows, a) }

// Trace returns the sum of a square matrix's diagonal.
func Trace(e Operand) Expr {
	a := affineNode(e)
	n := derive(opTrace, 1, 1, a)
	if a.rows != a.cols {
		n.failf("cannot take the trace of %v: it is not square", a)
	}
	return Expr{affine: n}
}

// SumSquares returns the sum of the squares of e's entries. The result can only be added to,
// scaled, and used as an objective; bound a norm with SecondOrder.
func SumSquares(e Operand) Expr {
	return Expr{Number(0).affine, []square{{Number(1).affine, flatNode(e, "SumSquares")}}}
}
