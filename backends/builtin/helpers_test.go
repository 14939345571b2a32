package builtin_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func prepare(tb testing.TB, p *conic.Problem, o driver.Options) driver.Workspace {
	tb.Helper()
	if err := p.Validate(); err != nil {
		tb.Fatal(err)
	}
	w, err := builtin.Backend{}.Prepare(p, o)
	if err != nil {
		tb.Fatal(err)
	}
	return w
}

// solve solves p once, and checks that the solution deserves its status.
func solve(tb testing.TB, p *conic.Problem, o driver.Options) *conic.Solution {
	tb.Helper()
	return resolve(tb, prepare(tb, p, o), p)
}

func resolve(tb testing.TB, w driver.Workspace, p *conic.Problem) *conic.Solution {
	tb.Helper()
	sol, err := w.Solve(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	status, r := conic.NewChecker(p).Grade(sol)
	if sol.Status != conic.Failed && sol.Status != conic.Inaccurate && status != sol.Status {
		tb.Fatalf("the solver says %v, but the checker says %v with %+v", sol.Status, status, r)
	}
	return sol
}

// benchmarkOnce times Prepare and Solve together.
func benchmarkOnce(b *testing.B, p *conic.Problem) {
	b.ReportAllocs()
	for b.Loop() {
		sol, err := prepare(b, p, driver.Options{}).Solve(b.Context())
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(sol.Iterations), "iterations")
	}
}

// affine is a constant plus multiples of variables.
type (
	terms  map[int]float64
	affine struct {
		constant float64
		terms    terms
	}
)

func variable(j int) affine { return affine{0, terms{j: 1}} }

// builder writes a problem constraint by constraint.
type builder struct {
	p               conic.Problem
	a, upperSquares []conic.Entry
}

// variables adds count variables and returns the first.
func (b *builder) variables(count int) int {
	b.p.Q = append(b.p.Q, make([]float64, count)...)
	return len(b.p.Q) - count
}

// square adds weight·x_j² to the objective.
func (b *builder) square(j int, weight float64) {
	b.upperSquares = append(b.upperSquares, conic.Entry{Row: j, Col: j, Value: 2 * weight})
}

// constrain puts the rows in a cone. For a semidefinite cone they are the packed triangle.
func (b *builder) constrain(kind conic.Kind, rows ...affine) {
	cone := conic.Cone{Kind: kind}
	for cone.Rows() < len(rows) {
		cone.Size++
	}
	b.p.Cones = append(b.p.Cones, cone)
	for _, row := range rows {
		for j, v := range row.terms {
			b.a = append(b.a, conic.Entry{Row: len(b.p.B), Col: j, Value: -v})
		}
		b.p.B = append(b.p.B, row.constant)
	}
}

func (b *builder) problem() *conic.Problem {
	n := len(b.p.Q)
	b.p.A = conic.NewSparse(len(b.p.B), n, b.a)
	if len(b.upperSquares) > 0 {
		b.p.P = conic.NewSparse(n, n, b.upperSquares)
	}
	return &b.p
}
