package robust_test

import (
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// synthesize requires a controller, and makes it the problem's.
func synthesize(t *testing.T, p *spec.Problem, gain robust.Gain) robust.Controller {
	t.Helper()
	k, err := robust.Synthesize(t.Context(), p, gain, robust.Options{})
	testkit.Check(t, err)
	if !k.Certified || !(k.Lower <= k.Value) {
		t.Fatalf("got %+v", k.Bound)
	}
	p.Controller = &k.System
	return k
}

// With the state measured and the input free, the best controller cancels the known part of the pole.
func TestSynthesisCancelsAnUncertainPole(t *testing.T) {
	for gain, want := range map[robust.Gain]float64{
		robust.L2: 2, robust.PeakToPeak: 2, robust.EnergyToPeak: 1 / math.Sqrt(0.75),
	} {
		p := testkit.Problem(t, `plant = {time = "discrete", A = 1.5, Bp = 1, Bd = 1, Bu = 1, Cq = 1, Cz = 1, Cy = 1}
uncertainty = [{type = "time-varying-parameter", min = -0.5, max = 0.5}]`)
		k := synthesize(t, p, gain)
		testkit.Near(t, string(gain), k.Value, want, 2e-3)
		testkit.Near(t, string(gain)+" by analysis", analyze(t, p, gain).Value, k.Value, 1e-12)
	}
}

func TestAnalysisReproducesASynthesisWithAFreeFilterPole(t *testing.T) {
	p := testkit.Problem(t, `
plant.time = "discrete"
plant.A = 1.1
plant.Bp = 1
plant.Bd = [[1, 0]]
plant.Bu = 1
plant.Dqu = 1
plant.Cz = [1, 0]
plant.Dzu = [0, 1]
plant.Cy = 1
plant.Dyd = [0, 0.3]
uncertainty = [{type = "parameter", min = -0.3, max = 0.3, filter_order = 1}]`)
	k := synthesize(t, p, robust.L2)
	p, err := p.With(k.Channels[0].Overrides...)
	testkit.Check(t, err)
	testkit.Near(t, "the gain", analyze(t, p, robust.L2).Value, k.Value, 1e-6)

	// The search for the pole must not cost a bound that the synthesis has only just met.
	p, err = p.With(`uncertainty.1={type="parameter", min=-0.3, max=0.3, filter_order=1}`,
		`channel=[{gain="l2", z=1}, {name="effort", gain="l2", z=2, max=1.7}]`)
	testkit.Check(t, err)
	effort := synthesize(t, p, "").Channels[1]
	p, err = p.With(effort.Overrides...)
	testkit.Check(t, err)
	b, err := robust.AnalyzeChannel(t.Context(), p, "effort", robust.Options{})
	t.Logf("%+v", effort)
	if err != nil || !(b.Value <= 1.7*(1+1e-6)) {
		t.Errorf("got %+v and %v for %+v", b, err, effort)
	}
}

// The second disturbance enters nothing but the third output, which no channel has.
const tradeOff = `
plant.time = "discrete"
plant.A = 0.9
plant.Bd = [[1, 0]]
plant.Bu = 1
plant.Cz = [1, 0, 0]
plant.Dzu = [0, 1, 0]
plant.Dzd = "[0 0; 0 0; 0 50]"
plant.Cy = 1
channel = [{name = "state", gain = "l2", z = 1, weight = 2}, {name = "effort", gain = "l2", d = 1, z = 2, max = 0.5}]`

func TestABoundOnOneChannelCostsTheOther(t *testing.T) {
	p := testkit.Problem(t, tradeOff)
	k := synthesize(t, p, "")
	// At rest 0.1·x = d + u, so that x is at least 5·d if u is within d/2.
	testkit.Near(t, "the weighted gain", k.Value, 2*5, 0.01)
	for _, c := range k.Channels {
		b, err := robust.AnalyzeChannel(t.Context(), p, c.Channel.Name, robust.Options{})
		testkit.Check(t, err)
		testkit.Near(t, c.Channel.Name, b.Value, c.Value, 1e-4)
	}
	if effort := k.Channels[1].Value; effort > 0.5 {
		t.Errorf("the bounded gain is %g", effort)
	}
	_, err := robust.AnalyzeChannel(t.Context(), p, "efort", robust.Options{})
	if err == nil || !strings.Contains(err.Error(), "did you mean effort?") {
		t.Errorf("got %v", err)
	}

	// With x ≤ 10·d and u ≤ d/2 as the goals, both are met with a third to spare.
	bounded := testkit.Problem(t, tradeOff, `channel.state={gain="l2", z=1, max=10}`)
	testkit.Near(t, "the largest ratio", synthesize(t, bounded, "").Value, 2.0/3, 0.01)
}

func TestSynthesisSaysWhyThereIsNoController(t *testing.T) {
	for want, overrides := range map[string][]string{
		"not stabilisable": {"plant.A=1.5", "plant.Bu=0"},
		"not detectable":   {"plant.A=1.5", "plant.Cy=0"},
		`"effort" within`:  {"plant.A=1.5"},
	} {
		k, err := robust.Synthesize(t.Context(), testkit.Problem(t, tradeOff, overrides...), "", robust.Options{})
		if err != nil || k.Certified || !strings.Contains(k.Reason, want) {
			t.Errorf("got %v and %q, want %q", err, k.Reason, want)
		}
	}
}

func TestSynthesisRefusesAnIncompleteProblem(t *testing.T) {
	for _, c := range []struct {
		gain           robust.Gain
		override, want string
	}{
		{"", "name=x", "needs a goal"}, {robust.Rate, "name=x", "use l2"}, {robust.L2, "plant.Bu=[]", "plant.Bu"},
		{robust.L2, "plant.Cy=[]", "plant.Cy"}, {robust.L2, "plant.Cz=[]", "plant.Cz"},
	} {
		p := testkit.Problem(t, lag, "plant.Cz=1", c.override)
		_, err := robust.Synthesize(t.Context(), p, c.gain, robust.Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
