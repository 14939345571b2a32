package lang

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

func (r *runner) requireAffine(s side) {
	if s.curvature() != affine {
		r.fail("%s already has %s; bound it by a new variable with <= or >=, and use that", r.describe(s), someFunction)
	}
}

func (r *runner) abs(args []side) *value {
	r.requireAffine(args[0])
	return r.magnitudes(args[0].value)
}

func (r *runner) magnitudes(v *value) *value {
	if v.varies {
		return r.absBound(v)
	}
	return r.each(v, math.Abs)
}

func (r *runner) sumSquares(args []side) *value {
	v := args[0]
	r.requireAffine(v)
	if v.varies {
		return r.euclidean(v.value, true)
	}
	return scalar(floats.Dot(v.numbers.Data(), v.numbers.Data()))
}

func (r *runner) norm(args []side) *value {
	v, p := args[0].value, 2.0
	r.requireAffine(args[0])
	if len(args) == 2 {
		kind := args[1]
		switch {
		case kind.node.kind != stringNode:
			p = r.number(kind.value, "the kind of a norm")
		case kind.node.text == "fro":
			v = r.vec(v)
		case kind.node.text == "inf" || kind.node.text == "Inf":
			p = math.Inf(1)
		default:
			p = 0
		}
	}
	switch {
	case p != 1 && p != 2 && !math.IsInf(p, 1):
		r.fail("the kind of a norm is 1, 2, inf or 'fro', not %s", r.excerpt(args[1].node.span))
	case v.count() == 0:
		return scalar(0)
	case v.isVector() && !v.varies:
		return scalar(floats.Norm(v.numbers.Data(), p))
	case v.isVector() && p == 1:
		return r.sumAlong(r.magnitudes(r.vec(v)), 1)
	case v.isVector() && p == 2:
		return r.euclidean(v, false)
	case p == 2 && v.varies:
		return r.spectralBound(v)
	case p == 2:
		return r.computed(scalar(r.decomposable(v).Norm()).numbers)
	case p == 1:
		v = r.sumAlong(r.magnitudes(v), 1)
	case !v.isVector():
		v = r.sumAlong(r.magnitudes(v), 2)
	}
	if v.varies {
		return r.peakBound(v)
	}
	return scalar(magnitude(v))
}
