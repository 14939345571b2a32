package robust_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// analyze also checks that no sample contradicts the certificate.
func analyze(t *testing.T, p *spec.Problem, gain robust.Gain) robust.Bound {
	t.Helper()
	b, err := robust.Analyze(t.Context(), p, gain, robust.Options{})
	testkit.Check(t, err)
	if b.Certified && !(b.Lower <= b.Value) {
		t.Fatalf("%s: certified %g, but a simulation shows %g", gain, b.Value, b.Lower)
	}
	return b
}

func TestTwoParametersMatchThePublishedGains(t *testing.T) {
	const constant = `uncertainty=[{type="parameter", min=-0.1, max=0.5, filter_order=2, filter_pole=-0.25},
		{type="parameter", min=-0.3, max=0.6, filter_order=2, filter_pole=-0.25}]`
	for _, c := range []struct {
		gain      robust.Gain
		overrides []string
		want      float64
	}{
		{robust.PeakToPeak, nil, 66.932}, {robust.L2, nil, 52.904}, {robust.EnergyToPeak, nil, 45.154},
		{robust.PeakToPeak, []string{constant}, 60.759}, {robust.L2, []string{constant}, 52.109},
		{robust.EnergyToPeak, []string{constant}, 40.5},
	} {
		t.Run(fmt.Sprint(c.gain, len(c.overrides)), func(t *testing.T) {
			p, err := spec.Load(testenv.Data(t, "cases/two-parameters-open.toml"), c.overrides...)
			testkit.Check(t, err)
			b := analyze(t, p, c.gain)
			t.Logf("%+v", b)
			if c.gain == robust.PeakToPeak && c.overrides != nil {
				// The reference is only an upper bound here.
				c.want = min(c.want, b.Value)
			} else if c.gain == robust.PeakToPeak {
				testkit.Near(t, "ρ", b.Rho, 0.46, 0.03)
			}
			testkit.Near(t, "the gain", b.Value, c.want, 1e-4)
			testkit.Near(t, "the lower bound", b.Lower, c.want, 0.15)
		})
	}
}

func TestUncertainPoleHasItsExactGains(t *testing.T) {
	p := testkit.Problem(t, `plant = {time = "discrete", A = 0, Bp = 1, Bd = 1, Cq = 1, Cz = 1}
uncertainty = [{type = "parameter", min = -0.9, max = 0.9}]`)
	for gain, want := range map[robust.Gain]float64{
		robust.L2: 10, robust.PeakToPeak: 10, robust.EnergyToPeak: 1 / math.Sqrt(0.19), robust.Rate: 0.9,
	} {
		b := analyze(t, p, gain)
		testkit.Near(t, string(gain), b.Value, want, 1e-4)
		testkit.Near(t, string(gain)+" from below", b.Lower, want, 0.01)
	}
}

// The loop without Δ is an integrator here, and only Δ makes it converge.
func TestGradientDescentHasItsKnownRate(t *testing.T) {
	p := testkit.Problem(t, fmt.Sprintf(`plant = {time = "discrete", A = 1, Bp = %.17g, Cq = 1, Bd = 1, Cz = 1}
uncertainty = [{type = "slope-restricted", min = 1, max = 10}]`, -2.0/11))
	testkit.Near(t, "the rate", analyze(t, p, robust.Rate).Value, 9.0/11, 1e-4)
	testkit.Near(t, "the p2p gain", analyze(t, p, robust.PeakToPeak).Value, 5.5, 1e-3)
}

func TestLurePlantIsStableUpToItsKnownSlopes(t *testing.T) {
	for _, c := range []struct {
		block  string
		slope  float64
		stable bool
	}{
		{`type = "slope-restricted", filter_order = 1`, 12.99, true},
		{`type = "slope-restricted", filter_order = 1`, 13.02, false},
		{`type = "sector"`, 0.793, true}, {`type = "sector"`, 0.795, false},
		{`type = "slope-restricted", filter_order = 6`, 36.2, false},
		{`type = "slope-restricted", filter_order = 6, odd = true`, 36.2, false},
	} {
		p := testkit.Problem(t,
			fmt.Sprintf(`plant = {time = "discrete", A = "[1.8 -0.81; 1 0]", Bp = "[-1; 0]", Cq = "[0.1 0]"}
uncertainty = [{%s, min = 0, max = %g}]`, c.block, c.slope))
		b := analyze(t, p, robust.Stability)
		if b.Certified != c.stable || c.slope > 36.1 && !(b.Lower > 1) {
			t.Errorf("%s up to %g: %+v", c.block, c.slope, b)
		}
	}
}

func TestDelayedLoopHasARateBetweenTheKnownOnes(t *testing.T) {
	p := testkit.Problem(t,
		`plant = {time = "continuous", sample_time = 0.01, A = "[0 1; -100 -10]", Bp = "[0; -100]", Cq = "[1 0]"}
uncertainty = [{type = "delay", max_steps = 10}]`)
	// The unit feedback closes after sampling, and p is what the delay changes in it.
	p.Plant, p.Continuous = p.Discrete(), false
	p.Plant.A = p.Plant.A.Add(p.Plant.Bp.Mul(p.Plant.Cq))
	b := analyze(t, p, robust.Rate)
	t.Logf("%+v", b)
	if !(b.Value <= 0.999 && b.Value > 0.993 && b.Lower > 0.993) {
		t.Errorf("got %+v, want a rate above 0.993 and at most 0.999", b)
	}
}

