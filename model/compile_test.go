package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

const tight = 1e-11

func packed(m matrix.Dense) []float64 {
	var rows []float64
	for j := range m.Cols() {
		for i := range j {
			rows = append(rows, math.Sqrt2*m.At(i, j))
		}
		rows = append(rows, m.At(j, j))
	}
	return rows
}

func unpacked(side int, rows []float64) matrix.Dense {
	m := matrix.Zeros(side, side)
	for j := range side {
		for i := range j {
			m.Set(i, j, rows[i]/math.Sqrt2)
			m.Set(j, i, rows[i]/math.Sqrt2)
		}
		m.Set(j, j, rows[j])
		rows = rows[j+1:]
	}
	return m
}

func apply(a conic.Sparse, x []float64) []float64 {
	y := make([]float64, a.Rows)
	for j := range a.Cols {
		rows, entries := a.Column(j)
		for k, i := range rows {
			y[i] += entries[k] * x[j]
		}
	}
	return y
}

func slack(p *conic.Problem, x []float64) []float64 {
	return floats.SubTo(make([]float64, len(p.B)), p.B, apply(p.A, x))
}

// checkFactors compares each cone's factors with its rows of A, and returns how many have any.
func checkFactors(t *testing.T, p *conic.Problem, x []float64) (factored int) {
	t.Helper()
	ax := apply(p.A, x)
	for _, cone := range p.Cones {
		if f := cone.Factors; f != nil {
			outer := matrix.New(f.Inner, cone.Size, f.Outer)
			product := outer.T().Mul(unpacked(f.Inner, apply(f.Middle, x))).Mul(outer)
			near(t, "the product of the factors", tight, packed(product), ax[:cone.Rows()]...)
			factored++
		}
		ax = ax[cone.Rows():]
	}
	return factored
}

func pattern(p *conic.Problem) []int {
	all := slices.Concat(p.A.Start, p.A.Index, p.P.Start, p.P.Index)
	for _, cone := range p.Cones {
		if cone.Factors != nil {
			all = slices.Concat(all, cone.Factors.Middle.Start, cone.Factors.Middle.Index)
		}
	}
	return all
}

// randomModel fills g's model, and returns its constraints' expressions and its objective's value.
func randomModel(g *generator) (constraints []tree, objective func() float64) {
	for range 4 {
		switch g.IntN(5) {
		case 0, 1:
			k := kind{g.size(), g.size(), true}
			a, b := g.expression(k, g.IntN(4)), g.expression(k, g.IntN(2))
			compare := []func(a, b model.Operand) model.Constraint{model.Equal, model.LessEqual}[g.IntN(2)]
			g.m.Require(g.name(), compare(a.Expr, b.Expr))
			constraints = append(constraints, tree{b.Sub(a.Expr), func() exact { return b.value().add(-1, a.value()) }})
		case 2:
			v := g.expression(kind{1 + g.size(), 1, true}, g.IntN(4))
			rows, _ := v.Dims()
			g.m.Require(g.name(), model.SecondOrder(v.Slice(0, 1, 0, 1), v.Slice(1, rows, 0, 1).T()))
			constraints = append(constraints, v)
		default:
			s := g.symmetric(g.size(), g.IntN(4))
			g.m.Require(g.name(), model.Semidefinite(s.Expr))
			constraints = append(constraints, s)
		}
	}
	linear, root := g.expression(kind{1, 1, true}, 2), g.expression(kind{1, 1, false}, 0)
	a, b := g.expression(kind{g.size(), g.size(), true}, 2), g.expression(kind{g.size(), 1, true}, 1)
	cost := model.SumSquares(a.Expr).Scale(0.5).Add(linear.Expr).
		Add(model.Times(model.Mul(root.Expr, root.Expr), model.SumSquares(b.Expr)))
	sign := 1.0
	g.m.Minimize(cost)
	if g.IntN(2) == 0 {
		sign = -1
		g.m.Maximize(model.Number(0).Sub(cost))
	}
	squared := func(t tree) float64 { v := t.value().rounded().Data(); return floats.Dot(v, v) }
	return constraints, func() float64 {
		return sign * (linear.value().rounded().At(0, 0) + squared(a)/2 + squared(root)*squared(b))
	}
}

func TestRandomModelsAgreeWithExactArithmetic(t *testing.T) {
	factored := 0
	for seed := range uint64(600) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := newGenerator(seed)
			constraints, objective := randomModel(g)
			program := compile(t, g.m)
			p := program.Problem()
			first := pattern(p)
			for range 3 {
				at, err := g.redraw()
				must(t, err)
				must(t, program.Update())
				must(t, p.Validate())
				if !slices.Equal(first, pattern(p)) {
					t.Fatal("Update changed the pattern")
				}
				x, z := g.point(), denseMatrix(g.Rand, 1, len(p.B)).Data()
				evaluated, rows := evaluate(t, g.m, at), []float64{}
				for k, c := range constraints {
					want := c.value().rounded()
					near(t, "a value", tight, evaluated.Value(c.Expr).Data(), want.Data()...)
					if p.Cones[k].Kind == conic.Semidefinite {
						want = matrix.Column(packed(want)...)
					}
					rows = append(rows, want.Data()...)
				}
				near(t, "b − Ax", tight, slack(p, x), rows...)
				near(t, "the objective",
					tight, []float64{p.Objective(x), evaluated.Objective()}, objective(), objective())
				factored += checkFactors(t, p, x)

				lagrangian, err := program.Result(&conic.Solution{X: x, Z: z}).Lagrangian(g.m)
				must(t, err)
				if p.Maximize {
					floats.Scale(-1, z)
				}
				near(t, "the Lagrangian", 100*tight, []float64{lagrangian}, objective()-floats.Dot(z, rows))
			}
			if n := testing.AllocsPerRun(2, func() { must(t, program.Update()) }); n > 0 {
				t.Errorf("Update allocates %v times", n)
			}
		})
	}
	if factored < 500 {
		t.Errorf("only %d cones had factors", factored)
	}
}

