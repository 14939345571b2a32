package model_test

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func optimum(t *testing.T, program *model.Program) *model.Result {
	t.Helper()
	solver, err := backends.New(backends.Config{})
	must(t, err)
	result, err := program.Solve(t.Context(), solver)
	must(t, err)
	if result.Status != conic.Optimal {
		t.Fatalf("the status is %v", result.Status)
	}
	return result
}

// Each model has the constraint "budget", trace(P) ≤ b, for a 3×3 P.
func TestFunctionsGiveValuesDualsAndDerivatives(t *testing.T) {
	const b, step = 6.0, 1e-4
	for name, c := range map[string]struct {
		objective    func(p model.Expr) model.Expr
		value, slope float64
	}{
		"lambda_min": {func(p model.Expr) model.Expr { return model.LambdaMin(p) }, 2, 1.0 / 3},
		"lambda_max": {func(p model.Expr) model.Expr { return model.LambdaMax(p.Neg()).Scale(-3) }, 6, 1},
		"geomean":    {func(p model.Expr) model.Expr { return model.GeoMean(p) }, 2, 1.0 / 3},
		"logdet": {
			func(p model.Expr) model.Expr { return model.LogDet(p).Scale(2).Add(model.Number(1)) },
			1 + 6*math.Ln2, 1,
		},
	} {
		build := func(budget float64) *model.Model {
			m := model.New()
			p := m.Symmetric("P", 3)
			m.Require("budget", model.LessEqual(model.Trace(p), model.Number(budget)))
			m.Maximize(c.objective(p))
			return m
		}
		result := optimum(t, compile(t, build(b)))
		dual, _ := result.Dual("budget")
		here, err := result.Lagrangian(build(b))
		must(t, err)
		there, err := result.Lagrangian(build(b + step))
		must(t, err)
		got := []float64{result.Objective(), here, evaluate(t, build(b), result.Values()).Objective()}
		near(t, name, 1e-6, got, c.value, c.value, c.value)
		near(t, name+"'s slope", 1e-4, []float64{dual.At(0, 0), (there - here) / step}, c.slope, c.slope)
		if len(result.Values()) != 1 || len(result.Residuals()) != 1 {
			t.Errorf("%s shows its hidden parts: %v, %v", name, result.Values(), result.Residuals())
		}
	}
}

func TestLogDetBoundFollowsParameters(t *testing.T) {
	m := model.New()
	x, shift := m.Scalar("x"), m.Parameter("shift", 2, 2)
	m.Strict("volume", model.GreaterEqual(model.LogDet(model.Times(x, matrix.Identity(2)).Add(shift)), model.Number(2)))
	m.Minimize(x)
	program := compile(t, m)
	for _, s := range []float64{0, 1} {
		must(t, shift.Set(s, 0, 0, s))
		result := optimum(t, program)
		dual, _ := result.Dual("volume")
		near(t, "x and the dual", 1e-4, []float64{result.Objective(), dual.At(0, 0)}, math.E-s, math.E/2)
	}
}

func TestQuadForm(t *testing.T) {
	m := model.New()
	x := m.Matrix("x", 2, 1)
	at := evaluate(t, m, values{"x": matrix.Column(1, 2)})
	for want, q := range map[float64]matrix.Dense{
		14: square2(2, 2, 0, 2), -9: square2(-1, -1, -1, -1), 0: square2(0, 1, -1, 0), 4: square2(1e-30, 0, 0, 1),
	} {
		got := []float64{at.Number(model.QuadForm(x, q)), at.Number(model.QuadForm(x.T(), q))}
		near(t, "the form", 1e-14, got, want, want)
	}
	wantError(t, model.QuadForm(x, square2(1e20, 0, 0, -1e-9)).Err(), "indefinite")
	wantError(t, model.QuadForm(x, square2(0, 1, 1, 0)).Err(), "indefinite")
	wantError(t, model.QuadForm(x, matrix.Identity(3)).Err(), "square constant of its length")
}

