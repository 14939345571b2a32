package lang

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// value is an immutable matrix: of numbers, or if it varies, of expressions.
type value struct {
	rows, cols int
	varies     bool
	numbers    matrix.Dense
	logical    bool // the numbers come from a comparison, so that as an index they are a mask

	// A value that varies is expr plus its atoms. Curved says how the auxiliary variables enter expr.
	expr   model.Expr
	curved curvature
	atoms  []atom
	bulk
	// sandwich is set for a product, which may yet turn into a congruence.
	sandwich *sandwich
}

func constant(numbers matrix.Dense) *value {
	return &value{rows: numbers.Rows(), cols: numbers.Cols(), numbers: numbers}
}

func scalar(x float64) *value { return constant(matrix.Column(x)) }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (v *value) count() int { return v.rows * v.cols }

func (v *value) isScalar() bool { return v.rows == 1 && v.cols == 1 }

func (v *value) isVector() bool { return v.rows == 1 || v.cols == 1 }

func (v *value) sameShape(w *value) bool { return v.rows == w.rows && v.cols == w.cols }

func (v *value) isZero() bool { return !v.varies && v.isScalar() && v.numbers.At(0, 0) == 0 }

func (v *value) String() string { return fmt.Sprintf("%d×%d", v.rows, v.cols) }

// operand returns the value, without its atoms, for the model.
func (v *value) operand() model.Operand {
	if v.varies {
		return v.expr
	}
	return v.numbers
}

func (v *value) size() bulk {
	if v.varies {
		return v.bulk
	}
	return bulk{terms: float64(v.count()), width: 1}
}

// check fails on the mistake that an expression carries.
func (r *runner) check(e model.Expr) {
	if e.Err() != nil {
		r.fail("%v", e.Err())
	}
}

// varying returns an expression as a value, and counts the work of compiling it.
func (r *runner) varying(e model.Expr, curved curvature, b bulk) *value {
	r.check(e)
	v := &value{varies: true, expr: e, curved: curved, bulk: b}
	v.rows, v.cols = e.Dims()
	r.reserve(v.rows, v.cols)
	v.width = min(v.width, v.terms, float64(r.unknowns+1))
	v.terms = min(v.terms, v.width*float64(v.count()))
	r.spend(workPerNode + v.terms)
	return v
}

// tabulate returns a constant with the given entries, none of which may be NaN.
func (r *runner) tabulate(rows, cols int, entry func(i, j int) float64) *value {
	r.reserve(rows, cols)
	m := matrix.Zeros(rows, cols)
	for i := range rows {
		for j := range m.Row(i) {
			m.Row(i)[j] = entry(i, j)
		}
	}
	return r.computed(m)
}

// computed returns the result of arithmetic on constants.
func (r *runner) computed(m matrix.Dense) *value {
	if slices.ContainsFunc(m.Data(), math.IsNaN) {
		r.fail("%s is not a real number", r.excerpt(r.at))
	}
	return constant(m)
}

func (r *runner) filled(rows, cols int, x float64) *value {
	return r.tabulate(rows, cols, func(int, int) float64 { return x })
}

func (r *runner) identity(rows, cols int) *value {
	return r.tabulate(rows, cols, func(i, j int) float64 { return truth(i == j) })
}

// numbers returns the entries of a value that must be constant in the given role.
func (r *runner) numbers(v *value, role string) matrix.Dense {
	if v.varies {
		r.fail("%s must be constant, but has variables in %s", role, r.excerpt(r.at))
	}
	return v.numbers
}

func (r *runner) number(v *value, role string) float64 {
	r.numbers(v, role)
	if !v.isScalar() {
		r.fail("%s must be one number, not %v", role, v)
	}
	return v.numbers.At(0, 0)
}

// integer returns a whole number whose square cannot overflow.
func (r *runner) integer(v *value, role string) int {
	x := r.number(v, role)
	if x != math.Round(x) {
		r.fail("%s must be a whole number, not %v", role, x)
	}
	if math.Abs(x) > math.MaxInt32 {
		r.fail("%s of %v is too large", role, x)
	}
	return int(x)
}

func (r *runner) length(v *value) int {
	n := r.integer(v, "a size")
	if n < 0 {
		r.fail("a size cannot be negative, and this one is %d", n)
	}
	return n
}
