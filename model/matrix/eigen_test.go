package matrix

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// oscillators returns a chain of identical rotations with the eigenvalues re ± i·im, each coupled to the next.
func oscillators(count int, re, im, coupling float64) Dense {
	m := BlockDiag(slices.Repeat([]Dense{New(2, 2, []float64{re, im, -im, re})}, count)...)
	for i := 2; i < m.rows; i += 2 {
		m.Set(i-1, i, coupling)
		m.Set(i, i-1, -coupling)
	}
	return m
}

func TestEigenvaluesOfWeaklyCoupledOscillators(t *testing.T) {
	rng, retried := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 20000 {
		count, coupling := 2+rng.IntN(3), math.Pow(10, -16+10*rng.Float64())
		re, im := float64(trial%2)*rng.NormFloat64(), 0.01+rng.Float64()
		m, roundOff := oscillators(count, re, im, coupling), 1e-12
		if trial%3 == 0 {
			// Balancing evens out units only in part.
			m, roundOff = inOtherUnits(rng, m), 1e-5
		}
		_, direct := m.tryEigenvalues()
		if !direct {
			retried++
		}
		// The matrix is normal, so no eigenvalue moves by more than the coupling.
		values, upper := m.Eigenvalues(), 0
		for _, v := range values {
			if imag(v) > 0 {
				upper++
			}
			if !(cmplx.Abs(complex(real(v)-re, math.Abs(imag(v))-im)) <= coupling+roundOff) {
				t.Fatalf("trial %d: %v has the eigenvalue %v, want %g ± %gi", trial, m, v, re, im)
			}
		}
		if len(values) != 2*count || upper != count {
			t.Fatalf("trial %d: the eigenvalues %v are not %d conjugate pairs", trial, values, count)
		}
	}
	t.Logf("%d matrices needed another basis", retried)
}

// inOtherUnits returns a similar matrix, whose states have units between 2⁻²⁰ and 2²⁰.
func inOtherUnits(rng *rand.Rand, m Dense) Dense {
	units, inverse := Identity(m.rows), Identity(m.rows)
	for i := range m.rows {
		power := rng.IntN(41) - 20
		units.Set(i, i, math.Ldexp(1, power))
		inverse.Set(i, i, math.Ldexp(1, -power))
	}
	return inverse.Mul(m).Mul(units)
}

func TestAnotherBasisKeepsEigenvaluesInAnyUnits(t *testing.T) {
	// The last two states have a defective eigenvalue, which mixing would move by the root of round-off.
	m := BlockDiag(New(3, 3, []float64{0.5, 0.1, 0.1, 0.1, 0.5, 0.1, 0.1, 0.1, 0.5}), New(2, 2, []float64{1, 1, 0, 1}))
	rng := rand.New(rand.NewPCG(3, 4))
	for attempt := range otherBases {
		values := inOtherUnits(rng, m).similar(attempt).Eigenvalues()
		slices.SortFunc(values, func(a, b complex128) int { return int(math.Copysign(1, real(a-b))) })
		for i, want := range []complex128{0.4, 0.4, 0.7, 1, 1} {
			if !(cmplx.Abs(values[i]-want) <= 1e-13) {
				t.Errorf("attempt %d: eigenvalue %d is %v, want %v", attempt, i, values[i], want)
			}
		}
	}
}

func TestDecompositionsInAnotherBasisGiveTheMatrixBack(t *testing.T) {
	symmetric, upper := New(2, 2, []float64{2, 1, 1, -3}), New(2, 2, []float64{2, 1, 99, -3})
	wide := New(2, 3, []float64{1, 2, 3, -4, 5, 6})
	for attempt := range otherBases {
		values, vectors, ok := upper.trySymEigenIn(reflection(2, attempt))
		got := vectors.Mul(Diagonal(values...)).Mul(vectors.T())
		if !ok || !(got.Sub(symmetric).MaxAbs() <= 1e-13) {
			t.Errorf("attempt %d: the eigenvectors give %v, want %v", attempt, got, symmetric)
		}
		u, values, v, ok := wide.trySVDIn(reflection(2, attempt), reflection(3, attempt))
		got = u.Mul(Diagonal(values...)).Mul(v.T())
		if !ok || !(got.Sub(wide).MaxAbs() <= 1e-13) {
			t.Errorf("attempt %d: the singular vectors give %v, want %v", attempt, got, wide)
		}
	}
}
