package model

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// evaluator computes the values of nodes at a point, straight from the expression graph.
// It shares no arithmetic with the compiler, so that it can check the compiler's results.
type evaluator struct {
	x      []float64
	values map[*node]matrix.Dense
	// absolute replaces every number by its magnitude, so that nothing cancels. The result,
	// times a small multiple of the machine precision, bounds the round-off in the true value.
	absolute   bool
	parameters map[*node]matrix.Dense
}

// newEvaluator returns an evaluator that keeps the parameters' present values.
func newEvaluator(r *registry, x []float64) *evaluator {
	e := &evaluator{x: x, values: map[*node]matrix.Dense{}, parameters: map[*node]matrix.Dense{}}
	for _, n := range r.parameters {
		e.parameters[n] = n.value.Clone()
	}
	return e
}

func (e *evaluator) magnitudes() *evaluator {
	return &evaluator{x: e.x, values: map[*node]matrix.Dense{}, absolute: true, parameters: e.parameters}
}

// value returns n's value, which the caller must not change.
func (e *evaluator) value(n *node) matrix.Dense {
	v, known := e.values[n]
	if !known {
		v = e.compute(n)
		e.values[n] = v
	}
	return v
}

func (e *evaluator) compute(n *node) matrix.Dense {
	switch n.op {
	case opConstant, opParameter, opVariable:
		return e.leaf(n)
	case opProduct:
		return e.value(n.args[0]).Mul(e.value(n.args[1]))
	case opKron:
		return matrix.Kron(e.value(n.args[0]), e.value(n.args[1]))
	case opTranspose:
		return e.value(n.args[0]).T()
	case opSlice:
		at := n.corners[0]
		return e.value(n.args[0]).Slice(at.row, at.row+n.rows, at.col, at.col+n.cols)
	}
	v := matrix.Zeros(n.rows, n.cols)
	for k, arg := range n.args {
		switch a := e.value(arg); n.op {
		case opSum:
			weight, sum := e.number(n.weights[k]), v.Data()
			for i, entry := range a.Data() {
				sum[i] += weight * entry
			}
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

func (e *evaluator) leaf(n *node) matrix.Dense {
	source := n.value
	if kept, ok := e.parameters[n]; ok {
		source = kept
	}
	if n.op != opVariable && !e.absolute {
		return source
	}
	v := matrix.Zeros(n.rows, n.cols)
	for i := range n.rows {
		for j := range n.cols {
			if n.op != opVariable {
				v.Set(i, j, e.number(source.At(i, j)))
			} else if k := n.unknown(i, j); k < len(e.x) {
				v.Set(i, j, e.number(e.x[k]))
			} else {
				v.Set(i, j, math.NaN())
			}
		}
	}
	return v
}

func (e *evaluator) number(v float64) float64 {
	if e.absolute {
		return math.Abs(v)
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
