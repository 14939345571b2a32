package lang

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
)

func (r *runner) aim(s *statement) {
	if r.objective != nil {
		r.fail("there is already an objective, on line %d", r.line(r.objective.span))
	}
	r.objective = s
	v := r.eval(s.value)
	if !v.isScalar() {
		r.fail("the objective must be one number, but %s is %v; use trace, sum or norm", r.excerpt(s.value.span), v)
	}
	set, wrong := r.model.Minimize, concave
	if s.word == "max" {
		set, wrong = r.model.Maximize, convex
	}
	if v.curvature()&wrong != 0 {
		r.fail("the problem is not convex: %s can only be added to what is minimized, or subtracted from what is "+
			"maximized; for %s it is the other way round", convexFunctions, concaveFunctions)
	}
	r.logObjective = v.curved&logarithmic != 0
	// Squares stay squares, for a quadratic objective is solved more accurately than a cone.
	rest := *v
	rest.atoms = nil
	var squares []model.Expr
	for _, a := range v.atoms {
		if !a.squared {
			rest.atoms = append(rest.atoms, a)
			continue
		}
		r.spend(min(a.of.terms*a.of.width, float64(r.unknowns)*float64(r.unknowns)))
		squares = append(squares, model.SumSquares(a.of.expr).Scale(a.weight))
	}
	r.spend(float64(len(squares) * len(squares)))
	total := r.forModel(r.lower(&rest))
	for _, square := range squares {
		total = total.Add(square)
	}
	set(total)
}

// forModel returns a value without atoms as an expression.
func (r *runner) forModel(v *value) model.Expr {
	r.spend(workPerNode + 2*v.size().terms)
	e := model.Constant(v.operand())
	r.check(e)
	return e
}

// constrain states each link of a chain of comparisons.
func (r *runner) constrain(s *statement) {
	chain := s.value
	right := r.eval(chain.args[0])
	for k, operator := range chain.operators {
		small, large := side{chain.args[k], right}, side{chain.args[k+1], r.eval(chain.args[k+1])}
		right, r.at = large.value, s.span
		if operator.text[0] == '>' {
			small, large = large, small
		}
		var c model.Constraint
		if r.meansSemidefinite(operator, small, large, s.strict) {
			c = r.semidefinite(small, large)
		} else {
			c = r.elementwise(small, large, operator.text == "==")
		}
		name := r.unique(s.name)
		r.constraints[name] = stated{at: s.span, strict: s.strict}
		if s.strict {
			r.model.Strict(name, c)
		} else {
			r.model.Require(name, c)
		}
	}
}

func (r *runner) semidefinite(small, large side) model.Constraint {
	for _, s := range [2]side{small, large} {
		if s.curvature() != affine {
			r.fail("%s has %s, which cannot be part of a semidefinite constraint; "+
				"bound it by a new variable with <= or >=", r.describe(s), someFunction)
		}
		if s.rows != s.cols {
			r.fail("%s is not square, so it cannot be semidefinite; <= and >= compare entry by entry", r.describe(s))
		}
	}
	difference := large.value
	switch {
	case small.isZero():
	case large.isZero():
		difference = r.scale(-1, small.value)
	case small.sameShape(large.value):
		difference = r.add(large.value, -1, small.value)
	case small.isScalar() || large.isScalar():
		if large.isScalar() {
			small, large = large, small
		}
		r.fail("comparing the scalar %s with %s is ambiguous; multiply it by eye(%d)",
			r.excerpt(small.node.span), r.describe(large), large.rows)
	default:
		r.fail("cannot compare %s with %s: their shapes differ", r.describe(small), r.describe(large))
	}
	r.addLMI(difference)
	return model.Semidefinite(r.forModel(difference).Named(r.excerpt(r.at)))
}

func (r *runner) elementwise(small, large side, equal bool) model.Constraint {
	r.conform("compare", small, large)
	if equal && small.curvature()|large.curvature() != affine {
		r.fail("an equality with %s is not convex; use <= or >=", someFunction)
	}
	if small.curvature()&concave != 0 || large.curvature()&convex != 0 {
		r.fail("the constraint is not convex: %s can only be bounded from above, and %s from below",
			convexFunctions, concaveFunctions)
	}
	level := max(magnitude(small.value), magnitude(large.value))
	a, b := r.broadcast(r.lowerNear(small.value, level), r.lowerNear(large.value, level))
	if equal {
		return model.Equal(r.forModel(a), r.forModel(b))
	}
	if !a.numbers.Finite() || !b.numbers.Finite() {
		a, b = r.bounded(a, b)
	}
	return model.LessEqual(r.forModel(a), r.forModel(b))
}

// magnitude returns the size of a constant's largest entry, and zero for a value that varies.
func magnitude(v *value) float64 { return v.numbers.MaxAbs() }

// bounded drops the entries of small ≤ large that an infinite bound leaves free.
func (r *runner) bounded(small, large *value) (_, _ *value) {
	var kept []int
	for k := range small.count() {
		i, j := k%small.rows, k/small.rows
		if (small.varies || !math.IsInf(small.numbers.At(i, j), -1)) &&
			(large.varies || !math.IsInf(large.numbers.At(i, j), 1)) {
			kept = append(kept, k)
		}
	}
	return r.pick(small, kept, len(kept), 1), r.pick(large, kept, len(kept), 1)
}
