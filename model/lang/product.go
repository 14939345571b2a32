package lang

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// sandwich says that a value is left·core·right, where only the core varies. A factor may be nil.
type sandwich struct{ left, core, right *value }

func (r *runner) requireAffineProduct(a, b side) {
	if a.varies && b.varies {
		r.fail("the product of %s and %s is not affine, as both have variables; "+
			"fix one of them, change variables, or write a square as sum_squares(x) or x'*Q*x",
			r.describe(a), r.describe(b))
	}
}

// product returns a*b, where a scalar scales. Both factors may vary if they make a quadratic form.
func (r *runner) product(a, b side) *value {
	if a.varies && b.varies && a.rows == 1 && b.cols == 1 && a.cols == b.rows {
		form := r.quadraticForm(a, b)
		if form != nil {
			return form
		}
	}
	r.requireAffineProduct(a, b)
	if a.isScalar() || b.isScalar() {
		return r.entryProduct(a.value, b.value)
	}
	if a.cols != b.rows {
		r.fail("cannot multiply %s by %s: the inner sizes differ", r.describe(a), r.describe(b))
	}
	return r.multiply(a.value, b.value)
}

// multiply returns the matrix product of factors that fit, of which at most one varies.
func (r *runner) multiply(a, b *value) *value {
	r.reserve(a.rows, b.cols)
	r.spend(float64(a.count()+b.count()) + float64(a.count())*float64(b.cols)*workPerFlop)
	if !a.varies && !b.varies {
		return r.computed(a.numbers.Mul(b.numbers))
	}
	a, b = r.lower(a), r.lower(b)
	var s sandwich
	var size bulk
	var curved curvature
	if a.varies {
		s, curved = a.layers(), a.curved.through(b.numbers)
		s.right = r.extend(s.right, b)
		size = a.spread(densest(b.numbers))
	} else {
		s, curved = b.layers(), b.curved.through(a.numbers)
		s.left = r.extend(a, s.left)
		size = b.spread(densest(a.numbers.T()))
	}
	if c, ok := s.congruent(); ok {
		size.inner = float64(s.core.rows)
		e := model.Congruence(s.right.numbers, s.core.expr)
		if c != 1 {
			e = e.Scale(c)
		}
		return r.varying(e, curved, size)
	}
	v := r.varying(model.Mul(a.operand(), b.operand()), curved, size)
	v.sandwich = &s
	return v
}

func (v *value) layers() sandwich {
	if v.sandwich == nil {
		return sandwich{core: v}
	}
	return *v.sandwich
}

// extend multiplies two constants, either of which may be missing.
func (r *runner) extend(a, b *value) *value {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return r.multiply(a, b)
}

// congruent returns the c for which left is c·right' up to the last place, if there is one.
func (s sandwich) congruent() (c float64, ok bool) {
	if s.left == nil || s.right == nil || s.left.rows != s.right.cols || s.left.cols != s.right.rows {
		return 0, false
	}
	for i := range s.right.rows {
		for j, y := range s.right.numbers.Row(i) {
			x := s.left.numbers.At(j, i)
			if !ok && y != 0 {
				c, ok = x/y, true
			}
			if gap := math.Abs(x - c*y); math.IsNaN(gap) || math.IsInf(x, 0) || gap > 0x1p-51*math.Abs(x) {
				return 0, false
			}
		}
	}
	return c, ok
}

// densest returns the most entries other than zero in a row, and in a column.
func densest(m matrix.Dense) (inRow, inColumn int) {
	columns := make([]int, m.Cols()+1)
	for i := range m.Rows() {
		n := 0
		for j, x := range m.Row(i) {
			if x != 0 {
				n++
				columns[j]++
			}
		}
		inRow = max(inRow, n)
	}
	return inRow, slices.Max(columns)
}

// entryProduct returns a.*b, for operands that conform, of which at most one varies.
func (r *runner) entryProduct(a, b *value) *value {
	if a.varies || !b.varies && b.isScalar() {
		a, b = b, a
	}
	switch {
	case a.isScalar():
		return r.scale(a.numbers.At(0, 0), b)
	case b.isScalar():
		return r.kron(b, a)
	case !b.varies:
		return r.pairwise(a, b, func(x, y float64) float64 { return x * y })
	}
	entries := make([]*value, a.count())
	for k := range entries {
		i, j := k%a.rows, k/a.rows
		entries[k] = r.scale(a.numbers.At(i, j), r.slice(b, i, i+1, j, j+1))
	}
	return r.reshape(r.stack(below, entries...), a.rows, a.cols)
}

// kron returns a⊗b, of which at most one varies.
func (r *runner) kron(a, b *value) *value {
	r.reserve(a.rows*b.rows, a.cols*b.cols)
	if !a.varies && !b.varies {
		return r.computed(matrix.Kron(a.numbers, b.numbers))
	}
	a, b = r.lower(a), r.lower(b)
	e := model.Kron(a.operand(), b.operand())
	if b.varies {
		a, b = b, a
	}
	copies := 0
	for _, x := range b.numbers.Data() {
		copies += int(truth(x != 0))
	}
	return r.varying(e, a.curved.through(b.numbers), a.spread(copies, 1))
}
