package builtin_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

func constant(c float64) affine { return affine{c, nil} }

// line is c + a·x₀ + b·x₁.
func line(c, a, b float64) affine { return affine{c, terms{0: a, 1: b}} }

// edgeCases have two variables.
var edgeCases = []struct {
	name      string
	q         [2]float64
	build     func(b *builder)
	status    conic.Status
	objective float64
}{
	{"nothing", [2]float64{}, func(*builder) {}, conic.Optimal, 0},
	{"no rows", [2]float64{1, 0}, func(*builder) {}, conic.Unbounded, 0},
	{"no rows, quadratic", [2]float64{-2, 0}, func(b *builder) { b.square(0, 1) }, conic.Optimal, -1},
	{"flat direction of a quadratic", [2]float64{-2, 1}, func(b *builder) { b.square(0, 1) }, conic.Unbounded, 0},
	{"empty and tiny cones", [2]float64{1, 1}, func(b *builder) {
		for kind := range conic.Semidefinite + 1 {
			b.constrain(kind)
		}
		b.constrain(conic.SecondOrder, line(-1, 1, 0))
		b.constrain(conic.Semidefinite, line(-2, 0, 1))
	}, conic.Optimal, 3},
	{"unused variable", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 0))
	}, conic.Optimal, 1},
	{"unused variable with a cost", [2]float64{1, 1e-3}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 0))
	}, conic.Unbounded, 0},
	{"a ray but no feasible point", [2]float64{0, 1}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 0), line(0, -1, 0))
	}, conic.Infeasible, 0},
	{"dependent columns", [2]float64{1, 2}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 2))
	}, conic.Optimal, 1},
	{"dependent columns with another cost", [2]float64{1, 2.001}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 2))
	}, conic.Unbounded, 0},
	{"nearly dependent columns", [2]float64{0, -1e-6}, func(b *builder) {
		b.constrain(conic.NonNegative, line(0, 1, 1), line(1, -1, -1-1e-6))
	}, conic.Optimal, -1},
	{"repeated equality", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.Zero, line(-1, 1, 1), line(-3, 3, 3))
		b.constrain(conic.NonNegative, line(5, 0, -1))
	}, conic.Optimal, -4},
	{"conflicting equalities", [2]float64{}, func(b *builder) {
		b.constrain(conic.Zero, line(-1, 1, 1), line(-3.001, 3, 3))
	}, conic.Infeasible, 0},
	{"only equalities", [2]float64{1, 2}, func(b *builder) {
		b.constrain(conic.Zero, line(-3, 1, 1), line(-1, 1, -1))
	}, conic.Optimal, 4},
	{"no interior", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-2, 1, 0), line(2, -1, 0))
	}, conic.Optimal, 2},
	{"true constants", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 0), constant(0), constant(-1e-17), constant(1e12), line(0, 0, 0))
		b.constrain(conic.Zero, constant(0), constant(1e-17))
		b.constrain(conic.SecondOrder, constant(5), constant(3), constant(4))
		b.constrain(conic.SecondOrder, constant(0), constant(0))
	}, conic.Optimal, 1},
	{"singular constant matrices", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.Semidefinite, constant(1), constant(math.Sqrt2), constant(1))
		b.constrain(conic.Semidefinite, constant(0), constant(0), constant(0))
		b.constrain(conic.Semidefinite, line(-1, 1, 0), constant(0), constant(0))
	}, conic.Optimal, 1},
	{"false inequality", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1, 1, 0), constant(-1e-7))
	}, conic.Infeasible, 0},
	{"false equality", [2]float64{}, func(b *builder) {
		b.constrain(conic.Zero, constant(1e-7), line(1, 1, 1))
	}, conic.Infeasible, 0},
	{"false cone", [2]float64{}, func(b *builder) {
		b.constrain(conic.SecondOrder, constant(1), constant(2))
	}, conic.Infeasible, 0},
	{"zero diagonal in a strict matrix", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.Semidefinite, line(-1, 1, 0), line(0, 0, 1), constant(-1e-7))
	}, conic.Infeasible, 0},
	{"only margins", [2]float64{}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1e-7, 1, 0), line(-1e-7, -0.21, 0))
	}, conic.Infeasible, 0},
	{"margins beside ordinary numbers", [2]float64{0, 1}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1e-7, 1, 0), line(-1e-7, -0.21, 0), line(-1, 0, 1), line(1e8, -1, 0))
	}, conic.Infeasible, 0},
	{"round-off for constants", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(-1e-17, 1, 0), line(-1e-17, -1, 0))
	}, conic.Optimal, 0},
	{"huge bounds", [2]float64{-2, 0}, func(b *builder) {
		b.square(0, 1)
		b.p.Offset = 1
		b.constrain(conic.NonNegative, line(1e8, 1, 0), line(1e8, -1, 0), line(1e20, 0, 1), line(1e20, 0, -1))
		b.constrain(conic.SecondOrder, constant(1e9), line(0, 1, 0), line(0, 0, 1))
	}, conic.Optimal, 0},
	{"active huge bound", [2]float64{-1, 1}, func(b *builder) {
		b.constrain(conic.NonNegative, line(1e8, -1, 0), line(0, 1, 0), line(-1, 0, 1))
	}, conic.Optimal, 1 - 1e8},
	{"active huger bound", [2]float64{-1, 0}, func(b *builder) {
		b.constrain(conic.NonNegative, line(1e15, 0, -1), line(0, -1, 1))
	}, conic.Optimal, -1e15},
	{"active huge radius", [2]float64{-3, 4}, func(b *builder) {
		b.constrain(conic.SecondOrder, constant(1e9), line(0, 1, 0), line(0, 0, 1))
	}, conic.Optimal, -5e9},
	{"far minimum of a quadratic", [2]float64{-2e7, 0}, func(b *builder) {
		b.square(0, 1)
		b.constrain(conic.NonNegative, line(-1, 1, 0))
	}, conic.Optimal, -1e14},
	{"unattained optimum", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.Semidefinite, line(0, 1, 0), constant(math.Sqrt2), line(0, 0, 1))
	}, conic.Optimal, 0},
	{"column of round-off", [2]float64{1, 0}, func(b *builder) {
		b.constrain(conic.Semidefinite, line(-1, 1, 1e-17), line(0, 0, 1e-17), line(0, 1, 2e-17))
	}, conic.Optimal, 1},
}

