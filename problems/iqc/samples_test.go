package iqc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// responses returns a scalar operator's outputs. Each step first tries another input, as the
// solver of an algebraic loop would.
func responses(o Operator, inputs ...float64) []float64 {
	p := make([]float64, len(inputs))
	for t := range inputs {
		o.Output(p[t:t+1], []float64{99})
		o.Output(p[t:t+1], inputs[t:t+1])
		o.Advance(inputs[t : t+1])
	}
	return p
}

// requireAmongExtremes checks that a block's extreme samples give each of the wanted descriptions.
func requireAmongExtremes(t *testing.T, u Multiplier, describe func(Operator) any, wanted ...string) {
	t.Helper()
	rng, seen := rand.New(rand.NewPCG(13, 14)), map[string]bool{}
	for range 500 {
		seen[fmt.Sprint(describe(u.(Sampler).Sample(rng, true)))] = true
	}
	for _, want := range wanted {
		if !seen[want] {
			t.Errorf("%T never gave %s", u, want)
		}
	}
}

func TestExtremeGainsHoldAndSwitch(t *testing.T) {
	gains := func(o Operator) any { return responses(o, 1, 1, 1, 1, 1, 1) }
	const settings, low, high = `"min": -2, "max": 2, "bound": 2, "vertices": ` +
		`[[[-2]], [[2]]]`, "[-2 -2 -2 -2 -2 -2]", "[2 2 2 2 2 2]"
	requireAmongExtremes(t, libraryBlock(t, "parameter", settings), gains, low, high)
	for _, kind := range []string{"norm-bounded", "time-varying-parameter", "polytopic", "sector"} {
		requireAmongExtremes(t, libraryBlock(t, kind, settings), gains, low, high, "[2 -2 2 -2 2 -2]",
			"[2 2 -2 -2 2 2]")
	}
}

func TestExtremeDelaysHoldJumpAndSweep(t *testing.T) {
	// On the ramp q = t + 1, −p is the delay, or t + 1 if the delay reaches before time 0.
	ramp := func(o Operator) any { return responses(o, 1, 2, 3, 4, 5, 6, 7) }
	requireAmongExtremes(t, libraryBlock(t, "delay", `"max_steps": 3`), ramp,
		"[-1 -2 -3 -3 -3 -3 -3]", "[0 -2 0 -3 0 -3 0]", "[0 -1 -2 -3 0 -1 -2]")
}

func TestExtremeConstantDelaysTakeEveryLengthAndCanBeFilled(t *testing.T) {
	ramp := func(o Operator) any {
		o.(interface{ Fill(q []float64) }).Fill([]float64{1})
		return responses(o, 1, 2, 3, 4)
	}
	requireAmongExtremes(t, libraryBlock(t, "constant-delay", `"max_steps": 2`), ramp,
		"[0 0 0 0]", "[0 -1 -1 -1]", "[0 -1 -2 -2]")
}

func TestExtremeCurvesIncludeSaturationDeadZoneAndRectifier(t *testing.T) {
	// The ratios p/q far to the left, near zero on either side, and far to the right.
	ratios := func(o Operator) any {
		inputs := []float64{-1e4, -1e-4, 1e-4, 1e4}
		p := responses(o, inputs...)
		for i, q := range inputs {
			p[i] = math.Abs(math.Round(100*p[i]/q) / 100)
		}
		return p
	}
	requireAmongExtremes(t, libraryBlock(t, "slope-restricted", `"min": 0, "max": 1`), ratios, "[0 1 1 0]",
		"[1 0 0 1]", "[0 0 1 1]")
}

func TestSampledCurvesKeepTheirPromises(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 16))
	for trial := range 300 {
		u := libraryBlock(t, "slope-restricted", randomSettings(rng, "slope-restricted")).(*slopeRestricted)
		o := u.Sample(rng, trial%2 == 0)
		f := func(x float64) []float64 {
			p := make([]float64, u.Size)
			o.Output(p, slices.Repeat([]float64{x}, u.Size))
			return p
		}
		for range 20 {
			x := rng.NormFloat64() * math.Pow(10, 6*rng.Float64()-4)
			y := x * []float64{0, -1, 1.01, 3}[rng.IntN(4)]
			slope, slack := (f(x)[0]-f(y)[0])/(x-y), 1e-9*max(-*u.Min, *u.Max)
			if !(slope >= *u.Min-slack && slope <= *u.Max+slack) || f(0)[0] != 0 {
				t.Fatalf("trial %d: slope %g is outside [%g, %g], or f(0) = %g", trial, slope, *u.Min, *u.Max, f(0))
			}
			if u.Odd && f(-x)[0] != -f(x)[0] || u.Repeated && f(x)[0] != f(x)[u.Size-1] {
				t.Fatalf("trial %d: odd %t and repeated %t, but f(±%g) = %g, %g",
					trial, u.Odd, u.Repeated, x, f(x), f(-x))
			}
		}
	}
}
