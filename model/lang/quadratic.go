package lang

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/internal/quadratic"
)

// image says that a vector's entries are scale·through·vec(source). A nil through is the identity.
type image struct {
	source  side
	scale   float64
	through *value
}

// quadraticForm returns the product of a row and a column as a sum of squares, or nil unless both
// are constant multiples of one vector, as in x'*Q*x or (A*x - b)'*(A*x - b).
func (r *runner) quadraticForm(row, column side) *value {
	if row.curvature()|column.curvature() != affine {
		return nil
	}
	rights := r.images(column)
	for _, left := range r.images(row) {
		for _, right := range rights {
			if left.source.value == right.source.value || r.sameText(left.source.node, right.source.node) {
				return r.sumOfSquares(left, right)
			}
		}
	}
	return nil
}

// sumOfSquares returns the inner product of two images of one source.
func (r *runner) sumOfSquares(left, right image) *value {
	x, weight, q := r.vec(right.source.value), left.scale*right.scale, right.through
	if left.through != nil {
		q = r.extend(r.transpose(left.through), q)
	}
	if q == nil {
		return r.scale(weight, r.euclidean(x, true))
	}
	factor, sign, ok := quadratic.Factor(r.decomposable(q))
	if !ok {
		r.fail("%s is neither convex nor concave, as its matrix is indefinite or not finite", r.excerpt(r.at))
	}
	return r.scale(sign*weight, r.euclidean(r.multiply(constant(factor), x), true))
}

// images lists a vector that varies as an image of itself, and then of each factor inside it in turn.
func (r *runner) images(v side) []image {
	const mostFactors = 32
	list := []image{{source: v, scale: 1}}
	for len(list) < mostFactors {
		inner, ok := r.peel(list[len(list)-1])
		if !ok {
			break
		}
		list = append(list, inner)
	}
	return list
}

// peel takes a sign, a transpose or a constant factor off an image's source, if that leaves a vector.
func (r *runner) peel(outer image) (inner image, ok bool) {
	n, inner := outer.source.node, outer
	if n.kind == unaryNode {
		inner.source = r.evalSide(n.args[0])
		if n.text == "-" {
			inner.scale = -inner.scale
		}
		return inner, true
	}
	if n.kind != binaryNode || !slices.Contains([]string{"*", "/", `\`}, n.text) {
		return inner, false
	}
	v, c := r.evalSide(n.args[0]), r.evalSide(n.args[1])
	onRight := v.varies
	if !onRight {
		v, c = c, v
	}
	if !v.isVector() || c.varies {
		return inner, false
	}
	inner.source = v
	if n.text != "*" {
		c.value = r.inverse(c)
	}
	switch {
	case c.isScalar():
		inner.scale *= c.numbers.At(0, 0)
	case v.isScalar():
		inner.through = r.extend(inner.through, r.vec(c.value))
	case onRight:
		inner.through = r.extend(inner.through, r.transpose(c.value))
	default:
		inner.through = r.extend(inner.through, c.value)
	}
	return inner, true
}

// sameText reports whether two expressions are written alike, apart from spaces and parentheses.
func (r *runner) sameText(a, b *node) bool {
	r.spend(1)
	return a.kind == b.kind && a.text == b.text && a.number == b.number &&
		slices.EqualFunc(a.operators, b.operators, func(s, t token) bool { return s.text == t.text }) &&
		slices.EqualFunc(a.args, b.args, r.sameText)
}
