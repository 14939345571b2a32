package iqc

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestLinearFollowsItsRecursion(t *testing.T) {
	o := Linear(lti.System{A: matrix.Column(0.5), B: matrix.Column(2), C: matrix.Column(3), D: matrix.Column(-1)})
	p := []float64{99}
	for step, want := range []float64{-1, 5, 8, 9.5} {
		o.Output(p, []float64{7})
		if o.Output(p, []float64{1}); p[0] != want {
			t.Errorf("step %d: p = %g, want %g", step, p[0], want)
		}
		o.Advance([]float64{1})
	}
}

func randomLTIBlock(rng *rand.Rand, maxSize int) *ltiNormBounded {
	pole := rng.Float64() - 0.3
	return &ltiNormBounded{
		Size: 1 + rng.IntN(maxSize), Bound: math.Exp(rng.NormFloat64()), RhoMin: 0.5 + 0.5*rng.Float64(),
		basis: basis{FilterOrder: rng.IntN(3), FilterPole: &pole},
	}
}

// gainsAt returns the singular values of the transfer matrix at z, each twice.
func gainsAt(t *testing.T, s lti.System, z complex128) []float64 {
	t.Helper()
	// A complex matrix a + ib acts as the real matrix [a −b; b a].
	twice := func(m matrix.Dense) matrix.Dense { return matrix.BlockDiag(m, m) }
	shift := matrix.Kron(matrix.New(2, 2, []float64{real(z), -imag(z), imag(z), real(z)}), matrix.Identity(s.Order()))
	x, err := shift.Sub(twice(s.A)).Solve(twice(s.B))
	if err != nil {
		t.Fatal(err)
	}
	_, values, _ := twice(s.C).Mul(x).Add(twice(s.D)).SVD()
	return values
}

func TestSampledLTISystemsAreAdmissible(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 400 {
		u, extreme := randomLTIBlock(rng, 4), trial%2 == 0
		s := u.Sample(rng, extreme).(*linear).system
		if radius := s.A.SpectralRadius(); !(radius < u.RhoMin) {
			t.Fatalf("trial %d: a pole at radius %g, beyond %g", trial, radius, u.RhoMin)
		}
		for k := range 17 {
			for _, gain := range gainsAt(t, s, cmplx.Rect(u.RhoMin, math.Pi*float64(k)/16)) {
				if ratio := gain / u.Bound; !(ratio <= 1+1e-9) || extreme && ratio < 1-1e-9 {
					t.Fatalf("trial %d, extreme %v: the gain is %g times the bound", trial, extreme, ratio)
				}
			}
		}
	}
}

func TestExtremeLTISamplesCoverEveryKind(t *testing.T) {
	rng, u := rand.New(rand.NewPCG(3, 4)), &ltiNormBounded{Size: 1, Bound: 0.5, RhoMin: 0.8}
	kinds := map[string]int{}
	for range 100 {
		switch s := u.Sample(rng, true).(*linear).system; {
		case s.D.At(0, 0) == u.Bound:
			kinds["positive"]++
		case s.D.At(0, 0) == -u.Bound:
			kinds["negative"]++
		case s.D.At(0, 0) == 0 && s.A.SpectralRadius() == 0:
			kinds["delay"]++
		default:
			kinds["all-pass"]++
		}
	}
	if len(kinds) != 4 {
		t.Errorf("kinds %v", kinds)
	}
}

// leastIQCSum drives an operator for some steps, and returns the least value that the IQC's sum
// takes over all multipliers of norm at most 1, relative to the energy in the filter's signals.
func leastIQCSum(t *testing.T, rng *rand.Rand, u Multiplier, o Operator, rho float64) float64 {
	t.Helper()
	filter := u.Filter(rho)
	nq, np := u.Channels()
	psi, gram := matrix.Zeros(filter.Order(), 1), matrix.Zeros(filter.C.Rows(), filter.C.Rows())
	for step := range 1 + rng.IntN(25) {
		decay, signals := math.Pow(rho, float64(step)), make([]float64, nq+np)
		for i := range nq {
			signals[i] = decay * rng.NormFloat64()
		}
		o.Output(signals[nq:], signals[:nq])
		o.Advance(signals[:nq])
		in := matrix.Column(signals...).Scale(1 / decay)
		s := filter.C.Mul(psi).Add(filter.D.Mul(in))
		psi, gram = filter.A.Mul(psi).Add(filter.B.Mul(in)), gram.Add(s.Mul(s.T()))
	}
	m := model.New()
	running, terminal := u.Declare(m, rho)
	both, energy := model.BlockDiag(running, terminal), matrix.BlockDiag(gram, psi.Mul(psi.T()))
	eye := matrix.Identity(energy.Rows())
	m.Require("above", model.Semidefinite(both.Add(eye)))
	m.Require("below", model.NegSemidefinite(both.Sub(eye)))
	m.Minimize(model.Trace(model.Mul(energy.Scale(1/energy.Norm()), both)))
	program, err := m.Compile()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := backends.New(backends.Config{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := program.Solve(t.Context(), solver)
	if err != nil || !result.Solved() {
		t.Fatalf("no worst multiplier was found: %v", err)
	}
	return result.Objective()
}

func TestSampledLTISystemsSatisfyTheIQC(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 60 {
		u := randomLTIBlock(rng, 2)
		for _, rho := range []float64{u.RhoMin, u.RhoMin + (1-u.RhoMin)*rng.Float64()} {
			if least := leastIQCSum(t, rng, u, u.Sample(rng, trial%3 > 0), rho); !(least >= -1e-6) {
				t.Errorf("trial %d, %+v at ρ = %g: the sum can be %g", trial, u, rho, least)
			}
		}
	}
}

func TestGainAboveTheBoundBreaksTheIQC(t *testing.T) {
	u := &ltiNormBounded{Size: 1, Bound: 1, RhoMin: 0.9, basis: basis{FilterOrder: 2}}
	if least := leastIQCSum(t, rand.New(rand.NewPCG(7, 8)), u, Linear(lti.Static(matrix.Column(1.01))), 0.9); !(least < -1e-3) {
		t.Errorf("the least sum is %g", least)
	}
}
