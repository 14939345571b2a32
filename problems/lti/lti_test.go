package lti_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestSampleHoldsEveryInput(t *testing.T) {
	const h, w = 0.3, 2.0
	sin, cos := math.Sincos(w * h)
	for name, c := range map[string]struct{ a, wantA, wantB []float64 }{
		"double integrator": {[]float64{0, 1, 0, 0}, []float64{1, h, 0, 1}, []float64{h * h / 2, h}},
		"oscillator": {
			[]float64{0, 1, -w * w, 0}, []float64{cos, sin / w, -w * sin, cos}, []float64{(1 - cos) / (w * w), sin / w},
		},
		"stiff": {
			[]float64{-1e6, 0, 0, -1}, []float64{0, 0, 0, math.Exp(-h)}, []float64{0, -math.Expm1(-h)},
		},
	} {
		b, held := matrix.Column(0, 1), matrix.Column(c.wantB...)
		g := lti.Plant{A: matrix.New(2, 2, c.a), Bp: b.Scale(2), Bd: b.Scale(-3), Bu: b}.Sample(h)
		testkit.Same(t, name+": A", g.A, matrix.New(2, 2, c.wantA), 1e-10)
		testkit.Same(t, name+": B", matrix.HStack(g.Bp, g.Bd, g.Bu),
			matrix.HStack(held.Scale(2), held.Scale(-3), held), 1e-10)
	}
}

func TestSampleDoesNotDependOnUnits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		g := testkit.Plant(rng, lti.Sizes{X: 1 + rng.IntN(5), P: rng.IntN(2), D: rng.IntN(2), U: 1}, 3)
		units := statespace.DiagonalBasis(testkit.WildUnits(rng, g.Sizes().X))
		got, want := statespace.Basis{T: units.Inverse, Inverse: units.T}.Plant(units.Plant(g).Sample(0.5)),
			g.Sample(0.5)
		testkit.Same(t, "the sampled plant",
			matrix.HStack(got.A, got.Bp, got.Bd, got.Bu), matrix.HStack(want.A, want.Bp, want.Bd, want.Bu), 1e-10)
	}
}

// step returns [x⁺; q; z; y].
func step(g lti.Plant, x, p, d, u matrix.Dense) matrix.Dense {
	return matrix.VStack(
		matrix.HStack(g.A, g.Bp, g.Bd, g.Bu), matrix.HStack(g.Cq, g.Dqp, g.Dqd, g.Dqu),
		matrix.HStack(g.Cz, g.Dzp, g.Dzd, g.Dzu),
		matrix.HStack(g.Cy, g.Dyp, g.Dyd, matrix.Zeros(g.Cy.Rows(), u.Rows())),
	).Mul(matrix.VStack(x, p, d, u))
}

func TestCloseMatchesSimulation(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		n := lti.Sizes{
			X: 1 + rng.IntN(3), P: rng.IntN(3), D: rng.IntN(3), U: 1 + rng.IntN(2), Q: rng.IntN(3), Z: rng.IntN(3),
			Y: 1 + rng.IntN(2),
		}
		g, k := testkit.Plant(rng, n, 0.9), testkit.System(rng, rng.IntN(3), n.Y, n.U, 0.9)
		closed, x, kappa := g.Close(k), testkit.Random(rng, n.X, 1), testkit.Random(rng, k.Order(), 1)
		for range 5 {
			p, d, v := testkit.Random(rng, n.P, 1), testkit.Random(rng, n.D, 1), testkit.Random(rng, n.U, 1)
			got := step(closed, matrix.VStack(x, kappa), p, d, v)
			y := g.Cy.Mul(x).Add(g.Dyp.Mul(p)).Add(g.Dyd.Mul(d))
			open := step(g, x, p, d, k.C.Mul(kappa).Add(k.D.Mul(y)).Add(v))
			x, kappa = open.SliceRows(0, n.X), k.A.Mul(kappa).Add(k.B.Mul(y))
			testkit.Same(t, "the closed loop's step",
				got, matrix.VStack(x, kappa, open.SliceRows(n.X, open.Rows())), 1e-11)
		}
	}
}

func TestConform(t *testing.T) {
	s, err := lti.System{D: matrix.Zeros(2, 3)}.Conform(3, 2)
	testkit.Check(t, err)
	if s.B.Cols() != 3 || s.C.Rows() != 2 || s.Order() != 0 {
		t.Errorf("a static system became %v", s)
	}
	for want, s := range map[string]lti.System{
		"D is 1×1, but must be 2×3":         lti.Static(matrix.Identity(1)),
		"A is 2×1, but must be 2×2":         {A: matrix.Column(1, 2)},
		"A has an entry that is not finite": {A: matrix.Column(math.NaN())},
	} {
		if _, err := s.Conform(3, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDiagonalKeepsStaticChannels(t *testing.T) {
	lag := lti.System{A: matrix.Column(0.5), B: matrix.Column(2), C: matrix.Column(3), D: matrix.Column(4)}
	s := lti.Diagonal(lti.Static(matrix.Column(7)), lag)
	testkit.Same(t, "[A B; C D]", matrix.VStack(matrix.HStack(s.A, s.B), matrix.HStack(s.C, s.D)),
		matrix.FromRows([][]float64{{0.5, 0, 2}, {0, 7, 0}, {3, 0, 4}}), 0)
}
