package cones

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

const testRows = 2 + 3 + (2 + 3 + 4 + 9) + (3 + 15)

func testProduct() *Product {
	p := NewProduct(Layout{Zero: 2, NonNegative: 3, SecondOrder: []int{2, 3, 4, 9}, Semidefinite: []int{2, 5}},
		testRows, 1)
	p.Reset()
	return p
}

func randomVector(rng *rand.Rand) []float64 {
	v := make([]float64, testRows)
	for i := 2; i < len(v); i++ {
		v[i] = rng.NormFloat64()
	}
	return v
}

func interior(rng *rand.Rand, p *Product) []float64 {
	v := randomVector(rng)
	p.AddIdentity(v, 0.1-p.Margin(v))
	return v
}

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if d := floats.Distance(got, want, 2); !(d <= tolerance*floats.Norm(want, 2)) {
		t.Errorf("%s is off by %g", what, d)
	}
}

func TestMoveKeepsTheScalingOfThePair(t *testing.T) {
	rng, p := rand.New(rand.NewPCG(1, 1)), testProduct()
	got, want := make([]float64, testRows), make([]float64, testRows)
	for range 4 {
		s, z := interior(rng, p), interior(rng, p)
		p.Unscale(want, z)
		if !p.Move(s, z) {
			t.Fatal("an interior pair was refused")
		}
		near(t, "z", p.Z, want, 1e-12)
		p.Scale(got, p.S)
		near(t, "the scaled s", got, p.Lambda, 1e-9)
		p.Unscale(got, p.Lambda)
		near(t, "the unscaled λ", got, p.Z, 1e-12)
		if gap := floats.Dot(s, z); math.Abs(floats.Dot(p.Lambda, p.Lambda)-gap) > 1e-12*gap {
			t.Error("the gap changed with the scaling")
		}
	}
	if p.Move(interior(rng, p), randomVector(rng)) {
		t.Error("a point outside the cones was accepted")
	}
}

func TestZStaysAccurateNearTheBoundaryOfASecondOrderCone(t *testing.T) {
	p := NewProduct(Layout{SecondOrder: []int{3}}, 3, 1)
	p.Reset()
	got := make([]float64, 3)
	for range 9 { // each move takes the pair a hundred times nearer
		p.Move([]float64{1.02, 0.6, 0.8}, []float64{1.02, -0.6, -0.8})
		p.Unscale(got, p.Lambda)
		near(t, "the unscaled λ", got, p.Z, 1e-13)
	}
}

func TestMaxStepEndsOnTheBoundary(t *testing.T) {
	rng, p := rand.New(rand.NewPCG(2, 2)), testProduct()
	for range 200 {
		p.Reset()
		p.Move(interior(rng, p), interior(rng, p))
		ds, dz := randomVector(rng), randomVector(rng)
		step := p.MaxStep(ds, dz, 1e3)
		margin := min(p.Margin(floats.AddScaledTo(slices.Clone(ds), p.Lambda, step, ds)),
			p.Margin(floats.AddScaledTo(slices.Clone(dz), p.Lambda, step, dz)))
		if math.Abs(margin) > 1e-10 || p.MaxStep(ds, dz, step/2) != step/2 {
			t.Fatalf("a step of %g leaves a margin of %g", step, margin)
		}
	}
}

func TestRecentreDividesByLambda(t *testing.T) {
	rng, p := rand.New(rand.NewPCG(3, 3)), testProduct()
	p.Move(interior(rng, p), interior(rng, p))
	v, got, zero := randomVector(rng), make([]float64, testRows), make([]float64, testRows)
	p.Recentre(got, p.Lambda, v, 0)
	floats.Scale(-1, got)
	near(t, "λ∘v over λ", got, v, 1e-12)
	p.Recentre(got, zero, zero, 2)
	if degree := floats.Dot(got, p.Lambda) / 2; math.Abs(degree-(3+4+7)) > 1e-10 {
		t.Errorf("λ times its inverse has trace %g", degree)
	}
}
