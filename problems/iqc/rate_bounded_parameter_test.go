package iqc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// highestPath returns the largest value of c'x over the paths x in the whole numbers from 0 to width whose
// neighbours differ by at most stride. The constraints are totally unimodular, so real paths do no better.
func highestPath(c []float64, width, stride int) float64 {
	best := make([]float64, width+1)
	for _, weight := range c {
		before := slices.Clone(best)
		for x := range best {
			best[x] = weight*float64(x) + slices.Max(before[max(x-stride, 0):min(x+stride, width)+1])
		}
	}
	return slices.Max(best)
}

// A missing vertex would make the multiplier unsound, and a point outside the set conservative.
func TestPathVerticesSpanTheAdmissiblePaths(t *testing.T) {
	const width = 16
	rng := rand.New(rand.NewPCG(17, 18))
	for length := 1; length <= maxRateOrder+1; length++ {
		for stride := 1; stride <= width; stride++ {
			vertices := pathVertices(length, int64(stride)*ticks/width)
			for range 1000 {
				c, highest := gaussianMatrix(rng, 1, length).Data(), math.Inf(-1)
				for _, vertex := range vertices {
					highest = max(highest, width*floats.Dot(c, vertex))
				}
				if want := highestPath(c, width, stride); math.Abs(highest-want) > 1e-9 {
					t.Fatalf("stride %d, direction %g: the vertices reach %g, want %g", stride, c, highest, want)
				}
			}
		}
	}
	for order, want := range []int{2, 6, 14, 34, 78} {
		if got := len(pathVertices(order+1, 1)); got != want {
			t.Errorf("order %d has %d vertices, want %d", order, got, want)
		}
	}
}

func TestSampledDriftsKeepTheirPromises(t *testing.T) {
	const kind = "rate-bounded-parameter"
	rng := rand.New(rand.NewPCG(19, 20))
	for trial := range 300 {
		u := libraryBlock(t, kind, randomSettings(rng, kind)).(*rateBoundedParameter)
		gains := responses(u.Sample(rng, trial%2 == 0), slices.Repeat([]float64{1}, 60)...)
		slack := 1e-15 * max(-*u.Min, *u.Max)
		for k, gain := range gains {
			if gain < *u.Min || gain > *u.Max || math.Abs(gain-gains[max(k-1, 0)]) > u.MaxChange+slack {
				t.Fatalf("trial %d: %g leaves [%g, %g] or outruns %g", trial, gains[:k+1], *u.Min, *u.Max, u.MaxChange)
			}
		}
	}
}

func TestExtremeDriftsHoldSweepAndZigzag(t *testing.T) {
	gains := func(o Operator) any { return responses(o, 1, 1, 1, 1, 1, 1) }
	requireAmongExtremes(t, libraryBlock(t, "rate-bounded-parameter", `"min": 1, "max": 4, "max_change": 1`), gains,
		"[1 1 1 1 1 1]", "[4 4 4 4 4 4]", "[1 2 3 4 3 2]", "[4 3 4 3 4 3]")
}

func TestARateBoundHoldsWithinASample(t *testing.T) {
	for given, want := range map[string]float64{"0.25": 0.25, "100": 4} {
		u := libraryBlock(t, "rate-bounded-parameter",
			`"min": -2, "max": 2, "max_change": `+given).(*rateBoundedParameter)
		if gains, change, linear := u.Within(); gains.At(0, 0) != 2 || change != want || !linear || u.Ball() {
			t.Errorf("max_change = %s: gains %v, change %g, linear %t, ball %t", given, gains, change, linear, u.Ball())
		}
	}
}
