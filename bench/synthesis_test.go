package bench

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestSmallPlantsAreConfirmed(t *testing.T) {
	results, err := Synthesis(t.Context(), testenv.Data(t, "benchmarks/compleib"),
		SynthesisOptions{Match: []string{"NN2", "AC17"}})
	if err != nil || len(results.plants) != 2 {
		t.Fatal(results, err)
	}
	for _, p := range results.plants {
		if p.Outcome != confirmed || p.Value > 1.02*p.Swept {
			t.Errorf("got %+v", p)
		}
	}
}

func TestSweepFindsTheWorstGain(t *testing.T) {
	one, zero := matrix.Column(1), matrix.Column(0)
	g := lti.Plant{A: matrix.Column(2), Bd: one, Bu: one, Cz: one, Dzd: zero, Dzu: zero, Cy: one, Dyd: zero}
	// The pole is 2 + gain·k, and the norm is 1/(1 − |pole|).
	for k, want := range map[float64][2]float64{-1.5: {0.65, 1 / 0.35}, -2.5: {0.75, 4}, -1.1: {1.01, math.Inf(1)}} {
		pole, norm, err := sweep(t.Context(), g, lti.Static(matrix.Column(k)))
		if err != nil || math.Abs(pole-want[0]) > 1e-9 || math.Abs(1/norm-1/want[1]) > 1e-9 {
			t.Errorf("k = %g: got %g, %g and %v, want %v", k, pole, norm, err, want)
		}
	}
}

func TestSamplePeriod(t *testing.T) {
	for _, c := range []struct {
		a    []float64
		want float64
	}{
		{[]float64{0, 1, -1, 0}, 0.5}, {[]float64{-150, 0, 0, 2}, 0.002}, {[]float64{0, 4, 0, 0}, 0.1},
		{[]float64{0, 0, 0, 0}, 0.5},
	} {
		if got := samplePeriod(matrix.New(2, 2, c.a)); math.Abs(got/c.want-1) > 1e-12 {
			t.Errorf("%v: got %g, want %g", c.a, got, c.want)
		}
	}
}
