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
	if status, r := conic.NewChecker(p).Grade(sol); sol.Status != conic.Failed && sol.Status != conic.Inaccurate && status != sol.Status {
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
