package lang

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// curvature says how functions enter a value. If it is both convex and concave, it is of no use.
type curvature uint8

const (
	convex curvature = 1 << iota
	concave
	// logarithmic marks a value with a logdet, whatever its sign.
	logarithmic
	affine curvature = 0
)

// These name the functions of each curvature in messages.
const (
	convexFunctions  = "norm, abs, sum_squares, lambda_max and convex quadratic forms"
	concaveFunctions = "logdet, geomean and lambda_min"
	someFunction     = "a norm or another convex or concave function of variables"
)

func (c curvature) times(x float64) curvature {
	if x < 0 {
		return c&convex<<1 | c&concave>>1 | c&logarithmic
	}
	return c
}

// through returns the curvature of combinations with the given coefficients.
func (c curvature) through(coefficients matrix.Dense) curvature {
	result := affine
	for _, x := range coefficients.Data() {
		if x != 0 {
			result |= c.times(x)
		}
	}
	if result == affine {
		return c
	}
	return result
}

func (v *value) curvature() curvature {
	c := v.curved
	for _, a := range v.atoms {
		c |= convex.times(a.weight)
	}
	return c
}

// atom is weight·‖of‖₂ or weight·‖of‖₂², for an affine column. It gets an auxiliary variable
// only once it is clear that it needs one.
type atom struct {
	weight  float64
	of      *value
	squared bool
}

// auxiliary is a hidden variable that bounds a convex function from above.
type auxiliary struct {
	name string
	of   model.Expr
	// least returns the function, which is the least value that the variable can take.
	least func(of matrix.Dense) matrix.Dense
}

func (r *runner) weighted(c float64, atoms []atom) []atom {
	r.spend(float64(4 * len(atoms)))
	atoms = slices.Clone(atoms)
	for k := range atoms {
		atoms[k].weight *= c
		if math.IsInf(atoms[k].weight, 0) {
			r.fail("a coefficient of %s overflows; scale its numbers down", r.excerpt(r.at))
		}
	}
	return atoms
}

func (r *runner) withAtom(a atom) *value {
	v := r.varying(model.Number(0), affine, bulk{})
	v.atoms = []atom{a}
	return v
}

// euclidean returns the 2-norm of all the entries of a value that varies, or its square.
func (r *runner) euclidean(v *value, squared bool) *value {
	if v.count() == 0 {
		return scalar(0)
	}
	return r.withAtom(atom{1, r.vec(v), squared})
}

func (r *runner) varyingPower(base side, exponent float64) *value {
	if exponent == 1 {
		return base.value
	}
	if exponent == 2 && base.isScalar() && base.curvature() == affine {
		return r.euclidean(base.value, true)
	}
	// The square of a lone norm, whose affine part has no terms.
	if exponent != 2 || len(base.atoms) != 1 || base.atoms[0].squared || base.terms != 0 {
		r.fail("cannot raise %s to a power, as it has variables; for a square, use sum_squares", r.describe(base))
	}
	a := base.atoms[0]
	return r.scale(a.weight*a.weight, r.euclidean(a.of, true))
}

// lower replaces a value's atoms by auxiliary variables.
func (r *runner) lower(v *value) *value { return r.lowerNear(v, 0) }

// lowerNear is lower for a value that is expected near the given level, if that is not zero.
func (r *runner) lowerNear(v *value, level float64) *value {
	if len(v.atoms) == 0 {
		return v
	}
	sum := r.varying(v.expr, v.curved, v.bulk)
	for _, a := range v.atoms {
		if !a.squared {
			sum = r.add(sum, 1, r.scale(a.weight, r.normBound(a.of)))
			continue
		}
		// The cone for a square is well conditioned only near one.
		unit := math.Sqrt(level / math.Abs(a.weight))
		if unit == 0 || math.IsNaN(unit) || math.IsInf(unit, 0) {
			unit = 1
		}
		sum = r.add(sum, 1, r.scale(a.weight*unit*unit, r.squareBound(r.scale(1/unit, a.of))))
	}
	return sum
}

// bound adds an auxiliary variable t for a function of v, with the constraint that makes it a bound.
func (r *runner) bound(
	v *value, rows, cols int, least func(matrix.Dense) matrix.Dense, above func(t *value) model.Constraint,
) *value {
	name := r.unique("bound on line " + strconv.Itoa(r.line(r.at)))
	t := r.unknown(name, rows, cols)
	r.spend(8*workPerNode + 4*v.terms)
	r.model.Require(name, above(t))
	r.constraints[name], r.auxiliaries = stated{at: r.at, hidden: true},
		append(r.auxiliaries, auxiliary{name, v.expr, least})
	return r.varying(t.expr, convex, t.bulk)
}

func (r *runner) normBound(v *value) *value {
	least := func(m matrix.Dense) matrix.Dense { return matrix.Column(floats.Norm(m.Data(), 2)) }
	return r.bound(v, 1, 1, least, func(t *value) model.Constraint { return model.SecondOrder(t.expr, v.expr) })
}

// squareBound rests on t ≥ ‖v‖² being the same as t + 1 ≥ ‖(2v, t − 1)‖.
func (r *runner) squareBound(v *value) *value {
	least := func(m matrix.Dense) matrix.Dense { return matrix.Column(floats.Dot(m.Data(), m.Data())) }
	return r.bound(v, 1, 1, least, func(t *value) model.Constraint {
		one := model.Number(1)
		return model.SecondOrder(t.expr.Add(one), model.VStack(v.expr.Scale(2), t.expr.Sub(one)))
	})
}

// spectralBound rests on t ≥ ‖V‖ being the same as [tI V; V' tI] ⪰ 0.
func (r *runner) spectralBound(v *value) *value {
	least := func(m matrix.Dense) matrix.Dense { return matrix.Column(m.Norm()) }
	return r.bound(v, 1, 1, least, func(t *value) model.Constraint {
		block := r.stack(below,
			r.stack(beside, r.kron(t, r.identity(v.rows, v.rows)), v),
			r.stack(beside, r.transpose(v), r.kron(t, r.identity(v.cols, v.cols))))
		r.addLMI(block)
		return model.Semidefinite(block.expr)
	})
}

// absBound bounds the magnitude of each entry.
func (r *runner) absBound(v *value) *value {
	least := func(m matrix.Dense) matrix.Dense {
		for k, x := range m.Data() {
			m.Data()[k] = math.Abs(x)
		}
		return m
	}
	return r.bound(v, v.rows, v.cols, least, func(t *value) model.Constraint {
		return model.LessEqual(model.VStack(v.expr, v.expr.Neg()), model.VStack(t.expr, t.expr))
	})
}

// peakBound bounds the largest magnitude of an entry. If v is convex, it must not be negative.
func (r *runner) peakBound(v *value) *value {
	least := func(m matrix.Dense) matrix.Dense { return matrix.Column(m.MaxAbs()) }
	return r.bound(v, 1, 1, least, func(t *value) model.Constraint {
		if v.curved == convex {
			return model.LessEqual(v.expr, t.expr)
		}
		return model.LessEqual(model.VStack(v.expr, v.expr.Neg()), t.expr)
	})
}
