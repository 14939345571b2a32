package lang

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
)

// function is a built-in function, with the least and the most arguments that it takes.
type function struct {
	least, most int
	apply       func(r *runner, args []side) *value
	// constant is set if the arguments must not vary.
	constant bool
}

var functions map[string]function

func init() {
	functions = constantFunctions()
	for name, f := range map[string]function{
		"eye":         {least: 1, most: 2, apply: func(r *runner, a []side) *value { return r.identity(r.shape(a)) }},
		"zeros":       filling(0),
		"ones":        filling(1),
		"size":        {least: 1, most: 2, apply: (*runner).dimensions},
		"numel":       measure((*value).count),
		"length":      measure(func(v *value) int { return min(v.count(), max(v.rows, v.cols)) }),
		"isempty":     measure(func(v *value) int { return 1 - min(1, v.count()) }),
		"isscalar":    measure(func(v *value) int { return int(truth(v.isScalar())) }),
		"transpose":   ofOne((*runner).transpose),
		"vec":         ofOne((*runner).vec),
		"flipud":      ofOne((*runner).flipRows),
		"fliplr":      ofOne(func(r *runner, v *value) *value { return r.transpose(r.flipRows(r.transpose(v))) }),
		"trace":       {least: 1, most: 1, apply: (*runner).trace},
		"blkdiag":     {most: math.MaxInt, apply: (*runner).blockDiagonal},
		"kron":        {least: 2, most: 2, apply: (*runner).kronecker},
		"repmat":      {least: 2, most: 3, apply: (*runner).repeat},
		"diag":        {least: 1, most: 2, apply: (*runner).diag},
		"tril":        triangle(1),
		"triu":        triangle(-1),
		"sum":         {least: 1, most: 2, apply: (*runner).sum},
		"dot":         {least: 2, most: 2, apply: (*runner).dot},
		"reshape":     {least: 2, most: 3, apply: (*runner).reshapeTo},
		"toeplitz":    {least: 1, most: 2, apply: (*runner).toeplitz},
		"abs":         {least: 1, most: 1, apply: (*runner).abs},
		"norm":        {least: 1, most: 2, apply: (*runner).norm},
		"sum_squares": {least: 1, most: 1, apply: (*runner).sumSquares},
		"lambda_max":  spectral(model.LambdaMax, convex, (*runner).addEigenvalueBound),
		"lambda_min":  spectral(model.LambdaMin, concave, (*runner).addEigenvalueBound),
		"geomean":     spectral(model.GeoMean, concave, (*runner).addMeanBound),
		"logdet":      spectral(model.LogDet, concave|logarithmic, (*runner).addMeanBound),
	} {
		functions[name] = f
	}
}

func (r *runner) call(f function, n *node) *value {
	given := len(n.args)
	switch {
	case n.kind == nameNode:
		r.fail("%s is a function, and needs arguments in parentheses; inside [ ], put no space before them", n.text)
	case (given < f.least || given > f.most) && f.least == f.most:
		r.fail("%s takes %d argument(s), not %d", n.text, f.least, given)
	case given < f.least || given > f.most:
		r.fail("%s takes %d to %d arguments, not %d", n.text, f.least, f.most, given)
	}
	if r.takesEigenvalues(n) {
		return r.eigenvalueParts(n)
	}
	args := make([]side, len(n.args))
	for k, a := range n.args {
		if a.kind == stringNode && n.text == "norm" && k == 1 {
			args[k].node = a
			continue
		}
		args[k] = r.evalSide(a)
		if f.constant {
			r.requireConstant(n.text, args[k])
		}
		r.spend(float64(len(args[k].numbers.Data())) / 4)
	}
	return f.apply(r, args)
}

func (r *runner) requireConstant(function string, s side) {
	if s.varies {
		r.fail("%s only takes constants, and %s has variables%s", function, r.describe(s), remedies[function])
	}
}

func ofOne(f func(*runner, *value) *value) function {
	return function{least: 1, most: 1, apply: func(r *runner, a []side) *value { return f(r, a[0].value) }}
}

func measure(f func(*value) int) function {
	return ofOne(func(_ *runner, v *value) *value { return scalar(float64(f(v))) })
}

func filling(x float64) function {
	return function{least: 1, most: 2, apply: func(r *runner, a []side) *value {
		rows, cols := r.shape(a)
		return r.filled(rows, cols, x)
	}}
}

// shape reads the arguments (n), (rows, cols) or ([rows cols]).
func (r *runner) shape(args []side) (rows, cols int) {
	if v := args[0].value; len(args) == 1 && v.rows == 1 && v.cols == 2 {
		return r.length(r.slice(v, 0, 1, 0, 1)), r.length(r.slice(v, 0, 1, 1, 2))
	}
	return r.length(args[0].value), r.length(args[len(args)-1].value)
}

func (r *runner) dimension(s side) int {
	d := r.integer(s.value, "a dimension")
	if d != 1 && d != 2 {
		r.fail("a dimension is 1 or 2, not %d", d)
	}
	return d
}

