package statespace_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// inWildUnits calls f with random systems, each with a basis that spreads its states over twelve decades.
func inWildUnits(pole float64, f func(s lti.System, units statespace.Basis)) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 40 {
		n := 1 + rng.IntN(5)
		f(testkit.System(rng, n, 2, 2, pole), statespace.DiagonalBasis(testkit.WildUnits(rng, n)))
	}
}

func congruence(t, m matrix.Dense) matrix.Dense { return t.T().Mul(m).Mul(t) }

func TestLyapunovOfAScalar(t *testing.T) {
	for _, a := range []float64{0, 0.5, -0.9, 1 - 1e-6} {
		x, err := statespace.Lyapunov(matrix.Column(a), matrix.Column(3))
		testkit.Check(t, err)
		testkit.Near(t, "X", x.At(0, 0), 3/(1-a*a), 1e-9)
	}
	for _, a := range []float64{1, -1, 1 + 1e-9, 5, math.NaN()} {
		for _, q := range []float64{0, 1} {
			_, err := statespace.Lyapunov(matrix.Column(a), matrix.Column(q))
			if !errors.Is(err, statespace.ErrUnstable) {
				t.Errorf("a = %g, q = %g: got %v", a, q, err)
			}
		}
	}
}

func TestGramiansMatchTheKroneckerSolution(t *testing.T) {
	inWildUnits(0.98, func(s lti.System, units statespace.Basis) {
		n, wild := s.Order(), units.System(s)
		direct := func(a, q matrix.Dense) matrix.Dense {
			x, err := matrix.Identity(n * n).Sub(matrix.Kron(a, a)).Solve(matrix.Column(q.Data()...))
			testkit.Check(t, err)
			return matrix.New(n, n, x.Data())
		}
		reach, errReach := statespace.Reachability(wild.A, wild.B)
		observe, errObserve := statespace.Observability(wild.A, wild.C)
		testkit.Check(t, errors.Join(errReach, errObserve))
		testkit.Same(t, "reachability", congruence(units.T, reach), direct(s.A, s.B.Mul(s.B.T())), 1e-9)
		testkit.Same(t, "observability", congruence(units.Inverse, observe), direct(s.A.T(), s.C.T().Mul(s.C)), 1e-9)
	})
}

func TestRegulateAScalar(t *testing.T) {
	r, err := statespace.Regulate(matrix.Column(1), matrix.Column(1), matrix.Identity(2))
	testkit.Check(t, err)
	testkit.Near(t, "cost", r.Cost.At(0, 0), math.Phi, 1e-12)
	testkit.Near(t, "gain", r.Gain.At(0, 0), -1/math.Phi, 1e-12)
	_, err = statespace.Regulate(matrix.Column(1.1), matrix.Column(0), matrix.Identity(2))
	if !errors.Is(err, statespace.ErrNotStabilizable) {
		t.Errorf("without an input: got %v", err)
	}
}

func TestRegulateMatchesValueIteration(t *testing.T) {
	inWildUnits(1.2, func(s lti.System, units statespace.Basis) {
		n, both := s.Order(), matrix.HStack(s.C, s.D)
		weight, cost := both.T().Mul(both).Add(matrix.Identity(n+2)), matrix.Zeros(n, n)
		var gain matrix.Dense
		for range 500 {
			total := weight.Add(congruence(matrix.HStack(s.A, s.B), cost))
			var err error
			gain, err = total.Slice(n, n+2, n, n+2).Solve(total.Slice(n, n+2, 0, n).Scale(-1))
			testkit.Check(t, err)
			cost = congruence(matrix.VStack(matrix.Identity(n), gain), total).Sym()
		}
		wild := units.System(s)
		r, err := statespace.Regulate(wild.A, wild.B, congruence(matrix.BlockDiag(units.T, matrix.Identity(2)), weight))
		testkit.Check(t, err)
		testkit.Same(t, "cost", congruence(units.Inverse, r.Cost), cost, 1e-6)
		testkit.Same(t, "gain", r.Gain.Mul(units.Inverse), gain, 1e-6)
	})
}

func TestBalanceGivesTheHankelSingularValues(t *testing.T) {
	inWildUnits(0.9, func(s lti.System, units statespace.Basis) {
		gramians := func(s lti.System) (reach, observe matrix.Dense) {
			reach, errReach := statespace.Reachability(s.A, s.B)
			observe, errObserve := statespace.Observability(s.A, s.C)
			testkit.Check(t, errors.Join(errReach, errObserve))
			return reach, observe
		}
		reach, observe := gramians(s)
		_, hankel, _ := statespace.Root(observe).Mul(statespace.Root(reach).T()).SVD()
		basis, err := statespace.Balance(units.System(s), 1e-12)
		testkit.Check(t, err)
		reach, observe = gramians(basis.System(units.System(s)))
		testkit.Same(t, "reachability", reach, matrix.Diagonal(hankel...), 1e-6)
		testkit.Same(t, "observability", observe, matrix.Diagonal(hankel...), 1e-6)
		_, err = statespace.NewBasis(basis.T, s.Order())
		testkit.Check(t, err)
	})
}

func TestBalanceKeepsIdleStates(t *testing.T) {
	s := lti.System{
		A: matrix.Diagonal(0.5, 0.6, 0.7, 0.8), B: matrix.Column(1e6, 0, 1e-6, 0),
		C: matrix.Column(1e-6, 1e6, 0, 0).T(),
	}
	basis, err := statespace.Balance(s, 1e-4)
	testkit.Check(t, err)
	testkit.Same(t, "T⁻¹T", basis.Inverse.Mul(basis.T), matrix.Identity(4), 1e-10)
}

func TestNewBasisRefusesWhatWouldGarbleASystem(t *testing.T) {
	for name, m := range map[string]matrix.Dense{
		"of the wrong size": matrix.Identity(3),
		"singular":          matrix.New(2, 2, []float64{1, 2, 2, 4}),
		"not finite":        matrix.Diagonal(1, math.NaN()),
		// Its inverse is exact in floating point, but T⁻¹AT keeps nothing of A.
		"nearly singular": matrix.New(2, 2, []float64{1, 1, 1, 1 + 0x1p-50}),
	} {
		if _, err := statespace.NewBasis(m, 2); err == nil {
			t.Errorf("a basis that is %s was accepted", name)
		}
	}
}

func TestRootKeepsTheRank(t *testing.T) {
	inWildUnits(0.5, func(s lti.System, units statespace.Basis) {
		m := s.C.T().Mul(s.C)
		root := statespace.Root(congruence(units.T, m)).Mul(units.Inverse)
		testkit.Same(t, "L'L", root.T().Mul(root), m, 1e-12)
		if root.Rows() != min(2, s.Order()) {
			t.Errorf("the root has %d rows for %d states and 2 outputs", root.Rows(), s.Order())
		}
	})
}