func TestMisusedFunctionsAreErrors(t *testing.T) {
	type mistake struct {
		want  string
		state func(m *model.Model, p model.Expr)
	}
	one := model.Number(1)
	constraint := func(want string, c func(p model.Expr) model.Constraint) mistake {
		return mistake{want, func(m *model.Model, p model.Expr) { m.Require("c", c(p)) }}
	}
	maximand := func(want string, e func(p model.Expr) model.Expr) mistake {
		return mistake{want, func(m *model.Model, p model.Expr) { m.Maximize(e(p)) }}
	}
	const wrong = "not convex"
	for _, c := range []mistake{
		constraint(wrong, func(p model.Expr) model.Constraint { return model.LessEqual(one, model.LambdaMax(p)) }),
		constraint(wrong, func(p model.Expr) model.Constraint { return model.LessEqual(model.GeoMean(p), one) }),
		constraint(wrong, func(p model.Expr) model.Constraint { return model.Equal(model.LambdaMin(p), one) }),
		constraint(wrong, func(p model.Expr) model.Constraint { return model.Semidefinite(model.LogDet(p)) }),
		constraint(wrong, func(p model.Expr) model.Constraint { return model.SecondOrder(one, model.GeoMean(p)) }),
		constraint(wrong, func(p model.Expr) model.Constraint {
			return model.LessEqual(model.Mul(matrix.Column(1, -1), model.LambdaMax(p)), one)
		}),
		constraint("use geomean", func(p model.Expr) model.Constraint {
			return model.LessEqual(model.Trace(p), model.LogDet(p))
		}),
		maximand(wrong, func(p model.Expr) model.Expr { return model.LambdaMax(p) }),
		maximand(wrong, func(p model.Expr) model.Expr { return model.LogDet(p).Neg() }),
		maximand("must be affine", func(p model.Expr) model.Expr { return model.GeoMean(model.LambdaMax(p)) }),
		maximand("must be affine", func(p model.Expr) model.Expr { return model.SumSquares(model.GeoMean(p)).Neg() }),
		maximand("use geomean", func(p model.Expr) model.Expr { return model.LogDet(p).Sub(model.Trace(p)) }),
		maximand("use geomean", func(p model.Expr) model.Expr { return model.LogDet(p).Sub(model.SumSquares(p)) }),
		maximand("not symmetric", func(p model.Expr) model.Expr {
			return model.LogDet(model.Mul(square2(1, 2, 3, 4), p))
		}),
		{wrong, func(m *model.Model, p model.Expr) {
			m.Maximize(model.Times(m.Parameter("w", 1, 1), model.GeoMean(p)))
		}},
	} {
		m := model.New()
		c.state(m, m.Symmetric("P", 2))
		_, err := m.Compile()
		wantError(t, err, c.want)
	}
}

func TestFunctionsHoldOnlyInsideTheirDomain(t *testing.T) {
	m := model.New()
	p := m.Matrix("P", 2, 2)
	m.Require("mean", model.GreaterEqual(model.GeoMean(p), model.Number(-1)))
	m.Strict("volume", model.GreaterEqual(model.LogDet(p), model.Number(-1)))
	for corner, want := range map[float64]bool{1e-9: true, -1e-9: false, -1: false} {
		for _, r := range evaluate(t, m, values{"P": square2(1e9, 0, 0, corner)}).Residuals() {
			if r.Holds != want {
				t.Errorf("at %g: %+v", corner, r)
			}
		}
	}
	_, err := m.Evaluate(values{"P": square2(1, 1, 0, 1)})
	wantError(t, err, "not symmetric")
}

func TestIsSymmetric(t *testing.T) {
	m, a := model.New(), square2(0.1, 0.7, 0.3, 0)
	p := m.Symmetric("P", 2)
	if !m.IsSymmetric(model.Mul(a.T(), p).Add(model.Mul(p, a))) || m.IsSymmetric(model.Mul(p, a)) {
		t.Error("wrong for A'P + PA, or for PA")
	}
	k := m.Matrix("K", 2, 2)
	if !m.IsSymmetric(k.Add(k.T())) || m.IsSymmetric(k) || m.IsSymmetric(nil) || model.New().IsSymmetric(p) {
		t.Error("wrong for a later variable, or for an operand that is of no use")
	}
}
