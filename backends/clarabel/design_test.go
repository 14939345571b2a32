package clarabel_test

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestPublishedCaseAgreesWithBuiltin(t *testing.T) {
	requireLibrary(t)
	path := testenv.Data(t, "cases/mass-spring-published.toml")
	wantGamma, wantCost := closedLoop(t, path, "builtin")
	gamma, cost := closedLoop(t, path, "clarabel")
	if !(math.Abs(gamma-wantGamma) <= 1e-3) {
		t.Errorf("γ is %v, and %v with the built-in solver", gamma, wantGamma)
	}
	if !(math.Abs(cost-wantCost) <= 1e-3*wantCost) {
		t.Errorf("the cost is %v, and %v with the built-in solver", cost, wantCost)
	}
}

// closedLoop designs and simulates the problem at path with one backend alone.
func closedLoop(t *testing.T, path, backend string) (gamma, cost float64) {
	t.Helper()
	problem, err := spec.Load(path, `solver.backends=["`+backend+`"]`)
	must(t, err)
	chain, err := backends.New(problem.Solver)
	must(t, err)
	d, err := design.Run(t.Context(), problem, design.Options{Solver: chain})
	must(t, err)
	scenario, err := sim.Stated(problem, 1)
	must(t, err)
	result, err := sim.Run(t.Context(), d, scenario)
	must(t, err)
	t.Logf("γ %.6f, cost %.6f, design %+v, steps %+v", d.Summary().Gamma, result.Cost, chain.Usage(), result.Usage)
	if result.Fallbacks+result.Violations+result.TubeExits > 0 {
		t.Errorf("%s: %d fallbacks, %d violations, %d tube exits",
			backend, result.Fallbacks, result.Violations, result.TubeExits)
	}
	// A step at which no limit binds needs no solver.
	solved := 0
	for _, step := range result.Steps {
		if step.Iterations > 0 {
			solved++
		}
	}
	u := result.Usage
	if solved == 0 || len(u) != 1 || u[0].Backend != backend || u[0].Answered < solved || u[0].Passed > 0 {
		t.Errorf("%s did not answer all %d steps that needed a solver: %+v", backend, solved, u)
	}
	return d.Summary().Gamma, result.Cost
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
