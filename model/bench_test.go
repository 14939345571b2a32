package model_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func denseMatrix(rng *rand.Rand, rows, cols int) matrix.Dense {
	m := matrix.Zeros(rows, cols)
	for k := range m.Data() {
		m.Data()[k] = rng.NormFloat64()
	}
	return m
}

// dissipation is a dissipation inequality with n states, whose multiplier has 2×2 blocks.
func dissipation(n int, outer matrix.Dense) *model.Model {
	m := model.New()
	p, gain := m.Symmetric("P", n), m.Scalar("gain")
	r, s := m.Symmetric("R", 2), m.Matrix("S", 2, 2)
	multiplier := model.Block(model.Row{r, s}, model.Row{s.T(), r.Neg()})
	middle := model.BlockDiag(p.Scale(-0.9), p, multiplier, model.Times(gain, matrix.Identity(2)).Neg())
	m.Strict("decay", model.NegSemidefinite(model.Congruence(outer, middle)))
	m.Strict("positive", model.Semidefinite(p))
	m.Minimize(gain)
	return m
}

// eachSize runs a benchmark on dissipation inequalities with dense outer factors.
func eachSize(b *testing.B, run func(b *testing.B, build func() *model.Model)) {
	for _, size := range [][2]int{{8, 12}, {16, 24}, {32, 48}, {64, 100}} {
		n, side := size[0], size[1]
		outer := denseMatrix(rand.New(rand.NewPCG(1, 1)), 2*n+6, side)
		b.Run(fmt.Sprintf("P=%d/side=%d", n, side), func(b *testing.B) {
			b.ReportAllocs()
			run(b, func() *model.Model { return dissipation(n, outer) })
		})
	}
}

// anyResult returns the result of a made-up solution.
func anyResult(b *testing.B, m *model.Model) func() *model.Result {
	program, rng := compile(b, m), rand.New(rand.NewPCG(2, 2))
	solution := &conic.Solution{
		Status: conic.Optimal,
		X:      denseMatrix(rng, 1, len(program.Problem().Q)).Data(),
		Z:      denseMatrix(rng, 1, len(program.Problem().B)).Data(),
	}
	return func() *model.Result { return program.Result(solution) }
}

func BenchmarkCompile(b *testing.B) {
	eachSize(b, func(b *testing.B, build func() *model.Model) {
		for b.Loop() {
			compile(b, build())
		}
	})
}

func BenchmarkLagrangian(b *testing.B) {
	eachSize(b, func(b *testing.B, build func() *model.Model) {
		result := anyResult(b, build())()
		for b.Loop() {
			if _, err := result.Lagrangian(build()); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkResiduals(b *testing.B) {
	eachSize(b, func(b *testing.B, build func() *model.Model) {
		result := anyResult(b, build())
		for b.Loop() {
			result().Residuals()
		}
	})
}

// BenchmarkUpdate moves the start and the reference of a tracking problem with 8 states,
// 2 inputs and 30 steps.
func BenchmarkUpdate(b *testing.B) {
	rng, m := rand.New(rand.NewPCG(3, 3)), model.New()
	dynamics, weight := denseMatrix(rng, 8, 10), denseMatrix(rng, 8, 8)
	x, reference, cost := m.Parameter("start", 8, 1).Expr, m.Parameter("reference", 8, 1), model.Number(0)
	for k := range 30 {
		step := m.Scope(fmt.Sprint(k))
		u, next := step.Matrix("u", 2, 1), step.Matrix("x", 8, 1)
		step.Require("dynamics", model.Equal(next, model.Mul(dynamics, model.VStack(x, u))))
		step.Require("input", model.LessEqual(model.VStack(u, u.Neg()), model.Number(1)))
		x, cost = next, cost.Add(model.SumSquares(model.Mul(weight, next.Sub(reference)))).Add(model.SumSquares(u))
	}
	m.Minimize(cost)
	program := compile(b, m)
	b.ReportAllocs()
	for b.Loop() {
		if err := program.Update(); err != nil {
			b.Fatal(err)
		}
	}
}
