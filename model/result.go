package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Result is a point of a model, with the parameters as they were when it was found.
// It serves one goroutine at a time. Where there is no point, values are NaN.
type Result struct {
	// Status is what a solver's point is worth. It is Failed for a result of Evaluate.
	Status     conic.Status
	Iterations int

	model     *registry
	at        *evaluator
	duals     []float64
	residuals []Residual
}

// Result reads a solution of the program's conic form. Its status is the solution's, but
// Inaccurate in place of Optimal if a strict constraint does not hold.
func (p *Program) Result(solution *conic.Solution) *Result {
	r := &Result{Status: solution.Status, Iterations: solution.Iterations, model: p.model}
	var x []float64
	if len(solution.X) == p.model.unknowns && solution.Status != conic.Infeasible {
		x = slices.Clone(solution.X)
	} else if r.Solved() {
		r.Status = conic.Failed
	}
	if len(solution.Z) == len(p.problem.B) {
		r.duals = slices.Clone(solution.Z)
	}
	r.at = newEvaluator(p.model, x)
	if r.Status == conic.Optimal && !r.keepsMargins() {
		r.Status = conic.Inaccurate
	}
	return r
}

// Evaluate returns the model at the given values of its variables, with no solver.
// Every variable that has entries needs a value, of its own shape, and symmetric if it is.
func (m *Model) Evaluate(values map[string]matrix.Dense) (*Result, error) {
	if err := m.Err(); err != nil {
		return nil, err
	}
	x, unused := make([]float64, m.unknowns), maps.Clone(values)
	for _, n := range m.variables {
		v := values[n.name]
		delete(unused, n.name)
		if len(v.Data())+n.variable.size == 0 {
			continue
		}
		if v.Rows() != n.rows || v.Cols() != n.cols || !v.Finite() {
			return nil, fmt.Errorf("variable %v needs a finite value of its shape, and has a %d×%d one", n, v.Rows(), v.Cols())
		}
		if n.variable.symmetric && !slices.Equal(v.Data(), v.T().Data()) {
			return nil, fmt.Errorf("variable %v is symmetric, but its value is not", n)
		}
		for k, entry := range v.Data() {
			x[n.unknown(k/n.cols, k%n.cols)] = entry
		}
	}
	if len(unused) > 0 {
		return nil, fmt.Errorf("there is a value for %q, which is no variable of the model", slices.Sorted(maps.Keys(unused))[0])
	}
	return &Result{model: m.frozen(), at: newEvaluator(m.registry, x)}, nil
}

// Solved reports whether the status is Optimal or Inaccurate.
func (r *Result) Solved() bool { return r.Status == conic.Optimal || r.Status == conic.Inaccurate }

// Objective returns the objective's value.
func (r *Result) Objective() float64 { return r.Number(r.model.objective) }

// Value returns the value of any expression in the model's variables, or a 0×0 matrix if
// the expression has an error.
func (r *Result) Value(e Operand) matrix.Dense {
	expr := Constant(e)
	if expr.Err() != nil {
		return matrix.Dense{}
	}
	return r.at.expression(expr)
}

// Number returns the value of a 1×1 expression, and NaN for any other.
func (r *Result) Number(e Operand) float64 {
	if entries := r.Value(e).Data(); len(entries) == 1 {
		return entries[0]
	}
	return math.NaN()
}

// Values returns the value of every variable, by name.
func (r *Result) Values() map[string]matrix.Dense {
	values := make(map[string]matrix.Dense, len(r.model.variables))
	for _, n := range r.model.variables {
		values[n.name] = r.at.value(n).Clone()
	}
	return values
}

// Residuals returns the residual of each constraint, in the order they were added.
// They are computed from the model's own expressions, not from the conic form.
func (r *Result) Residuals() []Residual {
	if r.residuals == nil {
		sizes := r.at.magnitudes()
		for _, c := range r.model.constraints {
			r.residuals = append(r.residuals, residual(c, r.at.value(c.expr), sizes.value(c.expr)))
		}
	}
	return slices.Clone(r.residuals)
}

// Residual returns the residual of the named constraint, if there is one.
func (r *Result) Residual(name string) (Residual, bool) {
	if k := r.model.constraintIndex(name); k >= 0 {
		return r.Residuals()[k], true
	}
	return Residual{}, false
}

// keepsMargins reports whether every inequality that is solved with a margin holds.
func (r *Result) keepsMargins() bool {
	var residuals []Residual
	for k, c := range r.model.constraints {
		if c.tightness == closed || c.kind == conic.Zero {
			continue
		}
		if residuals == nil {
			residuals = r.Residuals()
		}
		if !residuals[k].Holds {
			return false
		}
	}
	return true
}

func (r *registry) constraintIndex(name string) int {
	return slices.IndexFunc(r.constraints, func(c requirement) bool { return c.name == name })
}

// Dual returns the dual variable of the named constraint, in the shape of its expression; for
// a second-order constraint that is [t; v]. With status Infeasible, the duals are the certificate.
func (r *Result) Dual(name string) (matrix.Dense, bool) {
	k := r.model.constraintIndex(name)
	if k < 0 || r.duals == nil {
		return matrix.Dense{}, false
	}
	rows := r.duals
	for _, c := range r.model.constraints[:k] {
		rows = rows[c.cone().Rows():]
	}
	return unpack(r.model.constraints[k].Constraint, rows), true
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
	alike := func(a, b requirement) bool { return a.cone() == b.cone() }
	if nearby.unknowns != len(r.at.x) || !slices.EqualFunc(nearby.constraints, r.model.constraints, alike) ||
		r.duals == nil && len(r.model.constraints) > 0 {
		return 0, fmt.Errorf("the Lagrangian needs a solution with duals, and a model of the same structure")
	}
	at, rows, pull := newEvaluator(nearby.registry, r.at.x), r.duals, 0.0
	for _, c := range nearby.constraints {
		pull += floats.Dot(unpack(c.Constraint, rows).Data(), at.value(c.expr).Data())
		rows = rows[c.cone().Rows():]
	}
	if nearby.maximize {
		pull = -pull
	}
	return at.expression(nearby.objective).At(0, 0) - pull, nil
}