func TestWideCongruences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, side := range []int{63, 64, 65, 130} {
		for _, density := range []float64{0.05, 1} {
			outer, m := denseMatrix(rng, 6, side), model.New()
			for k := range outer.Data() {
				if rng.Float64() > density {
					outer.Data()[k] = 0
				}
			}
			p := m.Symmetric("P", 3)
			middle := model.BlockDiag(p.Neg(), p.Add(matrix.Identity(3)))
			m.Require("factored", model.Semidefinite(model.Congruence(outer, middle)))
			m.Require("plain", model.Semidefinite(model.Mul(outer.T(), middle, outer)))
			problem, x := compile(t, m).Problem(), denseMatrix(rng, 1, 6).Data()
			must(t, problem.Validate())
			s := slack(problem, x)
			near(t, "the factored rows", tight, s[:len(s)/2], s[len(s)/2:]...)
			if checkFactors(t, problem, x) != 1 {
				t.Error("the congruence has no factors")
			}
			if stored := len(problem.A.Index); density < 1 && stored > len(s)/10 {
				t.Errorf("a sparse outer factor gave %d entries in %d rows", stored, len(s))
			}
		}
	}
}

func TestSharedSumsCompile(t *testing.T) {
	m := model.New()
	e := model.Congruence(matrix.Column(1, 2).T(), m.Scalar("x"))
	for range 200 {
		e = e.Add(e).Scale(0.5)
	}
	m.Require("deep", model.Semidefinite(e))
	near(t, "b − Ax", tight, slack(compile(t, m).Problem(), []float64{1}), 1, 2*math.Sqrt2, 4)
}

func TestMargins(t *testing.T) {
	m := model.New()
	x, gain := m.Scalar("x"), m.Parameter("gain", 1, 1)
	pair, zero := model.VStack(x, model.Number(0)), model.Number(0)
	m.Strict("entries", model.GreaterEqual(pair, zero))
	m.Strict("norm", model.SecondOrder(x, x))
	m.Strict("matrix", model.Semidefinite(model.BlockDiag(x, zero)))
	inside := m.Interior().Scope("inside")
	inside.Require("entries", model.GreaterEqual(pair, zero))
	inside.Require("equal", model.Equal(x, zero))
	inside.Require("matrix", model.Semidefinite(model.Congruence(matrix.Diagonal(0, 1), model.BlockDiag(x, x))))
	inside.Require("gain", model.GreaterEqual(model.Mul(gain, x), zero))
	m.Require("closed", model.GreaterEqual(x, zero))
	program := compile(t, m)
	near(t, "b", 0, program.Problem().B[:1], -model.DefaultMargin)
	program.SetMargin(1)
	must(t, program.Update())
	near(t, "b", 0, program.Problem().B, -1, -1, -1, 0, -1, 0, -1, -1, 0, 0, 0, 0, -1, -1, 0)
	for _, margin := range []float64{-1, math.NaN(), math.Inf(1)} {
		program.SetMargin(margin)
		wantError(t, program.Update(), "the margin is")
	}
}

func TestSetUpdateAndReadDoNotAllocate(t *testing.T) {
	m := model.New()
	p, a := m.Symmetric("P", 2), m.Parameter("a", 1, 1)
	// The corner is round-off in one triangle and zero in the other.
	noise := model.Mul(a.Scale(0.1).Add(a.Scale(0.2)).Sub(a.Scale(0.3)), model.Trace(p))
	m.Require("noisy", model.Semidefinite(p.Add(model.Times(noise, square2(0, 1, 0, 0)))))
	program, dst, x := compile(t, m), make([]float64, 4), []float64{1, 2, 3}
	if n := testing.AllocsPerRun(5, func() {
		must(t, a.Set(1))
		must(t, program.Update())
		must(t, program.Read(dst, p, x))
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
	near(t, "P", 0, dst, 1, 2, 2, 3)
}

func TestProgramsAndResultsKeepTheirState(t *testing.T) {
	m, data := model.New(), matrix.Column(2)
	x, a := m.Scalar("x"), m.Parameter("a", 1, 1)
	m.Require("bound", model.LessEqual(model.Mul(data, x), a))
	must(t, a.Set(5))
	data.Set(0, 0, 100)
	program := compile(t, m)
	late := m.Scalar("late")
	m.Require("late", model.Equal(late, x))
	must(t, a.Set(6))
	point := []float64{1}
	result := program.Result(&conic.Solution{Status: conic.Optimal, X: point})
	point[0] = 100
	must(t, program.Update())
	near(t, "b − Ax", 0, slack(program.Problem(), []float64{1}), 4)
	if got := result.Residuals(); len(got) != 1 || got[0] != (model.Residual{Name: "bound", Margin: 3, Holds: true}) {
		t.Errorf("the residuals are %v", got)
	}
	if got := result.Number(late); !math.IsNaN(got) {
		t.Errorf("a later variable is %v", got)
	}
	wantError(t, program.Read(point, late, point), "late (1×1)", "not a variable of the program")
}
