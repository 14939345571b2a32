package model

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Dual returns the dual variable of the named constraint, in the shape of its expression; for
// a second-order constraint that is [t; v]. With status Infeasible, the duals are the certificate.
func (r *Result) Dual(name string) (matrix.Dense, bool) {
	r = r.ready()
	at, found := r.locate(name)
	if !found || r.duals == nil {
		return matrix.Dense{}, false
	}
	dual := unpack(r.model.constraints[at.index].Constraint, r.duals[at.row:])
	if log := r.lowered.logObjective; log != nil && r.hasPoint {
		// The solver's duals price the geometric mean.
		dual = dual.Scale(math.Abs(log.weight / r.Number(r.lowered.objective)))
	}
	return dual, true
}

// unpack is the inverse of turning a constraint into rows. It reads them from the front of rows.
func unpack(c Constraint, rows []float64) matrix.Dense {
	v := matrix.Zeros(c.expr.rows, c.expr.cols)
	if c.kind != conic.Semidefinite {
		copy(v.Data(), rows)
		return v
	}
	for i := range v.Rows() {
		for j := range v.Cols() {
			v.Set(i, j, rows[conic.TriangleIndex(i, j)]/math.Sqrt2)
		}
		v.Set(i, i, rows[conic.TriangleIndex(i, i)])
	}
	return v
}

// Lagrangian evaluates the Lagrangian of a nearby model at r's variables and duals. That model
// must declare the same variables and constraints in the same order; only its numbers may
// differ. To first order, the change in the Lagrangian is the change in the optimal value,
// so it gives derivatives with respect to any data without another solve.
func (r *Result) Lagrangian(nearby *Model) (float64, error) {
	if err := nearby.Err(); err != nil {
		return 0, err
	}
	if r == nil || !r.hasPoint || r.duals == nil {
		return 0, errors.New("the Lagrangian needs a solver's result with a point and duals")
	}
	flat, err := nearby.lower()
	if err != nil {
		return 0, err
	}
	if !r.lowered.sameStructure(flat.registry) {
		return 0, errors.New("the Lagrangian needs a model with the variables, constraints and sense of the solved one")
	}
	at, rows, pull := newEvaluator(r.at.x, nearby.parameterValues()), r.duals, 0.0
	for _, c := range flat.constraints {
		pull += pair(c.kind, rows, at.value(c.expr))
		rows = rows[c.cone().Rows():]
	}
	if flat.maximize {
		pull = -pull
	}
	value := at.expression(flat.objective).At(0, 0) - pull
	if log := flat.logObjective; log != nil {
		value = log.offset + log.weight*math.Log(math.Abs(value))
	}
	if !finite(value) {
		return 0, errors.New("the Lagrangian is not finite: scale the model's numbers down")
	}
	return value, nil
}

// pair returns the inner product of a constraint's value with the dual at the front of rows.
func pair(kind conic.Kind, rows []float64, value matrix.Dense) float64 {
	entries := value.Data()
	if kind != conic.Semidefinite {
		return floats.Dot(rows[:len(entries)], entries)
	}
	side, diagonal, rest := value.Rows(), 0.0, 0.0
	for j := range side {
		for i, z := range rows[:j] {
			rest += z * (entries[i*side+j] + entries[j*side+i])
		}
		diagonal += rows[j] * entries[j*side+j]
		rows = rows[j+1:]
	}
	return diagonal + rest/math.Sqrt2
}

// sameStructure reports whether two models differ at most in their numbers and names.
func (r *registry) sameStructure(other *registry) bool {
	sameShape := func(a, b *node) bool { return a.rows == b.rows && a.cols == b.cols }
	return r.maximize == other.maximize &&
		slices.EqualFunc(r.variables, other.variables, func(a, b *node) bool {
			return sameShape(a, b) && a.symmetric == b.symmetric
		}) &&
		slices.EqualFunc(r.constraints, other.constraints, func(a, b requirement) bool {
			return a.kind == b.kind && sameShape(a.expr, b.expr)
		})
}
