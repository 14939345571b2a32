package model_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

const solved = 1e-5

func solve(t *testing.T, m *model.Model, want conic.Status) *model.Result {
	t.Helper()
	solver, err := backends.New(backends.Config{})
	must(t, err)
	result, err := compile(t, m).Solve(t.Context(), solver)
	must(t, err)
	if result.Status != want {
		t.Fatalf("the status is %v, want %v", result.Status, want)
	}
	return result
}

func TestAwkwardProblems(t *testing.T) {
	number, one := model.Number, model.Number(1)
	for name, c := range map[string]struct {
		build     func(m *model.Model, x model.Expr)
		refusal   string
		status    conic.Status
		objective float64
	}{
		"asymmetric": {refusal: `constraint "c": [[1, x]; [0, 1]] (2×2) is not symmetric`,
			build: func(m *model.Model, x model.Expr) {
				m.Maximize(x)
				m.Require("c", model.Semidefinite(model.Block(model.Row{one, x}, model.Row{number(0), one})))
			}},
		"bilinear": {refusal: `constraint "c": the product of P (2×2) and K (2×2)`,
			build: func(m *model.Model, _ model.Expr) {
				p, k := m.Symmetric("P", 2), m.Matrix("K", 2, 2)
				m.Require("c", model.NegSemidefinite(model.Mul(p, k).Add(model.Mul(k.T(), p))))
			}},
		"dependent equalities": {status: conic.Optimal, objective: 2, build: func(m *model.Model, x model.Expr) {
			y := m.Scalar("y")
			m.Minimize(model.SumSquares(model.VStack(x, y)))
			m.Require("once", model.Equal(x.Add(y), number(2)))
			m.Require("twice", model.Equal(x.Scale(2).Add(y.Scale(2)), number(4)))
		}},
		"huge bounds": {status: conic.Optimal, objective: 0, build: func(m *model.Model, x model.Expr) {
			m.Minimize(model.SumSquares(x.Sub(one)))
			m.Require("low", model.GreaterEqual(x, number(-1e8)))
			m.Require("high", model.LessEqual(x, number(1e8)))
		}},
		"round-off asymmetry": {status: conic.Optimal, objective: 10.0 / 3, build: func(m *model.Model, x model.Expr) {
			a := number(0.1).Add(number(0.2))
			m.Maximize(x)
			m.Require("c",
				model.Semidefinite(model.Block(model.Row{one, model.Mul(a, x)}, model.Row{x.Scale(0.3), one})))
		}},
		"strict and unstable": {status: conic.Infeasible, build: func(m *model.Model, p model.Expr) {
			m.Strict("positive", model.Semidefinite(p))
			m.Strict("decay", model.NegSemidefinite(p.Scale(1.21).Sub(p)))
		}},
		"triangle order": {status: conic.Optimal, objective: 1, build: func(m *model.Model, x model.Expr) {
			m.Maximize(x)
			data := matrix.FromRows([][]float64{{2, 0, 1}, {0, 5, 0}, {1, 0, 2}})
			m.Require("c", model.Semidefinite(model.Constant(data).Sub(model.Times(x, matrix.Identity(3)))))
		}},
		"unused and constant": {status: conic.Optimal, objective: 1, build: func(m *model.Model, x model.Expr) {
			m.Scalar("y")
			m.Minimize(x)
			m.Require("low", model.GreaterEqual(x, one))
			m.Require("void", model.Equal(x.Scale(0), number(0)))
		}},
		"empty parts": {status: conic.Optimal, objective: 1, build: func(m *model.Model, x model.Expr) {
			p, k := m.Symmetric("P", 0), m.Matrix("K", 0, 3)
			m.Minimize(x.Add(model.Trace(p)).Add(model.SumSquares(k)))
			m.Strict("P", model.Semidefinite(p))
			m.Require("K", model.Equal(k, x))
			m.Require("c", model.Semidefinite(model.Congruence(matrix.Zeros(0, 1), p).Add(x).Sub(one)))
		}},
		"unbounded": {status: conic.Unbounded, build: func(m *model.Model, x model.Expr) {
			m.Maximize(x)
			m.Require("low", model.GreaterEqual(x, one))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			m := model.New()
			x := m.Scalar("x")
			c.build(m, x)
			if c.refusal != "" {
				_, err := m.Compile()
				wantError(t, err, c.refusal)
			} else if r := solve(t, m, c.status); r.Solved() {
				near(t, "the objective", solved, []float64{r.Objective()}, c.objective)
			} else if !math.IsNaN(r.Objective()) || !math.IsNaN(r.Values()["x"].At(0, 0)) {
				t.Errorf("there is no point, but the objective is %v at %v", r.Objective(), r.Values())
			}
		})
	}
}

