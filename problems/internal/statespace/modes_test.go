package statespace_test

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func TestUnstabilizableInAnyCoordinates(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 300 {
		n, inputs, period := 2+trial%5, 1+trial%2, []float64{1, 1e-2, 1e-4}[trial%3]
		pole := 1 + period*[]float64{0.5, 0, -0.5, 0.1}[trial%4]
		s := testkit.System(rng, n, inputs, 0, 1)
		s.A, s.B = matrix.Identity(n).Add(s.A.Scale(period)), s.B.Scale(period)
		hidden := trial%7 != 0
		if hidden {
			clear(s.A.Row(0))
			clear(s.B.Row(0))
			s.A.Set(0, 0, pole)
		}
		if trial%11 < 6 {
			_, turn := testkit.Random(rng, n, n).SymEigen()
			s = statespace.Basis{T: turn, Inverse: turn.T()}.System(s)
		}
		s = statespace.DiagonalBasis(testkit.WildUnits(rng, n)).System(s)
		mode, found := statespace.Unstabilizable(s.A, s.B.Mul(matrix.Diagonal(testkit.WildUnits(rng, inputs)...)))
		if want := hidden && pole >= 1; found != want || found && cmplx.Abs(mode-complex(pole, 0)) > 1e-8 {
			t.Errorf("trial %d: got %v and %t, want %g and %t", trial, mode, found, pole, want)
		}
	}
}

func TestFastSampledIntegratorsAreStabilizable(t *testing.T) {
	const n = 8
	for _, period := range []float64{1, 1e-3, 1e-6} {
		a, b := matrix.Identity(n), matrix.Zeros(n, 1)
		for i := range n - 1 {
			a.Set(i, i+1, period)
		}
		b.Set(n-1, 0, period)
		if mode, found := statespace.Unstabilizable(a, b); found {
			t.Errorf("period %g: got the hidden mode %v", period, mode)
		}
	}
}
