package sdpa

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// slackBound is: minimise the trace of a 2×2 matrix P with P − I semidefinite and P₁₁ ≤ bound.
func slackBound(bound float64) *conic.Problem {
	return &conic.Problem{
		Q: []float64{1, 0, 1}, B: []float64{-1, 0, -1, bound},
		A: conic.NewSparse(4, 3, []conic.Entry{
			{Value: -1}, {Row: 1, Col: 1, Value: -math.Sqrt2}, {Row: 2, Col: 2, Value: -1}, {Row: 3, Value: 1},
		}),
		Cones: []conic.Cone{{Kind: conic.Semidefinite, Size: 2}, {Kind: conic.NonNegative, Size: 1}},
	}
}

func TestCSDPSolvesDespiteASlackBound(t *testing.T) {
	_, err := CSDP{}.Probe(driver.Options{})
	testenv.Require(t, err)
	for _, bound := range []float64{10, 1e4, 1e6, 1e8} {
		wantAnswer(t, CSDP{}, slackBound(bound), conic.Optimal, 2)
	}
}

func TestCSDPKeepsTheUsersPerturbation(t *testing.T) {
	p := slackBound(1e8)
	for value, want := range map[int64]conic.Status{0: conic.Optimal, 1: conic.Failed} {
		w, err := CSDP{}.Prepare(p, driver.Options{Native: map[string]any{"perturbobj": value}})
		testenv.Require(t, err)
		solution, err := w.Solve(t.Context())
		status, _ := conic.NewChecker(p).Grade(solution)
		if err != nil || status != want {
			t.Errorf("perturbobj = %d gives %v, %v", value, status, err)
		}
	}
}

func TestARetryDoesNotAffectTheNextSolve(t *testing.T) {
	w, err := CSDP{}.Prepare(slackBound(1e8), driver.Options{Threads: 1})
	testenv.Require(t, err)
	var iterations [2]int
	for k := range iterations {
		solution, err := w.Solve(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		iterations[k] = solution.Iterations
	}
	if iterations[0] != iterations[1] {
		t.Errorf("the solves took %v iterations", iterations)
	}
}
