package lang

import (
	"context"
	"errors"
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Solution is the answer to a script. Without a point, Objective is NaN and there are no values.
type Solution struct {
	// Status is Optimal or Inaccurate only if every strict constraint holds at the point.
	Status    conic.Status
	Objective float64
	// Iterations is the sum over all calls of the solver.
	Iterations int
	// Values and Residuals follow the order of the script, and leave out auxiliary ones.
	// They and Objective are computed from the true value of each function, not from its bound.
	Values    []Value
	Residuals []model.Residual
	// Shown holds the value of each show statement, under its text.
	Shown []Value
	// Warnings lists those of the run, with or without a point, and one for each show statement that fails.
	Warnings []string

	point *model.Result
}

// Value is a declared variable, or the expression of a show statement, at a solution.
type Value struct {
	Name   string
	Matrix matrix.Dense
}

func (s *Solution) solved() bool { return s.Status == conic.Optimal || s.Status == conic.Inaccurate }

func noPoint(status conic.Status) *Solution { return &Solution{Status: status, Objective: math.NaN()} }

// Solve runs the script in a model of its own, and solves that. The margin of the strict
// constraints starts at model.DefaultMargin, and adapts to the size of the problem's numbers.
// An infeasible, unbounded or unsolved problem is no error. Mistakes in the script are of type *Error.
func (s *Script) Solve(ctx context.Context, solver conic.Solver, given map[string]matrix.Dense) (*Solution, error) {
	if solver == nil {
		return nil, errors.New("Solve needs a solver, and it is nil")
	}
	m := model.New()
	b, err := s.Run(m, given)
	if err != nil {
		return nil, err
	}
	program, err := m.Compile()
	if err != nil {
		return nil, b.Locate(err)
	}
	search := search{Bindings: b, model: m, program: program, solver: solver}
	solution, err := search.solve(ctx)
	if err != nil {
		return nil, err
	}
	if solution.solved() {
		solution.Shown = b.shown(solution.point)
	}
	solution.Iterations, solution.Warnings, solution.point = search.iterations, b.Warnings(), nil
	return solution, nil
}

// tighten returns the point with each auxiliary variable at its least value.
func (b *Bindings) tighten(m *model.Model, point *model.Result) (_ *model.Result, err error) {
	// One bound may rest on another, but not on a third.
	for range min(2, len(b.auxiliaries)) {
		values := point.Values()
		for _, a := range b.auxiliaries {
			values[a.name] = a.least(point.Value(a.of))
		}
		point, err = m.Evaluate(values)
		if err != nil {
			return nil, err
		}
	}
	return point, nil
}

// read returns the user's view of a point.
func (b *Bindings) read(status conic.Status, point *model.Result) *Solution {
	s := &Solution{Status: status, Objective: point.Objective(), point: point}
	for _, v := range b.variables {
		s.Values = append(s.Values, Value{v.name, point.Value(v.expr)})
	}
	for _, residual := range point.Residuals() {
		if !b.constraints[residual.Name].hidden {
			s.Residuals = append(s.Residuals, residual)
		}
	}
	return s
}
