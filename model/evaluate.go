package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// evaluator computes the values of nodes at a point, straight from the expression graph.
// It uses nothing of the compiler's, so that it can check the compiler's results.
// Variables and parameters for which it has no numbers are NaN.
type evaluator struct {
	x          []float64
	parameters []matrix.Dense
	values     map[*node]matrix.Dense
	// absolute replaces every number by its magnitude, so that nothing cancels. The result,
	// times the machine precision and the node's roundings, bounds the error in the value.
	absolute bool
	// signed is the evaluator that an absolute one was made from.
	signed *evaluator
}

// leastMagnitude stands in for any smaller magnitude but zero. Its square is a normal number,
// so magnitudes never underflow, and they cover whatever underflow takes from the values.
const leastMagnitude = 0x1p-500

func newEvaluator(x []float64, parameters []matrix.Dense) *evaluator {
	return &evaluator{x: x, parameters: parameters, values: map[*node]matrix.Dense{}}
}

func (e *evaluator) magnitudes() *evaluator {
	sizes := newEvaluator(e.x, e.parameters)
	sizes.absolute, sizes.signed = true, e
	return sizes
}

// value returns n's value, which the caller must not change.
func (e *evaluator) value(n *node) matrix.Dense {
	if n.op == opConstant && !e.absolute {
		return n.value
	}
	v, known := e.values[n]
	if !known {
		v = e.compute(n)
		if e.absolute {
			if n.op == opConstant || n.op == opParameter {
				v = v.Clone()
			}
			for k, entry := range v.Data() {
				v.Data()[k] = e.number(entry)
			}
		}
		e.values[n] = v
	}
	return v
}

func (e *evaluator) compute(n *node) matrix.Dense {
	switch n.op {
	case opConstant:
		return n.value
	case opParameter:
		if n.index < len(e.parameters) {
			return e.parameters[n.index]
		}
		return undefined(n)
	case opVariable:
		if n.variable.offset+n.variable.size > len(e.x) {
			return undefined(n)
		}
		v := matrix.Zeros(n.rows, n.cols)
		n.read(v.Data(), e.x)
		return v
	case opProduct:
		return e.value(n.args[0]).Mul(e.value(n.args[1]))
	case opKron:
		return matrix.Kron(e.value(n.args[0]), e.value(n.args[1]))
	case opFunction:
		return matrix.Column(e.apply(n))
	case opTranspose:
		return e.value(n.args[0]).T()
	case opSlice:
		at := n.corners[0]
		return e.value(n.args[0]).Slice(at.row, at.row+n.rows, at.col, at.col+n.cols)
	}
	v := matrix.Zeros(n.rows, n.cols)
	for k, arg := range n.args {
		a := e.value(arg)
		switch n.op {
		case opSum:
			floats.AddScaled(v.Data(), e.number(n.weights[k]), a.Data())
		case opBlocks:
			v.SetBlock(n.corners[k].row, n.corners[k].col, a)
		case opTrace:
			for i := range a.Rows() {
				v.Data()[0] += a.At(i, i)
			}
		}
	}
	return v
}

// undefined returns NaN in the shape of n.
func undefined(n *node) matrix.Dense {
	return matrix.New(n.rows, n.cols, slices.Repeat([]float64{math.NaN()}, n.rows*n.cols))
}

// read copies a variable's entries from x into dst, row by row.
func (n *node) read(dst, x []float64) {
	for i := range n.rows {
		for j := range n.cols {
			dst[i*n.cols+j] = x[n.unknown(i, j)]
		}
	}
}

// number returns v, or its magnitude if the evaluator is absolute.
func (e *evaluator) number(v float64) float64 {
	if !e.absolute || v == 0 {
		return v
	}
	v = math.Abs(v)
	if v < leastMagnitude {
		return leastMagnitude
	}
	return v
}

// expression returns the value of an expression that may hold sums of squares.
func (e *evaluator) expression(expr Expr) matrix.Dense {
	v := e.value(expr.affine).Clone()
	for _, s := range expr.squares {
		weight := e.value(s.weight).At(0, 0)
		for _, entry := range e.value(s.of).Data() {
			v.Data()[0] += weight * entry * entry
		}
	}
	return v
}
