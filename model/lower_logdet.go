package model

import (
	"errors"
	"math"
)

var (
	errLogDetObjective = errors.New("the cones cannot state logdet exactly in a sum with anything but constants and " +
		"logdets of the same weight; bound the other terms in constraints, or use geomean, which is det^(1/n) and " +
		"can be in any sum. For whole weights, repeat a block: logdet(blkdiag(A, A, B))")
	errLogDetConstraint = errors.New("the cones can only state that one logdet is at least a constant; join several " +
		"as logdet(blkdiag(A, B)), or use geomean, which is det^(1/n) and can be compared with variables")
	errLogDetRange = errors.New("the determinant that this bound on logdet asks for is out of range; scale the matrix")
)

// logarithm is offset + weight·log(g), where g is the geometric mean of the eigenvalues of some LogDets.
type logarithm struct {
	offset, weight float64
	of             []*node
}

// logReader expands expressions with an unknown in place of each function, to find their weights.
type logReader struct {
	x        *expander
	standIns substitution
	// The functions take the unknowns from first on.
	first int
	uses  []use
}

func newLogReader(unknowns int, uses []use) *logReader {
	r := &logReader{newExpander(unknowns+len(uses), 1, newEvaluator(nil, nil)), substitution{}, unknowns, uses}
	for k, f := range uses {
		n := derive(opVariable, 1, 1)
		n.variable, n.hasVariables = &variable{offset: unknowns + k, size: 1}, true
		r.standIns[f.node] = n
	}
	return r
}

// read fails unless n is a constant plus LogDets that have one weight, up to round-off.
func (r *logReader) read(n *node) (log logarithm, ok bool) {
	if n.rows*n.cols != 1 || n.hasParameters {
		return log, false
	}
	slots, values := r.x.expand(r.standIns.apply(n)).terms(0, 0)
	shared := 0.0
	for k, slot := range slots {
		index, weight := int(slot)-1-r.first, values[k]
		switch {
		case slot == 0:
			log.offset = weight
		case weight == 0:
		case index < 0 || r.uses[index].function != logDet, shared != 0 && math.Abs(weight/shared-1) > 4*perRounding:
			return log, false
		default:
			f := r.uses[index].node
			shared, log.of, log.weight = weight, append(log.of, f), log.weight+weight*float64(f.args[0].rows)
		}
	}
	return log, len(log.of) > 0 && finite(log.offset, log.weight)
}

// constraint lowers the expression of a constraint. The inequality offset + weight·log(g) ≥ 0 becomes
// weight·(g/least − 1) ≥ 0, which has the same boundary, and there the same slope, margin and dual.
func (l *lowering) constraint(n *node, reader *logReader) (*node, error) {
	if n.curved&logarithmic == 0 {
		return l.bounds.apply(n), nil
	}
	log, ok := reader.read(n)
	if !ok || len(log.of) > 1 {
		return n, errLogDetConstraint
	}
	f, slope := log.of[0], log.weight*math.Exp(log.offset/log.weight)
	if slope == 0 || !finite(slope) {
		return n, errLogDetRange
	}
	if l.bounds[f] == nil {
		l.bounds[f] = l.bound(f).affine
	}
	return Expr{affine: l.bounds[f]}.Scale(slope).Sub(Number(log.weight)).affine, nil
}

// aimAt lowers the objective. A logarithm has the same optimal points as its argument.
func (l *lowering) aimAt(objective Expr, reader *logReader) error {
	if objective.affine.curved&logarithmic == 0 {
		l.objective.affine = l.bounds.apply(objective.affine)
		return nil
	}
	log, ok := reader.read(objective.affine)
	if !ok || len(objective.squares) > 0 {
		return errLogDetObjective
	}
	var factors []Operand
	for _, f := range log.of {
		factors = append(factors, l.factors(f)...)
	}
	l.objective, l.logObjective = l.meanBound(factors).Scale(math.Copysign(1, log.weight)), &log
	return nil
}
