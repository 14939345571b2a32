package model_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// fixture is a model with a scalar x, a symmetric 2×2 P and a 2×3 K.
type fixture struct {
	*model.Model
	x, p, k model.Expr
}

func newFixture() fixture {
	m := model.New()
	return fixture{m, m.Scalar("x"), m.Symmetric("P", 2), m.Matrix("K", 2, 3)}
}

func (fixture) zeros() values {
	return values{"x": matrix.Zeros(1, 1), "P": matrix.Zeros(2, 2), "K": matrix.Zeros(2, 3)}
}

func TestBadExpressionsAreNamed(t *testing.T) {
	f, other := newFixture(), newFixture()
	x, p, k, tall := f.x, f.p, f.k, model.Zeros(1<<20, 1)
	for want, e := range map[string]model.Expr{
		"cannot add or subtract P (2×2) and K (2×3)":  p.Add(k),
		"cannot multiply K (2×3) by a constant (2×2)": model.Mul(k, matrix.Identity(2)),
		"the product of P (2×2) and K (2×3) is not":   model.Mul(p, k),
		"the product of x (1×1) and P (2×2) is not":   model.Times(x, p),
		"the product of K (2×3) and x (1×1) is not":   model.Kron(k, x),
		"the product of K' (3×2) and":                 model.Congruence(k, matrix.Identity(2)),
		"not P (2×2) inside a constant (3×3)":         model.Congruence(matrix.Identity(3), p),
		"cannot scale by a constant (2×2)":            model.Times(matrix.Identity(2), x),
		"cannot scale P (2×2) by NaN":                 p.Scale(math.NaN()),
		"trace of (<2×2>*K)' (3×2)":                   model.Trace(model.Mul(matrix.Identity(2), k).T()),
		"trace of blkdiag(P - 2*P, K) (4×5)":          model.Trace(model.BlockDiag(p.Sub(p.Scale(2)), k)),
		"trace of gain (2×3)":                         model.Trace(k.Add(k).Named("gain")),
		"trace of [P(1:1, 1:2), " +
			"kron(x, 3)] (1×3)": model.Trace(model.HStack(p.Slice(0, 1, 0, 2), model.Kron(x, model.Number(3)))),
		"rows [0, 3) and columns [0, 1) of P":           p.Slice(0, 3, 0, 1),
		"cannot take rows [-9223372036854775808,":       p.Slice(math.MinInt, math.MaxInt, 0, 1),
		"cannot put x (1×1) beside P (2×2)":             model.HStack(p, x),
		"cannot put [K] (2×3) below [P] (2×2)":          model.Block(model.Row{p}, model.Row{k}),
		"the sum of squares of K (2×3) can only":        model.SumSquares(k).T(),
		"sum of squares of a constant (1×1) by x (1×1)": model.Times(x, model.SumSquares(model.Number(1))),
		"has an entry that is not finite":               model.Number(math.Inf(1)),
		"a matrix cannot be -1×2":                       model.Zeros(-1, 2),
		"cannot be 9223372036854775807×2":               model.Zeros(math.MaxInt, 2),
		"cannot be 1099511627776×1":                     model.Kron(tall, tall),
		"cannot be 1048577×1048577":                     model.BlockDiag(tall, tall.T()),
		"a <nil> is neither":                            p.Add(nil),
		"a *model.Expr is neither":                      model.VStack((*model.Expr)(nil)),
		"cannot read the entries of a *mat.Dense":       model.Mul((*mat.Dense)(nil), p),
		"cannot read the entries of a *matrix.Dense":    model.Constant((*matrix.Dense)(nil)),
		"and 0 (0×0)":                                   p.Add(model.Zeros(0, 0)),
		"P (2×2) and K (2×3) belong to different":       model.HStack(p, other.k),
		"x (1×1) and a (1×1) belong to different":       model.Mul(x, other.Parameter("a", 1, 1)),
	} {
		wantError(t, e.Err(), want)
		// The first mistake survives whatever is built on it.
		m := model.New()
		built := model.Trace(model.Congruence(e, model.BlockDiag(e.T().Neg(), model.Kron(e, e)).Slice(0, 1, 0, 1)))
		m.Require("c", model.LessEqual(e, built))
		m.Require("d", model.SecondOrder(model.Number(1), e))
		m.Require("e", model.NegSemidefinite(e))
		m.Minimize(model.SumSquares(e))
		_, err := m.Compile()
		wantError(t, err, `constraint "c": `+e.Err().Error(), `constraint "d"`, `constraint "e"`,
			"objective: "+e.Err().Error())
	}
}

