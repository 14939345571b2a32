package statespace_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestFactorizeSatisfiesItsIdentity(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		// Tall filters on q and on p give a positive and a negative weight. A shear then couples the two.
		nq, np := 1+trial%2, 1+trial/2%2
		filter := lti.Diagonal(testkit.System(rng, 3, nq, nq+2, 0.999), testkit.System(rng, 2, np, np+2, 0.7))
		shear := matrix.Identity(nq + np)
		shear.SetBlock(nq, 0, testkit.Random(rng, np, nq))
		filter.B, filter.D = filter.B.Mul(shear), filter.D.Mul(shear).Scale(float64(trial%3))
		m := matrix.BlockDiag(matrix.Identity(nq+2), matrix.Identity(np+2).Scale(-1))
		factor, z, err := statespace.Factorize(filter, m, nq)
		testkit.Check(t, err)

		form := func(outer, weight matrix.Dense) matrix.Dense { return outer.T().Mul(weight).Mul(outer) }
		outer := matrix.VStack(matrix.HStack(filter.C, filter.D), matrix.HStack(filter.A, filter.B),
			matrix.Selectors(5, nq+np)[0])
		j := matrix.BlockDiag(matrix.Identity(nq), matrix.Identity(np).Scale(-1))
		testkit.Same(t, "the factor's supply",
			form(matrix.HStack(factor.C, factor.D), j), form(outer, matrix.BlockDiag(m, z, z.Scale(-1))), 1e-6)
		inverse, err := factor.D.Solve(factor.C)
		testkit.Check(t, err)
		if pole := factor.A.Sub(factor.B.Mul(inverse)).SpectralRadius(); !(pole < 1) {
			t.Errorf("the factor's inverse has a pole of magnitude %g", pole)
		}
	}
}

func TestFactorizeRefusesAWeightOfTheWrongSign(t *testing.T) {
	for _, m := range []matrix.Dense{matrix.Diagonal(1, 1), matrix.Diagonal(-1, -1), matrix.Diagonal(1, 0)} {
		_, _, err := statespace.Factorize(lti.Static(matrix.Identity(2)), m, 1)
		if !errors.Is(err, statespace.ErrNoFactor) {
			t.Errorf("%v: got %v", m, err)
		}
	}
}