func TestNoCertifiedGainIsBelowASimulatedOne(t *testing.T) {
	testenv.SkipUnlessLong(t)
	blocks := []string{
		`type = "lti-norm-bounded", bound = 0.4, rho_min = 0.8, filter_order = 1`, `type = "norm-bounded", bound = 0.4`,
		`type = "parameter", min = -0.2, max = 0.5, filter_order = 1`,
		`type = "time-varying-parameter", min = -0.4, max = 0.3`,
		`type = "polytopic", vertices = [-0.3, 0.4]`, `type = "sector", min = 0.1, max = 0.5`,
		`type = "slope-restricted", min = 0, max = 0.6`, `type = "delay", max_steps = 2`,
		`type = "rate-bounded-parameter", min = -0.4, max = 0.3, max_change = 0.1`,
		`type = "constant-delay", max_steps = 2`,
	}
	gains := []robust.Gain{robust.Rate, robust.L2, robust.EnergyToPeak, robust.PeakToPeak}
	certified := 0
	for trial := range len(blocks) * len(gains) {
		rng := rand.New(rand.NewPCG(uint64(trial), 4))
		p := testkit.Problem(t, fmt.Sprintf(`plant = {time = "discrete", A = "[0 0; 0 0]", Bp = "[1 0; 0 1]"}
uncertainty = [{%s}, {%s}]`, blocks[trial%len(blocks)], blocks[rng.IntN(len(blocks))]), "plant.Cq=[[1,0],[0,1]]")
		g := testkit.Plant(rng, lti.Sizes{X: 2, P: 2, Q: 2, D: 2, Z: 2}, 0.6)
		g.Bp, g.Dqp = g.Bp.Scale(0.12), g.Dqp.Scale(0.1*float64(trial%3/2))
		p.Plant, p.Simulation.Disturbance = g, nil
		if b := analyze(t, p, gains[trial/len(blocks)]); b.Certified {
			certified++
			if b.Lower < b.Value/3 {
				t.Errorf("trial %d: the bounds %g and %g are far apart", trial, b.Lower, b.Value)
			}
		}
	}
	if certified < 30 {
		t.Errorf("only %d of the plants were certified", certified)
	}
}

func TestTheFilesControllerClosesTheLoop(t *testing.T) {
	const plant = `plant = {time = "discrete", A = 1.5, Bd = 1, Bu = 1, Cy = 1, Cz = 1}`
	if b := analyze(t, testkit.Problem(t, plant), robust.L2); b.Certified || b.Reason == "" || !math.IsInf(b.Lower, 1) {
		t.Errorf("the open loop gave %+v", b)
	}
	testkit.Near(t, "the gain", analyze(t, testkit.Problem(t, plant, "controller.D=-1"), robust.L2).Value, 2, 1e-5)
}

func TestAGainNeedsItsSignals(t *testing.T) {
	p := testkit.Problem(t, `plant = {time = "discrete", A = 0.5, Bd = 1}`)
	_, err := robust.Analyze(t.Context(), p, robust.L2, robust.Options{})
	if e, ok := errors.AsType[*spec.Error](err); !ok || e.Key != "plant.Cz" {
		t.Errorf("got %v", err)
	}
	if _, err := robust.Analyze(t.Context(), p, "h2", robust.Options{}); err == nil {
		t.Error("an unknown gain was accepted")
	}
}

// The same loop, with the size moved between Δ and the plant, must have the same gain.
func TestTheSizeOfTheUncertaintyDoesNotMatter(t *testing.T) {
	for _, block := range []string{
		`type = "lti-norm-bounded", rho_min = 0.9, bound = %g`, `type = "norm-bounded", bound = %g`,
		`type = "parameter", min = 0, max = %g`, `type = "time-varying-parameter", min = 0, max = %g`,
		`type = "rate-bounded-parameter", min = 0, max = %[2]g, max_change = %[2]g`,
		`type = "polytopic", vertices = [0, %g]`, `type = "sector", min = 0, max = %g`,
		`type = "slope-restricted", min = 0, max = %g`,
	} {
		for _, size := range []float64{1e-5, 1e5} {
			p := testkit.Problem(t, fmt.Sprintf(`plant = {time = "discrete", A = 0.5, Bp = %g, Bd = 1, Cq = 1, Cz = 1}
uncertainty = [{`+block+`}]`, 0.3/size, size))
			testkit.Near(t, fmt.Sprintf(block, size), analyze(t, p, robust.L2).Value, 5, 1e-4)
		}
	}
}

// gonum's eigenvalue iteration panics on this plant at a coupling of 1e-11.
func TestWeaklyCoupledOscillatorsHaveTheGainOfUncoupledOnes(t *testing.T) {
	const plant = `[plant]
time = "discrete"
A = "[0 0.1 0 0; -0.1 0 %g 0; 0 %g 0 0.1; 0 0 -0.1 0]"
Bp = [0, 1, 0, 1]
Bd = [0, 1, 0, 1]
Cq = [1, 0, 1, 0]
Cz = [1, 0, 0, 0]
[[uncertainty]]
type = "lti-norm-bounded"
bound = 0.1
rho_min = 0.5`
	// Each oscillator peaks at g = 0.1/0.99, and the gain is g/(1 − 0.2g).
	const want = 0.1 / 0.97
	for _, coupling := range []float64{0, 1e-11} {
		b := analyze(t, testkit.Problem(t, fmt.Sprintf(plant, coupling, -coupling)), robust.L2)
		testkit.Near(t, fmt.Sprint("the gain at a coupling of ", coupling), b.Value, want, 1e-5)
	}
}