func TestBadModelsAreNamed(t *testing.T) {
	other := newFixture()
	for want, spoil := range map[string]func(f fixture){
		`"x" is empty or taken`:                func(f fixture) { f.Parameter("x", 1, 1) },
		`"" is empty or taken`:                 func(f fixture) { f.Require("", model.Semidefinite(f.p)) },
		`"a.b" is empty or taken`:              func(f fixture) { f.Scalar("a.b"); f.Scope("a").Scalar("b") },
		"Y: a matrix cannot be -1×-1":          func(f fixture) { f.Symmetric("Y", -1) },
		"Y: a matrix cannot be 1099511627776×": func(f fixture) { f.Parameter("Y", 1<<40, 1<<40) },
		"takes the model past":                 func(f fixture) { f.Matrix("Y", 1<<27, 1) },
		`"c" is the zero Constraint`:           func(f fixture) { f.Require("c", model.Constraint{}) },
		`"c": an equality cannot be strict`:    func(f fixture) { f.Strict("c", model.Equal(f.p, f.x)) },
		"cannot compare P (2×2) with K (2×3)":  func(f fixture) { f.Require("c", model.LessEqual(f.p, f.k)) },
		"not x (1×1) and P (2×2)":              func(f fixture) { f.Require("c", model.SecondOrder(f.x, f.p)) },
		"K (2×3) cannot be semidefinite":       func(f fixture) { f.Require("c", model.Semidefinite(f.k)) },
		`"c": P (2×2) belongs to another`:      func(f fixture) { f.Require("c", model.Semidefinite(other.p)) },
		"objective: K (2×3) belongs to":        func(f fixture) { f.Minimize(model.SumSquares(other.k)) },
		"objective: x (1×1) belongs to":        func(f fixture) { f.Maximize(other.x) },
		"objective: P (2×2) is not 1×1":        func(f fixture) { f.Minimize(f.p) },
		"objective: a constant (0×0) is not":   func(f fixture) { f.Minimize(model.Parameter{}) },
		"objective: a <nil>":                   func(f fixture) { f.Minimize(nil) },
	} {
		f := newFixture()
		spoil(f)
		_, err := f.Compile()
		wantError(t, err, want)
		_, err = f.Evaluate(f.zeros())
		wantError(t, err, want)
	}
}

func TestBadNumbersAreNamed(t *testing.T) {
	huge, upper := matrix.Diagonal(1e200, 1), square2(0, 1, 0, 0)
	for want, spoil := range map[string]func(f fixture, one model.Expr){
		"sum of squares of K (2×3) has the wrong sign": func(f fixture, one model.Expr) {
			f.Maximize(model.Times(one, model.SumSquares(f.k)))
		},
		"objective: a coefficient overflows": func(f fixture, one model.Expr) {
			f.Minimize(model.SumSquares(model.Mul(huge, model.Times(one, f.p))))
		},
		`constraint "entries": a coefficient of`: func(f fixture, one model.Expr) {
			f.Require("entries", model.Equal(model.Mul(huge, model.Times(one, f.p), huge), f.x))
		},
		`constraint "columns": a coefficient of`: func(f fixture, one model.Expr) {
			f.Require("columns", model.Semidefinite(model.Congruence(model.Times(one, huge), f.p)))
		},
		`constraint "constant": a coefficient of`: func(f fixture, one model.Expr) {
			f.Require("constant", model.Semidefinite(model.Congruence(huge, model.BlockDiag(one, f.x))))
		},
		"the coefficient of P(1, 2) is 1 in entry (1, 2) and 0 in entry (2, 1)": func(f fixture, one model.Expr) {
			f.Require("c", model.Semidefinite(model.Times(model.Mul(one, f.p.Slice(0, 1, 1, 2)), upper)))
		},
		"is not symmetric: the constant is 1 in entry (1, 2)": func(f fixture, one model.Expr) {
			f.Require("c", model.Semidefinite(model.Congruence(matrix.Identity(2), f.p).Add(model.Times(one, upper))))
		},
		"is not symmetric: the coefficient of x is 1e-20": func(f fixture, one model.Expr) {
			f.Require("c", model.Semidefinite(
				model.Congruence(model.Times(one, matrix.Diagonal(1, 1e-20)), f.p.Add(model.Times(f.x, upper)))))
		},
	} {
		f := newFixture()
		spoil(f, model.Number(1))
		_, err := f.Compile()
		wantError(t, err, want)

		f = newFixture()
		one := f.Parameter("one", 1, 1)
		spoil(f, one.Expr)
		program := compile(t, f.Model)
		must(t, one.Set(1))
		wantError(t, program.Update(), want)
		must(t, one.Set(0))
		must(t, program.Update())
		must(t, program.Problem().Validate())
	}
}