func TestDualsMatchClosedForms(t *testing.T) {
	m := model.New()
	v, w, radius, floor := m.Matrix("v", 1, 2), m.Matrix("w", 1, 2), m.Scalar("radius"), m.Scalar("floor")
	row := matrix.Column(3, -4).T()
	m.Minimize(model.SumSquares(v).Add(model.SumSquares(w)).Add(radius).Sub(floor))
	m.Require("equal", model.Equal(v, row))
	m.Require("entries", model.GreaterEqual(w, row))
	m.Require("norm", model.SecondOrder(radius, row))
	m.Require("matrix", model.NegSemidefinite(model.Times(floor, matrix.Identity(2)).Sub(square2(2, 1, 1, 2))))
	r := solve(t, m, conic.Optimal)
	for name, want := range (values{
		"equal": row.Scale(-2), "entries": matrix.Column(6, 0).T(),
		"norm": matrix.Column(1, -0.6, 0.8), "matrix": square2(0.5, -0.5, -0.5, 0.5),
	}) {
		got, ok := r.Dual(name)
		if !ok || got.Rows() != want.Rows() {
			t.Fatalf("the dual of %s is %v", name, got)
		}
		near(t, "the dual of "+name, solved, got.Data(), want.Data()...)
	}
	if _, ok := r.Dual("absent"); ok {
		t.Error("a constraint that does not exist has a dual")
	}
}

// The least P with A'PA − P + I ⪯ 0, for A = a times a rotation, has the trace 2/(1 − a²).
func TestLagrangianGivesTheDerivative(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		build := func(a float64) *model.Model {
			m, eye := model.New(), matrix.Identity(2)
			p, outer := m.Symmetric("P", 2), matrix.VStack(eye, square2(0.6, -0.8, 0.8, 0.6).Scale(a))
			m.Require("decay", model.NegSemidefinite(model.Congruence(outer, model.BlockDiag(p.Neg(), p)).Add(eye)))
			m.Minimize(model.Trace(p))
			if sign < 0 {
				m.Maximize(model.Trace(p).Neg())
			}
			return m
		}
		const a, step = 0.5, 1e-6
		r := solve(t, build(a), conic.Optimal)
		here, err := r.Lagrangian(build(a))
		must(t, err)
		there, err := r.Lagrangian(build(a + step))
		must(t, err)
		near(t, "the value and its derivative", solved, []float64{here, (there - here) / step},
			sign*2/(1-a*a), sign*4*a/(1-a*a)/(1-a*a))
	}
}

// script is a solver that gives prepared answers, and notes the margins it was asked for.
type script struct {
	answers []conic.Solution
	margins []float64
}

func (s *script) Solve(_ context.Context, p *conic.Problem) (*conic.Solution, error) {
	if len(s.margins) == len(s.answers) {
		return nil, errors.New("out of answers")
	}
	s.margins = append(s.margins, -p.B[0])
	return &s.answers[len(s.margins)-1], nil
}

func TestSolveWidensASwallowedMargin(t *testing.T) {
	optimal := func(x ...float64) conic.Solution { return conic.Solution{Status: conic.Optimal, X: x} }
	infeasible := func(z ...float64) conic.Solution { return conic.Solution{Status: conic.Infeasible, Z: z} }
	for name, c := range map[string]struct {
		answers []conic.Solution
		want    conic.Status
	}{
		"at once":                        {[]conic.Solution{optimal(1e-6)}, conic.Optimal},
		"a wider margin helps":           {[]conic.Solution{optimal(0), optimal(1e-5)}, conic.Optimal},
		"nothing helps":                  {[]conic.Solution{optimal(0), optimal(-1), optimal(0)}, conic.Inaccurate},
		"infeasible for both margins":    {[]conic.Solution{optimal(0), infeasible(1, 0)}, conic.Infeasible},
		"infeasible for the wider alone": {[]conic.Solution{optimal(0), infeasible(1, 1)}, conic.Inaccurate},
		"no point":                       {[]conic.Solution{optimal()}, conic.Failed},
		"no number":                      {[]conic.Solution{optimal(math.NaN())}, conic.Failed},
	} {
		m := model.New()
		x := m.Scalar("x")
		m.Strict("low", model.GreaterEqual(x, model.Number(0)))
		m.Require("high", model.LessEqual(x, model.Number(2e-5)))
		program, solver := compile(t, m), &script{answers: c.answers}
		r, err := program.Solve(t.Context(), solver)
		must(t, err)
		if r.Status != c.want {
			t.Errorf("%s: the status is %v, want %v", name, r.Status, c.want)
		}
		near(t, name+": the margins", tight, solver.margins, []float64{1e-6, 3e-5, 9e-4}[:len(c.answers)]...)
		near(t, name+": b afterwards", 0, program.Problem().B, -model.DefaultMargin, 2e-5)
		_, err = program.Solve(t.Context(), solver)
		wantError(t, err, "out of answers")
	}
}
