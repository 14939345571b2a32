package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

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
	lowered   *lowered // for a solver's result
	at        *evaluator
	duals     []float64
	sizes     *evaluator // the magnitudes behind the values of at
	hasPoint  bool
	residuals []Residual
	places    map[string]place
	// verdicts holds, for each constraint, whether it holds, once that is known.
	verdicts map[int]bool
}

func newResult(model *registry, x []float64, parameters []matrix.Dense) *Result {
	at := newEvaluator(x, parameters)
	return &Result{model: model, at: at, sizes: at.magnitudes(), verdicts: map[int]bool{}}
}

// ready returns r, or for a nil or zero Result one of an empty model, with no point.
func (r *Result) ready() *Result {
	if r == nil || r.model == nil {
		return newResult(New().registry, nil, nil)
	}
	return r
}

// Result reads a solution of the program's conic form, with the parameters of the last Update.
// Its status is the solution's, but Inaccurate in place of Optimal if a strict or Interior
// inequality does not hold or a function in the objective has no finite value, and Failed if the
// solution does not fit the program.
func (p *Program) Result(solution *conic.Solution) *Result {
	if p.usable() != nil || solution == nil {
		return new(Result)
	}
	parameters := make([]matrix.Dense, len(p.parameters))
	for k, v := range p.parameters {
		parameters[k] = v.Clone()
	}
	r := newResult(p.model, nil, parameters)
	r.Status, r.Iterations, r.lowered = solution.Status, solution.Iterations, p.lowered
	r.hasPoint = len(solution.X) == p.model.unknowns && finite(solution.X...) &&
		r.Status != conic.Infeasible && r.Status != conic.Unbounded
	if r.hasPoint {
		r.at.x = slices.Clone(solution.X)
		r.sizes.x = r.at.x
	} else if r.Solved() {
		r.Status = conic.Failed
	}
	if len(solution.Z) == len(p.problem.B) && r.Status != conic.Unbounded {
		r.duals = append([]float64{}, solution.Z...)
	}
	if r.Status == conic.Optimal && (!r.keepsMargins() || r.outsideDomain()) {
		r.Status = conic.Inaccurate
	}
	return r
}

// Evaluate returns the model at the given values of its variables, with no solver.
// Every variable that has entries needs a value, of its own shape, and symmetric if it is.
// It is an error if a semidefinite constraint is asymmetric at these values.
func (m *Model) Evaluate(values map[string]matrix.Dense) (*Result, error) {
	m = m.ready()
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
			return nil, fmt.Errorf("variable %v needs a finite value of its shape, and has a %d×%d one",
				n, v.Rows(), v.Cols())
		}
		if n.symmetric && !isSymmetric(v) {
			return nil, fmt.Errorf("variable %v is symmetric, but its value is not", n)
		}
		for k, entry := range v.Data() {
			x[n.unknown(k/n.cols, k%n.cols)] = entry
		}
	}
	if len(unused) > 0 {
		return nil, fmt.Errorf("there is a value for %q, which is no variable of the model",
			slices.Sorted(maps.Keys(unused))[0])
	}
	r := newResult(m.frozen(), x, m.parameterValues())
	r.hasPoint = true
	if err := r.checkSymmetry(); err != nil {
		return nil, err
	}
	return r, nil
}

// Solved reports whether the status is Optimal or Inaccurate.
func (r *Result) Solved() bool {
	return r != nil && (r.Status == conic.Optimal || r.Status == conic.Inaccurate)
}

// Objective returns the objective's value.
func (r *Result) Objective() float64 {
	if r == nil || !r.hasPoint {
		return math.NaN()
	}
	return r.Number(r.model.objective)
}

// Value returns the value of any expression in the model's variables, or a 0×0 matrix if
// the expression has an error. The value of an expression of another model is NaN.
func (r *Result) Value(e Operand) matrix.Dense {
	expr := Constant(e)
	if expr.Err() != nil {
		return matrix.Dense{}
	}
	r = r.ready()
	if r.model.foreignPart(expr) != nil {
		return undefined(expr.affine)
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
	r = r.ready()
	values := make(map[string]matrix.Dense, len(r.model.variables))
	for _, n := range r.model.variables {
		values[n.name] = r.at.value(n).Clone()
	}
	return values
}

// Residuals returns the residual of each constraint, in the order they were added.
// They are computed from the model's own expressions, not from the conic form.
func (r *Result) Residuals() []Residual {
	r = r.ready()
	residuals := make([]Residual, len(r.model.constraints))
	for k := range residuals {
		residuals[k] = r.residual(k)
	}
	return residuals
}

// Residual returns the residual of the named constraint, if there is one.
func (r *Result) Residual(name string) (Residual, bool) {
	r = r.ready()
	if at, found := r.locate(name); found {
		return r.residual(at.index), true
	}
	return Residual{}, false
}

// residual works out the residual of constraint k, once.
func (r *Result) residual(k int) Residual {
	if r.residuals == nil {
		r.residuals = make([]Residual, len(r.model.constraints))
	}
	if c := r.model.constraints[k]; r.residuals[k].Name == "" {
		r.residuals[k] = Residual{c.name, margin(c.kind, r.at.value(c.expr)), r.holds(k)}
	}
	return r.residuals[k]
}

// holds reports whether constraint k holds, and works that out once.
func (r *Result) holds(k int) bool {
	verdict, known := r.verdicts[k]
	if !known {
		c := r.model.constraints[k]
		verdict = holds(c, r.at.value(c.expr), r.sizes.value(c.expr))
		r.verdicts[k] = verdict
	}
	return verdict
}

// keepsMargins reports whether every inequality that is solved with a margin holds.
func (r *Result) keepsMargins() bool {
	for k, c := range r.model.constraints {
		if c.hasMargin() && !r.holds(k) {
			return false
		}
	}
	return true
}

// outsideDomain reports whether the objective has a function, and no finite value.
func (r *Result) outsideDomain() bool {
	return r.model.objective.affine.curved != 0 && !finite(r.Objective())
}

// place is a constraint's position among the constraints, and its first row in the conic form.
type place struct{ index, row int }

// locate finds a constraint by name, in constant time after the first call.
func (r *Result) locate(name string) (place, bool) {
	if r.places == nil {
		r.places = make(map[string]place, len(r.model.constraints))
		row := 0
		for k, c := range r.model.constraints {
			r.places[c.name] = place{k, row}
			row += c.cone().Rows()
		}
	}
	at, found := r.places[name]
	return at, found
}
