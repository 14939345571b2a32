package polish

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func disturbed(rng *rand.Rand, v []float64, size float64) []float64 {
	v = slices.Clone(v)
	for i := range v {
		v[i] += size * rng.NormFloat64()
	}
	return v
}

func TestDisturbedOptimaAreRestored(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for _, c := range backendtest.Cases() {
		if len(c.Problem.P.Value) == 0 || c.Status != conic.Optimal {
			continue
		}
		w, err := builtin.Backend{}.Prepare(c.Problem, driver.Options{})
		if err != nil {
			t.Fatal(err)
		}
		solution, err := w.Solve(t.Context())
		err = errors.Join(err, w.Close())
		if err != nil {
			t.Fatal(err)
		}
		solution.X, solution.Z = disturbed(rng, solution.X, 1e-3), disturbed(rng, solution.Z, 1e-3)
		Improve(t.Context(), c.Problem, solution)
		if status, r := conic.NewChecker(c.Problem).Grade(solution); status != conic.Optimal {
			t.Errorf("%s: %v, %+v", c.Name, status, r)
		}
	}
}

func TestDerivativeMatchesDifferences(t *testing.T) {
	const rows, h = 19, 1e-7
	cones := []conic.Cone{
		{Kind: conic.Zero, Size: 2}, {Kind: conic.NonNegative, Size: 3}, {Kind: conic.SecondOrder, Size: 1},
		{Kind: conic.SecondOrder, Size: 3}, {Kind: conic.Semidefinite}, {Kind: conic.Semidefinite, Size: 4},
	}
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		v, d := disturbed(rng, make([]float64, rows), 1), disturbed(rng, make([]float64, rows), 1)
		moved := floats.AddScaledTo(make([]float64, rows), v, h, d)
		project(cones, moved)
		project(cones, v)(d)
		floats.Sub(moved, v)
		floats.Scale(1/h, moved)
		if !floats.EqualApprox(d, moved, 1e-5) {
			t.Errorf("seed %d: the derivative is %v, and the difference %v", seed, d, moved)
		}
	}
}
