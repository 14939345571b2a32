package model

import "github.com/iqcmpc/iqcmpc/model/internal/quadratic"

// function is a scalar function of an affine matrix, convex or concave.
type function uint8

const (
	lambdaMax function = iota
	lambdaMin
	geoMean
	logDet
)

func (f function) String() string {
	return [...]string{"lambda_max", "lambda_min", "geomean", "logdet"}[f]
}

func (f function) curvature() curvature {
	return [...]curvature{convex, concave, concave, concave | logarithmic}[f]
}

// LambdaMax returns the largest eigenvalue of a symmetric affine matrix. It is convex: it can be
// minimised, or be on the small side of LessEqual. Any other use is an error.
func LambdaMax(e Operand) Expr { return lambdaMax.of(e) }

// LambdaMin returns the least eigenvalue of a symmetric affine matrix. It is concave: it can be
// maximised, or be on the large side of LessEqual. Any other use is an error.
func LambdaMin(e Operand) Expr { return lambdaMin.of(e) }

// GeoMean returns the geometric mean of a vector's entries, or of a symmetric matrix's eigenvalues,
// which is det(e)^(1/n). It is concave like LambdaMin, and a model that uses it keeps those numbers
// from being negative.
func GeoMean(e Operand) Expr { return geoMean.of(e) }

// LogDet returns the logarithm of the determinant of a symmetric affine matrix, which a model that
// uses it keeps semidefinite. It is concave like LambdaMin.
//
// The cones can state it only by way of GeoMean. So it can be bounded from below by a constant, or be
// the objective together with constants and other LogDets of the same weight. Compile refuses the rest.
func LogDet(e Operand) Expr { return logDet.of(e) }

func (f function) of(e Operand) Expr {
	a := flatNode(e, f.String())
	n := derive(opFunction, 1, 1, a)
	n.function = f
	switch {
	case a.rows != a.cols && !n.ofEntries():
		n.failf("cannot take %v of %v: it is not square", f, a)
	case a.rows*a.cols == 0 && f != logDet:
		n.failf("cannot take %v of %v: it is empty", f, a)
	case n.err == nil && (a.rows == 0 || !a.hasVariables && !a.hasParameters):
		return n.folded()
	}
	// To the rest of an expression, the function is one more unknown.
	n.hasVariables, n.hasParameters, n.liveCoefficients, n.curved = true, false, false, f.curvature()
	const perEntry = 8 // a generous bound on the backward error of the factorisations
	n.roundings += perEntry * float64(a.rows*a.cols)
	return Expr{affine: n}
}

// ofEntries reports whether a function takes the entries of a vector, and not a symmetric matrix.
func (n *node) ofEntries() bool {
	return n.function == geoMean && min(n.args[0].rows, n.args[0].cols) == 1
}

// folded returns the value of a function of a constant.
func (n *node) folded() Expr {
	at, a := newEvaluator(nil, nil), n.args[0]
	if !n.ofEntries() {
		_, asymmetric := valueMismatch(at.value(a), at.magnitudes().value(a))
		if asymmetric {
			return Expr{affine: n.failf("cannot take %v of %v: it is not symmetric", n.function, a)}
		}
	}
	v := n.valueAt(at.value(a), 0)
	if !finite(v) {
		return Expr{affine: n.failf("cannot take %v of %v: it is not positive definite, or not finite", n.function, a)}
	}
	return Number(v)
}

// QuadForm returns x'·q·x, for an affine row or column x and a constant q whose symmetric part is
// positive or negative semidefinite. The result is plus or minus a SumSquares, and has the same uses.
func QuadForm(x, q Operand) Expr {
	v, weight := flatNode(x, "QuadForm"), affineNode(q)
	if v.cols != 1 {
		v = transpose(v)
	}
	n := derive(opBlocks, 1, 1, v, weight)
	if weight.hasVariables || weight.hasParameters || v.cols != 1 || weight.rows != v.rows || weight.cols != v.rows {
		n.failf("a quadratic form needs a vector and a square constant of its length, not %v and %v", v, weight)
	}
	if n.err != nil {
		return Expr{affine: n}
	}
	r, sign, ok := quadratic.Factor(newEvaluator(nil, nil).value(weight))
	if !ok {
		n.failf("the quadratic form of %v is neither convex nor concave: %v is indefinite", v, weight)
		return Expr{affine: n}
	}
	return SumSquares(Mul(r, Expr{affine: v})).Scale(sign)
}
