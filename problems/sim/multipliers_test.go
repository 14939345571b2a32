package sim

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

// uncertainLoop has one channel of Δ, which is in an algebraic loop, and starts near a limit.
const uncertainLoop = `
plant = {time = "discrete", A = 0.8, Bp = 1, Bd = [0.5, 0], Bu = 1, Cq = 1, Dqp = 0.2, Cy = 1, Dyd = [0, 0.5]}
disturbance = {peak = 0.02, scale = 0.2}
constraint = [{signal = "x1", min = -0.3, max = 1}, {signal = "u1", min = -0.4, max = 0.4}]
mpc = {horizon = 10, Q = 1, R = 0.1}
initial = {estimate = [0.7], error = [0.01]}
`

func TestEveryMultiplierKeepsItsTubes(t *testing.T) {
	pair := []string{"plant.Bp=[0.6 0.4]", "plant.Cq=[1; 0.5]", "plant.Dqp=[0 0.2; 0.1 0]", "plant.Dqu=[0; 0.5]"}
	for name, c := range map[string]struct {
		blocks string
		plant  []string
	}{
		"lti-norm-bounded":       {`{type="lti-norm-bounded", bound=0.1, rho_min=0.5, filter_order=1}`, nil},
		"norm-bounded":           {`{type="norm-bounded", bound=0.1, size=2}`, pair},
		"parameter":              {`{type="parameter", min=-0.05, max=0.1}`, nil},
		"known parameter":        {`{type="parameter", min=0.1, max=0.1, filter_order=1}`, nil},
		"time-varying-parameter": {`{type="time-varying-parameter", min=0.02, max=0.1, size=2}`, pair},
		"polytopic": {
			`{type="polytopic", vertices=["0.1 0", "0 0.1", "-0.05 -0.05"]}`,
			[]string{"plant.Cq=[1; 0]", "plant.Dqp=[0.2; 0]", "plant.Dqu=[0; 1]"},
		},
		"sector":           {`{type="sector", min=-0.1, max=0, size=2}`, pair},
		"slope-restricted": {`{type="slope-restricted", min=0, max=0.1}`, nil},
		"repeated slope": {
			`{type="slope-restricted", min=0, max=0.1, size=2, odd=true, repeated=true, filter_order=1}`, pair,
		},
		"delay": {
			`{type="delay", max_steps=3}`, []string{"plant.Cq=0", "plant.Dqp=0", "plant.Dqu=1", "plant.Bp=0.2"},
		},
		"compact delay": {`{type="delay", max_steps=2, compact=true}`, []string{"plant.Bp=0.03"}},
		"constant-delay": {
			`{type="constant-delay", max_steps=3}`,
			[]string{"plant.Cq=0", "plant.Dqp=0", "plant.Dqu=1", "plant.Bp=0.2"},
		},
		"rate-bounded-parameter": {`{type="rate-bounded-parameter", min=-0.05, max=0.1, max_change=0.02}`, nil},
		"combination": {
			`{type="parameter", min=-0.05, max=0.05, filter_order=1}, {type="sector", min=0, max=0.05},
			 {type="slope-restricted", min=-0.05, max=0, filter_order=1}, {type="delay", max_steps=1}`,
			[]string{"plant.Bp=[1 0.5 0.5 0.1]", "plant.Cq=[1; 1; 1; 0]", "plant.Dqp=[]", "plant.Dqu=[0; 0.5; 0; 1]"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := testkit.Problem(t, uncertainLoop+"uncertainty = ["+c.blocks+"]", c.plant...)
			d, err := design.Run(t.Context(), p, design.Options{})
			testkit.Check(t, err)
			if !d.Summary().Estimator {
				t.Error("the design has no estimator")
			}
			for seed := range uint64(8) {
				s, err := Sample(p, seed, true)
				testkit.Check(t, err)
				s.Steps = 20
				r, err := Run(t.Context(), d, s)
				testkit.Check(t, err)
				if r.Violations > 0 || r.TubeExits > 0 || r.Fallbacks > 1 {
					t.Errorf("seed %d: %d violations, %d exits from a tube and %d fallbacks",
						seed, r.Violations, r.TubeExits, r.Fallbacks)
				}
			}
		})
	}
}

func TestAStatedDelayHoldsTheInputBeforeTheStart(t *testing.T) {
	for _, kind := range []string{"delay", "constant-delay"} {
		p := testkit.Problem(t, uncertainLoop, `uncertainty=[{type="`+kind+`", max_steps=3}]`,
			`simulation.delta=[{A="[0 0; 1 0]", B=[1, 0], C=[0, 1], D=-1}]`)
		delta, got := stated(t, p, 1).Delta[0], []float64{0}
		delta.(statedDelta).Fill([]float64{3})
		delta.Output(got, []float64{1})
		if got[0] != 3-1 {
			t.Errorf("%s: p = %g, want 2", kind, got[0])
		}
	}
}

func TestStatedSystemsGiveAParameterAndAFixedDelay(t *testing.T) {
	for _, c := range []struct {
		block, delta string
		want         []float64
	}{
		{`{type="parameter", min=0, max=1}`, `{D=0.5}`, []float64{0.5, 1, 2, 4}},
		{`{type="delay", max_steps=3}`, `{A="[0 0; 1 0]", B=[1, 0], C=[0, 1], D=-1}`, []float64{-1, -2, 1 - 4, 2 - 8}},
	} {
		p := testkit.Problem(t, uncertainLoop, "uncertainty=["+c.block+"]", "simulation.delta=["+c.delta+"]")
		delta, got := stated(t, p, 1).Delta[0], []float64{0}
		for step, q := range []float64{1, 2, 4, 8} {
			delta.Output(got, []float64{q})
			if got[0] != c.want[step] {
				t.Errorf("%s at step %d: p = %g, want %g", c.block, step, got[0], c.want[step])
			}
			delta.Advance([]float64{q})
		}
	}
}
