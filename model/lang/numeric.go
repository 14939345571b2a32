package lang

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// elementary holds the functions that apply to each entry of a constant.
var elementary = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log2": math.Log2, "log10": math.Log10,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
	"floor": math.Floor, "ceil": math.Ceil, "round": math.Round, "fix": math.Trunc,
	"sign": func(x float64) float64 { return truth(x > 0) - truth(x < 0) },
}

// constantFunctions returns the functions whose arguments must not vary.
func constantFunctions() map[string]function {
	all := map[string]function{
		"inv":      {least: 1, most: 1, apply: func(r *runner, a []side) *value { return r.inverse(a[0]) }},
		"expm":     {least: 1, most: 1, apply: (*runner).exponential},
		"sqrtm":    {least: 1, most: 1, apply: (*runner).squareRoot},
		"eig":      {least: 1, most: 1, apply: (*runner).realEigenvalues},
		"real":     ofOne(func(r *runner, v *value) *value { return r.scale(1, v) }),
		"imag":     ofOne(func(r *runner, v *value) *value { return r.filled(v.rows, v.cols, 0) }),
		"chol":     {least: 1, most: 1, apply: (*runner).cholesky},
		"linspace": {least: 3, most: 3, apply: (*runner).linspace},
		"min":      extreme(math.Min),
		"max":      extreme(math.Max),
		"prod":     folding(1, func(x, y float64) float64 { return x * y }),
		"any":      folding(0, func(x, y float64) float64 { return truth(x != 0 || y != 0) }),
		"all":      folding(1, func(x, y float64) float64 { return truth(x != 0 && y != 0) }),
		"mod":      ofPairs(modulo),
		"rem":      ofPairs(math.Mod),
		"atan2":    ofPairs(math.Atan2),
	}
	for name, f := range elementary {
		all[name] = ofOne(func(r *runner, v *value) *value { return r.each(v, f) })
	}
	for name, f := range all {
		f.constant = true
		all[name] = f
	}
	return all
}

// modulo has the sign of y.
func modulo(x, y float64) float64 {
	if y == 0 {
		return x
	}
	m := math.Mod(x, y)
	if m != 0 && (m < 0) != (y < 0) {
		m += y
	}
	return m
}

func ofPairs(f func(x, y float64) float64) function {
	return function{least: 2, most: 2, apply: func(r *runner, a []side) *value {
		r.conform("combine", a[0], a[1])
		return r.pairwise(a[0].value, a[1].value, f)
	}}
}

// fold combines the entries of a constant along a dimension. The start stands for no entries.
func (r *runner) fold(v *value, dimension int, start float64, f func(x, y float64) float64) *value {
	if dimension == 2 {
		return r.transpose(r.fold(r.transpose(v), 1, start, f))
	}
	return r.tabulate(1, v.cols, func(_, j int) float64 {
		x := start
		for i := range v.rows {
			x = f(x, v.numbers.At(i, j))
		}
		return x
	})
}

func folding(start float64, f func(x, y float64) float64) function {
	return ofOne(func(r *runner, v *value) *value {
		if v.rows+v.cols == 0 {
			return scalar(start)
		}
		return r.fold(v, along(v), start, f)
	})
}

// extreme returns min or max: of (A), (A, B) or (A, [], dimension).
func extreme(f func(x, y float64) float64) function {
	return function{least: 1, most: 3, apply: func(r *runner, a []side) *value {
		dimension := along(a[0].value)
		switch {
		case len(a) == 2:
			return ofPairs(f).apply(r, a)
		case len(a) == 3 && a[1].count() > 0:
			r.fail("with three arguments, the second must be [] and the third a dimension")
		case len(a) == 3:
			dimension = r.dimension(a[2])
		}
		if a[0].count() == 0 {
			return &value{}
		}
		return r.fold(a[0].value, dimension, -f(math.Inf(-1), math.Inf(1)), f)
	}}
}

func (r *runner) linspace(args []side) *value {
	const role = "each end of linspace"
	first, last, n := r.number(args[0].value, role), r.number(args[1].value, role), r.length(args[2].value)
	return r.tabulate(1, n, func(_, j int) float64 {
		if j == n-1 {
			return last
		}
		return first + (last-first)*float64(j)/float64(n-1)
	})
}

// decomposable counts the work of factorising a constant, and returns its entries.
func (r *runner) decomposable(v *value) matrix.Dense {
	const flopsPerStep = 16
	r.spend(float64(v.count()) * (4 + float64(min(v.rows, v.cols))*flopsPerStep*workPerFlop))
	return v.numbers
}

func (r *runner) inverse(s side) *value {
	r.requireSquare(s, "inverse")
	if s.varies {
		r.fail("cannot invert %s, which has variables; use a Schur complement%s", r.describe(s), showHint)
	}
	inverse, err := r.decomposable(s.value).Inverse()
	if err != nil {
		r.fail("%s is singular, so it has no inverse", r.describe(s))
	}
	return r.computed(inverse)
}

func (r *runner) exponential(args []side) *value {
	v := args[0]
	r.requireSquare(v, "exponential")
	squarings := math.Log2(2 + min(magnitude(v.value), math.MaxFloat64))
	const balancing = 200 // flops for each entry
	r.spend(float64(v.count()) * (balancing + squarings*float64(v.rows)) * workPerFlop)
	return r.computed(r.decomposable(v.value).Exp())
}

func (r *runner) cholesky(args []side) *value {
	v := args[0]
	r.requireSquare(v, "Cholesky factor")
	factor, err := r.decomposable(v.value).Cholesky()
	if err != nil {
		r.fail("%s is not positive definite, so it has no Cholesky factor", r.describe(v))
	}
	return r.computed(factor)
}
