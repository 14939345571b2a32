package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

// lag is x⁺ = a·x + b·d with z = c·x, and with a Δ from x to x⁺ if the bound is positive.
func lag(t *testing.T, gain Gain, a, b, c, bound float64) Problem {
	text := fmt.Sprintf("[disturbance]\npeak = 1\n[plant]\ntime = 'discrete'\nA = %e\nBd = %e\nCz = %e\n", a, b, c)
	if bound > 0 {
		text += fmt.Sprintf("Bp = %e\nCq = %e\n[[uncertainty]]\ntype = 'lti-norm-bounded'\nbound = %e\nrho_min = 0.3\n",
			b, 1/b, bound)
	}
	p := testkit.Problem(t, text)
	return Problem{Gain: gain, Plant: p.Discrete(), Blocks: p.Multipliers()}
}

func best(t *testing.T, p Problem) *Solution {
	t.Helper()
	s, err := p.Best(t.Context(), testkit.Solver(t), 0)
	testkit.Check(t, err)
	return s
}

func TestGainsOfALagInAnyUnits(t *testing.T) {
	for _, a := range []float64{0.2, 0.9, 0.999} {
		for gain, want := range map[Gain]float64{
			PeakToPeak: 1 / (1 - a), L2: 1 / (1 - a), EnergyToPeak: 1 / math.Sqrt(1-a*a),
		} {
			for _, unit := range [][2]float64{{1, 1}, {1e-7, 1e3}, {1e6, 1e5}} {
				name, want := fmt.Sprintf("%s for a = %g in units %v", gain, a, unit), want*unit[0]*unit[1]
				got := best(t, lag(t, gain, a, unit[0], unit[1], 0)).Gamma
				testkit.Near(t, name, got, want, 2e-4)
				if got < want {
					t.Errorf("%s: the bound %.12g is below the true gain %.12g", name, got, want)
				}
			}
		}
	}
}

// The worst Δ is the constant that moves the pole outwards.
func TestRobustGainsOfALag(t *testing.T) {
	const a, bound, worst = 0.5, 0.3, 0.8
	for _, b := range []float64{1, 1e-5} {
		testkit.Near(t, "l2", best(t, lag(t, L2, a, b, 1, bound)).Gamma, b/(1-worst), 1e-4)
		for gain, least := range map[Gain]float64{
			PeakToPeak: b / (1 - worst), EnergyToPeak: b / math.Sqrt(1-worst*worst),
		} {
			if got := best(t, lag(t, gain, a, b, 1, bound)).Gamma; got < least || got > 1.5*least {
				t.Errorf("%s is %g, and the worst constant Δ gives %g", gain, got, least)
			}
		}
	}
}

func TestDecayIsCertifiedJustAboveTheWorstPole(t *testing.T) {
	for _, bound := range []float64{0, 0.3} {
		for _, offset := range []float64{-1e-3, 1e-3} {
			_, err := lag(t, Decay, 0.5, 1, 1, bound).Solve(t.Context(), testkit.Solver(t), 0.5+bound+offset)
			if offset > 0 && err != nil || offset < 0 && !errors.Is(err, ErrNotCertified) {
				t.Errorf("bound %g, %+g from the worst pole: got %v", bound, offset, err)
			}
		}
	}
}

func TestLoopsThatCanBeUnstableAreNotCertified(t *testing.T) {
	for _, gain := range []Gain{PeakToPeak, EnergyToPeak, L2, Decay} {
		for _, c := range [][2]float64{{1, 0}, {-1.5, 0}, {0.5, 0.501}} {
			_, err := lag(t, gain, c[0], 1, 1, c[1]).Best(t.Context(), testkit.Solver(t), 0)
			if !errors.Is(err, ErrNotCertified) {
				t.Errorf("%s with pole %g and bound %g: got %v", gain, c[0], c[1], err)
			}
		}
	}
}

func TestVerifyRejectsALowerGainOrAnotherRate(t *testing.T) {
	for _, gain := range []Gain{PeakToPeak, EnergyToPeak, L2} {
		p := lag(t, gain, 0.1, 1, 1, 0.05)
		s := best(t, p)
		lower := s.Gains
		lower.Gamma *= 0.99
		if v, err := p.Verify(lower, s.Witness); err != nil || v.OK() {
			t.Errorf("%s: a lower gain gave %v, %v", gain, v.OK(), err)
		}
		for _, rho := range []float64{0.29, 0, -s.Rho, 1.01, math.NaN()} {
			other := s.Gains
			other.Rho = rho
			if _, err := p.Verify(other, s.Witness); !errors.Is(err, ErrNotCertified) {
				t.Errorf("%s at the rate %g: got %v", gain, rho, err)
			}
		}
	}
}

func TestPredictMatchesSolvingAgain(t *testing.T) {
	const rho, step = 0.93, 1e-4
	tube := func(a float64) Problem {
		p := lag(t, PeakToPeak, a, 1, 1, 0.2)
		p.Tube = &Tube{Scale: 0.5, Weights: []float64{2}, InitialError: []float64{0.3}, InitialWeight: 1}
		return p
	}
	solve := func(a, rho float64) *Solution {
		s, err := tube(a).Solve(t.Context(), testkit.Solver(t), rho)
		testkit.Check(t, err)
		return s
	}
	s := solve(0.5, rho)
	for name, d := range map[string][2]float64{"pole": {step, 0}, "rate": {0, step}} {
		above, errAbove := s.Predict(tube(0.5+d[0]), rho+d[1])
		below, errBelow := s.Predict(tube(0.5-d[0]), rho-d[1])
		testkit.Check(t, errors.Join(errAbove, errBelow))
		testkit.Near(t, "the change with the "+name, above-below,
			solve(0.5+d[0], rho+d[1]).Objective-solve(0.5-d[0], rho-d[1]).Objective, 0.01)
	}
}

func TestBestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := lag(t, PeakToPeak, 0.5, 1, 1, 0.2).Best(ctx, testkit.Solver(t), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCubeMaximumAgainstBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for trial := range 60 {
		n, definite := 1+rng.IntN(6), trial%2 == 0
		m := testkit.Random(rng, n, n)
		if definite {
			m = m.T().Mul(m)
		}
		// An indefinite form can peak away from the vertices, so the grid has the midpoints too.
		e, want := matrix.Zeros(n, 1), 0.0
		for code := range int(math.Pow(3, float64(n))) {
			for i := range n {
				e.Set(i, 0, float64(code%3-1))
				code /= 3
			}
			want = max(want, e.T().Mul(m).Mul(e).At(0, 0))
		}
		if got := cubeMaximum(m); got < want || definite && got > want*(1+1e-7) {
			t.Errorf("the bound for %v is %g, and the grid's maximum %g", m, got, want)
		}
	}
}

func TestCubeMaximumBeyondEnumeration(t *testing.T) {
	v, sum := testkit.Random(rand.New(rand.NewPCG(5, 5)), 30, 1), 0.0
	for _, entry := range v.Data() {
		sum += math.Abs(entry)
	}
	testkit.Near(t, "rank one", cubeMaximum(v.Mul(v.T())), sum*sum, 1e-8)
	testkit.Near(t, "the identity", cubeMaximum(matrix.Identity(30)), 30, 1e-8)
	testkit.Near(t, "no dimension", cubeMaximum(matrix.Dense{}), 0, 0)
}