func TestEdgeCases(t *testing.T) {
	for _, c := range edgeCases {
		for _, name := range []string{"auto", "dense", "qr"} {
			t.Run(c.name+" "+name, func(t *testing.T) {
				var b builder
				b.variables(2)
				copy(b.p.Q, c.q[:])
				c.build(&b)
				p := b.problem()
				sol := solve(t, p, algebra(name))
				if sol.Status != c.status {
					t.Fatalf("%v (%v after %d iterations) at %g, want %v",
						sol.Status, sol.Stop, sol.Iterations, sol.X, c.status)
				}
				got := p.Objective(sol.X)
				if c.status == conic.Optimal && math.Abs(got-c.objective) > 1e-7*max(1, math.Abs(c.objective)) {
					t.Errorf("objective %.10g, want %.10g", got, c.objective)
				}
			})
		}
	}
}

func TestNoVariables(t *testing.T) {
	for _, name := range []string{"auto", "dense", "qr"} {
		if sol := solve(t, &conic.Problem{}, algebra(name)); sol.Status != conic.Optimal {
			t.Errorf("%s: the empty problem is %v", name, sol.Status)
		}
		for corner, want := range map[float64]conic.Status{3: conic.Optimal, -3: conic.Infeasible} {
			for _, kind := range []conic.Kind{conic.NonNegative, conic.SecondOrder, conic.Semidefinite} {
				var b builder
				b.constrain(kind, constant(corner), constant(1), constant(1))
				if sol := solve(t, b.problem(), algebra(name)); sol.Status != want {
					t.Errorf("%s: a constant %v cone is %v, want %v", name, kind, sol.Status, want)
				}
			}
		}
	}
}

// Stored zeros come and go, and with them unused variables, constant rows and dependent columns.
func TestStructureThatDependsOnTheNumbers(t *testing.T) {
	for _, name := range []string{"auto", "dense"} {
		var b builder
		b.variables(2)
		b.p.Q[0], b.p.Q[1] = 1, 1
		b.constrain(conic.NonNegative, line(-1, 0, 0), line(-2, 0, 0))
		p := b.problem()
		w := prepare(t, p, algebra(name))
		for _, c := range []struct {
			columns   [4]float64
			status    conic.Status
			objective float64
		}{
			{[4]float64{}, conic.Infeasible, 0},
			{[4]float64{-1, 0, 0, -1}, conic.Optimal, 3},
			{[4]float64{-1, -1, 0, 0}, conic.Unbounded, 0},
			{[4]float64{-1, -1, -1, -1}, conic.Optimal, 2},
			{[4]float64{-1, 0, 0, 0}, conic.Infeasible, 0},
			{[4]float64{0, -1e-6, -1e6, 0}, conic.Optimal, 2e6},
		} {
			copy(p.A.Value, c.columns[:])
			sol := resolve(t, w, p)
			got := p.Objective(sol.X)
			if sol.Status != c.status || c.status == conic.Optimal && math.Abs(got/c.objective-1) > 1e-7 {
				t.Errorf("%s, A = %v: %v with %g, want %v with %g",
					name, c.columns, sol.Status, got, c.status, c.objective)
			}
		}
	}
}

func TestWildNumbersNeverPanicOrLinger(t *testing.T) {
	wild := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e308, -1e200, 1e-300, 5e-324, -1e30}
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 6))
		p, _ := families[rng.IntN(len(families))].draw(rng, conic.Optimal)
		w := prepare(t, p, algebra([]string{"auto", "qr"}[seed%2]))
		numbers := [][]float64{p.A.Value, p.B, p.Q, p.P.Value}[rng.IntN(4)]
		if len(numbers) == 0 {
			continue
		}
		at := &numbers[rng.IntN(len(numbers))]
		sane := *at
		*at = wild[rng.IntN(len(wild))]
		if _, err := w.Solve(t.Context()); err == nil && p.Validate() != nil {
			t.Errorf("seed %d: no error for %g", seed, *at)
		}
		*at = sane
		if sol := resolve(t, w, p); sol.Status != conic.Optimal {
			t.Errorf("seed %d: %v once the number is restored", seed, sol.Status)
		}
	}
}
