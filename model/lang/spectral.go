package lang

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// spectral returns a function of the Go DSL that takes a symmetric matrix, or for geomean also a vector.
// Pay spends the work of the cones that will bound it.
func spectral(f func(model.Operand) model.Expr, curved curvature, pay func(*runner, *value)) function {
	return function{least: 1, most: 1, apply: func(r *runner, args []side) *value {
		a, name := args[0].value, r.excerpt(args[0].node.span)
		r.requireAffine(args[0])
		if a.varies && a.count() > 0 {
			e := f(r.forModel(a).Named(name))
			r.check(e)
			pay(r, a)
			return r.varying(e, curved, bulk{terms: 1, width: 1})
		}
		m := matrix.Zeros(a.rows, a.cols)
		if !a.varies {
			m, _ = r.symmetricPart(a)
		}
		e := f(model.Constant(m).Named(name))
		r.check(e)
		return scalar(new(model.Result).Number(e))
	}}
}

// symmetricPart counts the work of factorising a constant. It returns the symmetric part if that differs only
// by round-off, and otherwise the constant as it is.
func (r *runner) symmetricPart(v *value) (m matrix.Dense, symmetric bool) {
	const roundOff = 1e-12
	m = r.decomposable(v)
	if v.rows != v.cols || !m.Finite() || m.Sub(m.T()).MaxAbs() > roundOff*m.MaxAbs()+r.noise {
		return m, false
	}
	return m.Sym(), true
}

func (r *runner) squareRoot(args []side) *value {
	v := args[0]
	r.requireSquare(v, "square root")
	m, symmetric := r.symmetricPart(v.value)
	if !symmetric {
		r.fail("sqrtm needs a finite symmetric matrix, and %s is not one", r.describe(v))
	}
	values, vectors := m.SymEigen()
	for k, x := range values {
		if x < -0x1p-48*float64(v.rows)*m.MaxAbs()-r.noise {
			r.fail("%s has the negative eigenvalue %g, so it has no real square root", r.describe(v), x)
		}
		values[k] = math.Sqrt(max(0, x))
	}
	return r.computed(vectors.Mul(matrix.Diagonal(values...)).Mul(vectors.T()).Sym())
}

// eigenvalues returns those of a constant, ascending by their real and then their imaginary parts.
func (r *runner) eigenvalues(v side) []complex128 {
	r.requireSquare(v, "eigenvalues")
	m, symmetric := r.symmetricPart(v.value)
	var values []complex128
	if symmetric {
		reals, _ := m.SymEigen()
		for _, x := range reals {
			values = append(values, complex(x, 0))
		}
		return values
	}
	values = r.decomposable(v.value).Eigenvalues()
	if slices.ContainsFunc(values, cmplx.IsNaN) {
		r.fail("cannot find the eigenvalues of %s; its entries must be finite", r.describe(v))
	}
	slices.SortFunc(values, func(a, b complex128) int {
		return cmp.Or(cmp.Compare(real(a), real(b)), cmp.Compare(imag(a), imag(b)))
	})
	return values
}

func (r *runner) realEigenvalues(args []side) *value {
	values := r.eigenvalues(args[0])
	return r.tabulate(len(values), 1, func(i, _ int) float64 {
		if imag(values[i]) != 0 {
			r.fail("%s has complex eigenvalues, and there are no complex numbers; "+
				"write abs(eig(A)), real(eig(A)) or imag(eig(A))", r.describe(args[0]))
		}
		return real(values[i])
	})
}

// complexParts holds the functions that can take the complex eigenvalues of a matrix straight from eig.
var complexParts = map[string]func(complex128) float64{
	"abs":  cmplx.Abs,
	"real": func(z complex128) float64 { return real(z) },
	"imag": func(z complex128) float64 { return imag(z) },
}

// takesEigenvalues reports whether a call is like abs(eig(A)), with the built-in eig.
func (r *runner) takesEigenvalues(call *node) bool {
	if complexParts[call.text] == nil {
		return false
	}
	_, hidden := r.names["eig"]
	inner := call.args[0]
	return !hidden && inner.kind == callNode && inner.text == "eig" && len(inner.args) == 1
}

func (r *runner) eigenvalueParts(call *node) *value {
	a := r.evalSide(call.args[0].args[0])
	r.requireConstant("eig", a)
	values := r.eigenvalues(a)
	return r.tabulate(len(values), 1, func(i, _ int) float64 { return complexParts[call.text](values[i]) })
}
