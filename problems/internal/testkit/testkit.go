// Package testkit holds what the tests of the control packages share.
package testkit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Check ends the test if err is not nil.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Near fails the test unless got is within the relative tolerance of want.
func Near(tb testing.TB, what string, got, want, tolerance float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		tb.Errorf("%s is %.8g, want %.8g within a share of %g", what, got, want, tolerance)
	}
}

// Same fails the test unless got differs from want by at most tolerance times want's largest entry.
func Same(tb testing.TB, what string, got, want matrix.Dense, tolerance float64) {
	tb.Helper()
	if got.Rows() != want.Rows() || got.Cols() != want.Cols() || !(got.Sub(want).MaxAbs() <= tolerance*want.MaxAbs()) {
		tb.Errorf("%s is %v, want %v", what, got, want)
	}
}

// Problem reads the text of a problem file.
func Problem(tb testing.TB, text string, overrides ...string) *spec.Problem {
	tb.Helper()
	p, err := spec.Parse("test.toml", []byte(text), overrides...)
	Check(tb, err)
	return p
}

// Solver returns the default solver.
func Solver(tb testing.TB) conic.Solver {
	tb.Helper()
	chain, err := backends.New(backends.Config{})
	Check(tb, err)
	return chain
}

// Random returns a matrix of standard normal entries.
func Random(rng *rand.Rand, rows, cols int) matrix.Dense {
	m := matrix.Zeros(rows, cols)
	for k := range m.Data() {
		m.Data()[k] = rng.NormFloat64()
	}
	return m
}

// System returns a random system whose largest pole has the given magnitude.
func System(rng *rand.Rand, order, inputs, outputs int, pole float64) lti.System {
	a := Random(rng, order, order)
	return lti.System{
		A: a.Scale(pole / a.SpectralRadius()), B: Random(rng, order, inputs),
		C: Random(rng, outputs, order), D: Random(rng, outputs, inputs),
	}
}

// Plant returns a random plant with every feedthrough, whose largest pole has the given magnitude.
func Plant(rng *rand.Rand, n lti.Sizes, pole float64) lti.Plant {
	r := func(rows, cols int) matrix.Dense { return Random(rng, rows, cols) }
	return lti.Plant{
		A: System(rng, n.X, 0, 0, pole).A, Bp: r(n.X, n.P), Bd: r(n.X, n.D), Bu: r(n.X, n.U),
		Cq: r(n.Q, n.X), Dqp: r(n.Q, n.P), Dqd: r(n.Q, n.D), Dqu: r(n.Q, n.U),
		Cz: r(n.Z, n.X), Dzp: r(n.Z, n.P), Dzd: r(n.Z, n.D), Dzu: r(n.Z, n.U),
		Cy: r(n.Y, n.X), Dyp: r(n.Y, n.P), Dyd: r(n.Y, n.D),
	}
}

// WildUnits returns n units that lie anywhere between 10⁻⁶ and 10⁶.
func WildUnits(rng *rand.Rand, n int) []float64 {
	units := make([]float64, n)
	for i := range units {
		units[i] = math.Pow(10, 12*rng.Float64()-6)
	}
	return units
}
