package lang

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
)

// tests are the operators that say yes or no about constants, entry by entry.
var tests = map[string]func(x, y float64) bool{
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
	"==": func(x, y float64) bool { return x == y },
	"~=": func(x, y float64) bool { return x != y },
	"!=": func(x, y float64) bool { return x != y },
	"&":  func(x, y float64) bool { return x != 0 && y != 0 },
	"|":  func(x, y float64) bool { return x != 0 || y != 0 },
}

// mask marks a new constant as logical.
func mask(v *value) *value {
	v.logical = true
	return v
}

func (r *runner) unary(operator string, v *value) *value {
	switch operator {
	case "'":
		return r.transpose(v)
	case "-":
		return r.scale(-1, v)
	case "+":
		return r.scale(1, v)
	}
	r.numbers(v, "the operand of "+operator)
	return mask(r.each(v, func(x float64) float64 { return truth(x == 0) }))
}

func (r *runner) binary(operator string, a, b side) *value {
	switch operator {
	case "+":
		r.conform("add", a, b)
		return r.add(a.value, 1, b.value)
	case "-":
		r.conform("subtract", a, b)
		return r.add(a.value, -1, b.value)
	case "*":
		return r.product(a, b)
	case ".*":
		r.conform("multiply the entries of", a, b)
		r.requireAffineProduct(a, b)
		return r.entryProduct(a.value, b.value)
	case "/", "./":
		return r.divide(a, b, operator == "./")
	case `\`:
		if a.isScalar() {
			return r.divide(b, a, true)
		}
		return r.product(side{a.node, r.inverse(a)}, b)
	case "^", ".^":
		return r.power(a, b, operator == ".^")
	}
	r.conform("compare", a, b)
	if a.varies || b.varies {
		r.fail("only constants can be compared here; a constraint is a statement of its own")
	}
	test := tests[operator]
	return mask(r.pairwise(a.value, b.value, func(x, y float64) float64 { return truth(test(x, y)) }))
}

// conform fails unless the operands have one shape, or one is a scalar.
func (r *runner) conform(verb string, a, b side) {
	if !a.sameShape(b.value) && !a.isScalar() && !b.isScalar() {
		r.fail("cannot %s %s and %s: their shapes differ", verb, r.describe(a), r.describe(b))
	}
}

// broadcast repeats a scalar to the shape of the other operand.
func (r *runner) broadcast(a, b *value) (_, _ *value) {
	switch {
	case a.sameShape(b):
		return a, b
	case a.isScalar():
		return r.kron(a, r.filled(b.rows, b.cols, 1)), b
	}
	return a, r.kron(b, r.filled(a.rows, a.cols, 1))
}

// each applies f to the entries of a constant.
func (r *runner) each(v *value, f func(float64) float64) *value {
	return r.tabulate(v.rows, v.cols, func(i, j int) float64 { return f(v.numbers.At(i, j)) })
}

// pairwise applies f to the entries of two constants that conform.
func (r *runner) pairwise(a, b *value, f func(x, y float64) float64) *value {
	a, b = r.broadcast(a, b)
	return r.tabulate(a.rows, a.cols, func(i, j int) float64 { return f(a.numbers.At(i, j), b.numbers.At(i, j)) })
}

// add returns a + sign·b, for operands that conform and a sign of ±1.
func (r *runner) add(a *value, sign float64, b *value) *value {
	if !a.varies && !b.varies {
		return r.pairwise(a, b, func(x, y float64) float64 { return x + sign*y })
	}
	a, b = r.broadcast(a, b)
	combine := model.Expr.Add
	if sign < 0 {
		combine = model.Expr.Sub
	}
	sum := r.varying(combine(model.Constant(a.operand()), b.operand()), a.curved|b.curved.times(sign),
		a.size().plus(b.size()))
	sum.atoms = slices.Concat(r.weighted(1, a.atoms), r.weighted(sign, b.atoms))
	return sum
}

func (r *runner) scale(c float64, v *value) *value {
	if !v.varies {
		return r.each(v, func(x float64) float64 { return c * x })
	}
	scaled := r.varying(v.expr.Scale(c), v.curved.times(c), v.bulk)
	scaled.atoms = r.weighted(c, v.atoms)
	return scaled
}

func (r *runner) divide(a, b side, entrywise bool) *value {
	if b.varies {
		r.fail("cannot divide by %s, which has variables; multiply through, or use a Schur complement%s",
			r.describe(b), showHint)
	}
	if !entrywise && !b.isScalar() {
		if a.cols != b.cols {
			r.fail("cannot divide %s by %s: their widths differ; ./ divides entry by entry",
				r.describe(a), r.describe(b))
		}
		return r.product(a, side{b.node, r.inverse(b)})
	}
	r.conform("divide the entries of", a, b)
	if !a.varies {
		return r.pairwise(a.value, b.value, func(x, y float64) float64 { return x / y })
	}
	if slices.Contains(b.numbers.Data(), 0) {
		r.fail("cannot divide %s by zero", r.describe(a))
	}
	return r.entryProduct(a.value, r.each(b.value, func(y float64) float64 { return 1 / y }))
}

func (r *runner) power(base, exponent side, entrywise bool) *value {
	r.numbers(exponent.value, "an exponent")
	if base.varies {
		return r.varyingPower(base, r.number(exponent.value, "the exponent of an expression with variables"))
	}
	if entrywise || base.isScalar() && exponent.isScalar() {
		r.conform("raise", base, exponent)
		return r.pairwise(base.value, exponent.value, math.Pow)
	}
	if base.rows != base.cols || !exponent.isScalar() {
		r.fail("^ needs a square matrix and a number, not %s and %s; .^ works entry by entry",
			r.describe(base), r.describe(exponent))
	}
	k, square, result := r.integer(exponent.value, "the exponent of a matrix"), base.value,
		r.identity(base.rows, base.cols)
	if k < 0 {
		k, square = -k, r.inverse(base)
	}
	for ; k > 0; k /= 2 {
		if k%2 == 1 {
			result = r.multiply(result, square)
		}
		if k > 1 {
			square = r.multiply(square, square)
		}
	}
	return result
}
