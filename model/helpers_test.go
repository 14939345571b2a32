package model_test

import (
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

type values = map[string]matrix.Dense

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(t testing.TB, m *model.Model) *model.Program {
	t.Helper()
	program, err := m.Compile()
	must(t, err)
	return program
}

func evaluate(t testing.TB, m *model.Model, at values) *model.Result {
	t.Helper()
	result, err := m.Evaluate(at)
	must(t, err)
	return result
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// near compares two lists of numbers, relative to the larger of 1 and the largest wanted one.
func near(t testing.TB, what string, tolerance float64, got []float64, want ...float64) {
	t.Helper()
	tolerance *= max(1, matrix.Column(want...).MaxAbs())
	same := len(got) == len(want)
	for k := 0; same && k < len(want); k++ {
		same = math.Abs(got[k]-want[k]) <= tolerance
	}
	if !same {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func square2(a, b, c, d float64) matrix.Dense { return matrix.New(2, 2, []float64{a, b, c, d}) }