func (r *runner) dimensions(args []side) *value {
	sizes := [2]float64{float64(args[0].rows), float64(args[0].cols)}
	if len(args) == 2 {
		return scalar(sizes[r.dimension(args[1])-1])
	}
	return r.tabulate(1, 2, func(_, j int) float64 { return sizes[j] })
}

func (r *runner) requireSquare(s side, what string) {
	if s.rows != s.cols {
		r.fail("%s is not square, so it has no %s", r.describe(s), what)
	}
}

func (r *runner) trace(args []side) *value {
	r.requireSquare(args[0], "trace")
	if !args[0].varies {
		return r.sumAlong(r.diagonalOf(args[0].value, 0), 1)
	}
	v := r.lower(args[0].value)
	return r.varying(model.Trace(v.expr), v.curved, v.spread(1, v.rows))
}

func (r *runner) blockDiagonal(args []side) *value {
	parts := make([]*value, len(args))
	for k, a := range args {
		parts[k] = a.value
	}
	return r.stack(diagonally, parts...)
}

func (r *runner) kronecker(args []side) *value {
	r.requireAffineProduct(args[0], args[1])
	return r.kron(args[0].value, args[1].value)
}

func (r *runner) repeat(args []side) *value {
	rows, cols := r.shape(args[1:])
	return r.kron(r.filled(rows, cols, 1), args[0].value)
}

func (r *runner) flipRows(v *value) *value {
	return r.gather(v, v.rows, v.cols, func(i, j int) int { return (j+1)*v.rows - 1 - i })
}

// offset reads the optional second argument that names a diagonal.
func (r *runner) offset(args []side) int {
	if len(args) == 1 {
		return 0
	}
	return r.integer(args[1].value, "the number of a diagonal")
}

func (r *runner) diag(args []side) *value {
	v, k := args[0].value, r.offset(args)
	if !v.isVector() && v.rows+v.cols > 0 {
		return r.diagonalOf(v, k)
	}
	n := v.count() + max(k, -k)
	return r.padded(r.diagonalMatrix(r.vec(v)), max(0, -k), max(0, k), n, n)
}

func (r *runner) diagonalOf(v *value, k int) *value {
	top, left := max(0, -k), max(0, k)
	return r.gather(v, max(0, min(v.rows-top, v.cols-left)), 1, func(i, _ int) int { return (left+i)*v.rows + top + i })
}

// triangle returns tril for the sign 1, and triu for −1.
func triangle(sign int) function {
	return function{least: 1, most: 2, apply: func(r *runner, args []side) *value {
		v, k := args[0].value, r.offset(args)
		return r.entryProduct(r.tabulate(v.rows, v.cols, func(i, j int) float64 { return truth(sign*(j-i-k) <= 0) }), v)
	}}
}

// along returns the dimension that a sum or an extreme runs along by default.
func along(v *value) int { return 1 + int(truth(v.rows == 1)) }

func (r *runner) sum(args []side) *value {
	v := args[0].value
	switch {
	case len(args) == 2:
		return r.sumAlong(v, r.dimension(args[1]))
	case v.rows+v.cols == 0:
		return scalar(0)
	}
	return r.sumAlong(v, along(v))
}

func (r *runner) sumAlong(v *value, dimension int) *value {
	if dimension == 1 {
		return r.multiply(r.filled(1, v.rows, 1), v)
	}
	return r.multiply(v, r.filled(v.cols, 1, 1))
}

func (r *runner) dot(args []side) *value {
	a, b := args[0], args[1]
	r.requireAffineProduct(a, b)
	if !a.isVector() || !b.isVector() || a.count() != b.count() {
		r.fail("dot needs two vectors of one length, not %s and %s", r.describe(a), r.describe(b))
	}
	return r.multiply(r.transpose(r.vec(a.value)), r.vec(b.value))
}

// reshapeTo works out a size that is given as [].
func (r *runner) reshapeTo(args []side) *value {
	v, sizes := args[0], args[1:]
	for k, s := range sizes {
		if len(sizes) == 2 && s.count() == 0 {
			sizes[k].value = scalar(float64(v.count() / max(1, r.length(sizes[1-k].value))))
		}
	}
	rows, cols := r.shape(sizes)
	if rows*cols != v.count() {
		r.fail("cannot reshape %s to %d×%d: the numbers of entries differ", r.describe(v), rows, cols)
	}
	return r.reshape(v.value, rows, cols)
}

// toeplitz takes the first column and the first row. The column decides the diagonal.
func (r *runner) toeplitz(args []side) *value {
	for _, a := range args {
		if !a.isVector() && a.count() > 0 {
			r.fail("toeplitz needs vectors, not %s", r.describe(a))
		}
	}
	column, row := r.vec(args[0].value), r.vec(args[len(args)-1].value)
	return r.gather(r.stack(below, r.flipRows(row), column), column.rows, row.rows, func(i, j int) int {
		if i < j {
			return row.rows - 1 + i - j
		}
		return row.rows + i - j
	})
}
