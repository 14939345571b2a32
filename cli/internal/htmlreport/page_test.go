package htmlreport

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// noisy returns a run of states that are uniform in ±1, of which the first is at most 4, with a
// tube of half-width 0.5 around zero.
func noisy(states, steps int) (*spec.Problem, []sim.Step) {
	rng := rand.New(rand.NewPCG(1, 2))
	p := &spec.Problem{
		Constraints: []spec.Constraint{
			{Name: "x0", C: matrix.Identity(states).SliceRows(0, 1), Min: math.Inf(-1), Max: 4},
		},
	}
	p.Plant.A, p.Plant.Cy = matrix.Identity(states), matrix.Zeros(0, states)
	for i := range states {
		p.States = append(p.States, "x"+strconv.Itoa(i))
	}
	run := make([]sim.Step, steps)
	for t := range run {
		x := make([]float64, states)
		for i := range x {
			x[i] = 2*rng.Float64() - 1
		}
		run[t] = sim.Step{X: x, Value: x[:1], Center: []float64{0}, HalfWidth: []float64{0.5}}
	}
	return p, run
}

func TestLongRunStaysSmallAndKeepsItsPeak(t *testing.T) {
	p, steps := noisy(20, 50_000)
	steps[31_337].X[0] = 5
	r := newRecord(p, steps)
	v := page{
		Outcome: newOutcome(p, Run{Result: &sim.Result{Steps: steps}}), Phase: r.phaseChart(), Online: r.onlineCharts(),
	}
	v.Limited, v.Free, v.Omitted = r.signalCharts()
	if text, err := v.render(); err != nil || len(text) > 150_000 || len(v.Limited) != 1 || len(v.Free) != 19 {
		t.Errorf("%d bytes, %d and %d charts, error %v", len(text), len(v.Limited), len(v.Free), err)
	}
	c := v.Limited[0]
	peak := c.path(point{31_337, 5})
	if !strings.Contains(c.Line, peak[1:]) || c.Marks != peak+"h0" || strings.Count(c.Limits, "M") != 1 {
		t.Errorf("the peak is at %s, with marks %s and limits %s", peak, c.Marks, c.Limits)
	}
	want := []limitUse{{Name: "x0", Limit: "≤ 4", Value: 125, Tube: 12.5, Rest: 25, Violated: true}}
	if got := r.limitUses([]mpc.Tube{{RestHalfWidth: 1}}); !slices.Equal(got, want) {
		t.Errorf("uses %v, want %v", got, want)
	}
}

func TestOneSignalHasNoPhasePlot(t *testing.T) {
	if c := newRecord(noisy(1, 1)).phaseChart(); c != nil {
		t.Errorf("chart %v", c)
	}
}

func TestAxesHaveTicksForAnyValues(t *testing.T) {
	for _, values := range [][]float64{
		{}, {0}, {7}, {-1e100, 3}, {1e-200, 2e-200}, {math.NaN(), math.Inf(1), 1}, {1e6, 1e6 + 1e-9},
	} {
		a := newAxis(0, []float64{math.Inf(-1), 1e300}, values)
		ticks := a.Ticks()
		if !(a.low < a.high) || a.high > 1e200 || len(ticks) < 2 || ticks[0].Label == ticks[1].Label {
			t.Errorf("%v: axis %v with ticks %v", values, a, ticks)
		}
	}
}

func TestVoidAloneIsABreach(t *testing.T) {
	o := newOutcome(&spec.Problem{}, Run{Result: &sim.Result{Void: errors.New("left")}})
	if len(o.Breaches) != 1 || !strings.HasPrefix(o.Breaches[0], "left") {
		t.Errorf("outcome %v", o)
	}
}

func TestFailingChecksComeFirst(t *testing.T) {
	text, err := Refused("p",
		nil, &mpc.VerificationError{Checks: []mpc.Check{{Name: "sound", OK: true}, {Name: "broken", Margin: -1}}})
	_, after, _ := strings.Cut(string(text), "<td>broken")
	if err != nil || !strings.Contains(after, "<td>sound") || !strings.Contains(string(text), "1 of 2 checks fail") {
		t.Errorf("%s\nerror %v", text, err)
	}
}

func TestEveryLibraryBlockHasWords(t *testing.T) {
	const interval = "between -0.25 and 0.5"
	bounds := []string{"min=-0.25", "max=0.5"}
	cases := map[string]struct {
		keys []string
		want string
	}{
		"norm-bounded":           {[]string{"bound=0.3", "size=2"}, "at most 0.3 at every step, from 2 channels to 2"},
		"lti-norm-bounded":       {[]string{"bound=0.3", "rho_min=0.8"}, "radius 0.8, and a gain of at most 0.3"},
		"parameter":              {bounds, "constant parameter " + interval},
		"time-varying-parameter": {bounds, "any speed " + interval},
		"sector":                 {bounds, "a gain " + interval},
		"slope-restricted":       {[]string{"min=0", "max=0.5", "odd=true"}, "slope between 0 and 0.5, odd"},
		"polytopic":              {[]string{"vertices=[[[1]],[[-1]]]"}, "vertices (2)"},
		"delay":                  {[]string{"max_steps=3"}, "up to 3 steps"},
		"constant-delay":         {[]string{"max_steps=3"}, "constant delay of up to 3 steps"},
		"rate-bounded-parameter": {append(bounds, "max_change=0.01"), "at most 0.01 per sample " + interval},
	}
	for _, kind := range iqc.Types() {
		u, _, err := spec.LoadBlock(kind, cases[kind].keys...)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := u.Describe(), cases[kind].want; want == "" || !strings.Contains(got, want) {
			t.Errorf("%s: %q, want %q", kind, got, want)
		}
	}
}

func TestDisturbanceIsDescribedAsItWasGiven(t *testing.T) {
	const plant = "[plant]\ntime = 'discrete'\nA = 0.5\nBd = [1, 1]\n[disturbance]\npeak = "
	for peak, want := range map[string]string{
		"2":         "‖d‖₂ ≤ 2 at every step.",
		"[2, 0.01]": "|d1| ≤ 2, |d2| ≤ 0.01 at every step.",
	} {
		p, err := spec.Parse("plant.toml", []byte(plant+peak))
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Contains(assumptions(p), assumption{"Disturbance", want}) {
			t.Errorf("the assumptions are %v, want %q", assumptions(p), want)
		}
	}
}

func TestPageWithoutConstraintsShowsTheStates(t *testing.T) {
	p, steps := noisy(8, 10)
	p.Constraints = nil
	r := newRecord(p, steps)
	v := page{Outcome: newOutcome(p, Run{Result: &sim.Result{Steps: steps}})}
	v.Phase, v.Uses = r.phaseChart(), r.limitUses(nil)
	v.Limited, v.Free, v.Omitted = r.signalCharts()
	text, err := v.render()
	shown := strings.Contains(string(text), "<details open>\n<summary>States and inputs without a limit (8)")
	if err != nil || !shown || strings.Contains(string(text), "Use of each limit") {
		t.Errorf("error %v, page\n%s", err, text)
	}
}