func TestEvaluateRefusesBadValues(t *testing.T) {
	for want, spoil := range map[string]func(values){
		"variable K (2×3) needs a finite value":           func(v values) { delete(v, "K") },
		"variable x (1×1) needs a finite value":           func(v values) { v["x"] = matrix.Column(math.NaN()) },
		"P (2×2) is symmetric, but its value is not":      func(v values) { v["P"] = square2(0, 1, 0, 0) },
		`a value for "y", which is no variable`:           func(v values) { v["y"] = v["x"] },
		`"c": K(1:2, 1:2) (2×2) is not symmetric: its va`: func(v values) { v["K"].Set(0, 1, 1) },
	} {
		f := newFixture()
		f.Require("c", model.Semidefinite(f.k.Slice(0, 2, 0, 2)))
		at := f.zeros()
		spoil(at)
		_, err := f.Evaluate(at)
		wantError(t, err, want)
	}
}

func TestBadCallsAreRefused(t *testing.T) {
	f, other := newFixture(), newFixture()
	a, program := f.Parameter("a", 1, 2), compile(t, f.Model)
	wantError(t, a.Set(1), "parameter a (1×2) cannot take 1 entries")
	wantError(t, a.Set(1, math.Inf(1)), "not finite")
	wantError(t, model.Parameter{}.Set(), "only a parameter")
	wantError(t, model.Parameter{Expr: f.x}.Set(1), "only a parameter")
	dst, x := make([]float64, 1), make([]float64, 10)
	for _, e := range []model.Expr{{}, other.x, f.x.Neg(), a.Expr} {
		wantError(t, program.Read(dst, e, x), "not a variable of the program")
	}
	wantError(t, program.Read(dst, f.p, x), "P (2×2) into 1 entries")
	wantError(t, program.Read(dst, f.x, nil), "the program has 10 unknowns")
	_, err := program.Solve(context.Background(), nil)
	wantError(t, err, "needs a context and a solver")

	result := program.Result(&conic.Solution{Status: conic.Optimal, X: x})
	if !math.IsNaN(result.Number(other.x)) || !math.IsNaN(result.Number(f.p)) ||
		result.Value(f.p.Add(nil)).Rows() != 0 {
		t.Error("a foreign, non-scalar or broken expression has a value")
	}
	_, err = result.Lagrangian(nil)
	wantError(t, err, "the model is nil")
	other.Maximize(other.x)
	reshaped := model.New()
	reshaped.Matrix("all", 10, 1)
	for _, m := range []*model.Model{other.Model, reshaped} {
		_, err = result.Lagrangian(m)
		wantError(t, err, "a model with the variables, constraints and sense")
	}
	_, err = evaluate(t, f.Model, f.zeros()).Lagrangian(f.Model)
	wantError(t, err, "a point and duals")
}

func TestZeroAndNilValues(t *testing.T) {
	var zero model.Model
	zero.Require("empty", model.Semidefinite(model.Expr{}.T().Neg().Add(model.Parameter{})))
	zero.Scope("a").Require("c", model.Equal(zero.Scalar("x"), model.Constant(mat.NewDense(1, 1, []float64{3}))))
	program := compile(t, &zero)
	near(t, "b", 0, program.Problem().B, 3)

	var none *model.Model
	none.Strict("c", model.LessEqual(none.Scalar("x"), none.Parameter("a", 1, 1)))
	none.Require("d", model.Constraint{})
	none.Maximize(none.Interior().Scope("a").Symmetric("P", 1))
	_, err := none.Compile()
	wantError(t, err, "the model is nil")
	_, err = none.Evaluate(nil)
	wantError(t, err, "the model is nil")

	results := []*model.Result{nil, {}, program.Result(nil)}
	for _, p := range []*model.Program{nil, {}} {
		p.SetMargin(1)
		must(t, p.Problem().Validate())
		wantError(t, p.Update(), "the program is empty")
		wantError(t, p.Read(nil, model.Expr{}, nil), "the program is empty")
		results = append(results, p.Result(&conic.Solution{Status: conic.Optimal}))
	}
	for _, r := range results {
		_, hasDual := r.Dual("c")
		_, hasResidual := r.Residual("c")
		_, err := r.Lagrangian(&zero)
		if r.Solved() || hasDual || hasResidual || err == nil || len(r.Values())+len(r.Residuals()) > 0 ||
			!math.IsNaN(r.Objective()) || !math.IsNaN(r.Number(newFixture().x)) {
			t.Errorf("the empty result %v has content", r)
		}
	}
}
