package iqc

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestLinearFollowsItsRecursion(t *testing.T) {
	o := Linear(lti.System{A: matrix.Column(0.5), B: matrix.Column(2), C: matrix.Column(3), D: matrix.Column(-1)})
	p := []float64{99}
	for step, want := range []float64{-1, 5, 8, 9.5} {
		o.Output(p, []float64{7})
		o.Output(p, []float64{1})
		if p[0] != want {
			t.Errorf("step %d: p = %g, want %g", step, p[0], want)
		}
		o.Advance([]float64{1})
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
		u := &ltiNormBounded{Size: 1 + rng.IntN(4), Bound: math.Exp(rng.NormFloat64()), RhoMin: 0.5 + 0.5*rng.Float64()}
		extreme := trial%2 == 0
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
		s := u.Sample(rng, true).(*linear).system
		switch {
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
