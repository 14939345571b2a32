package bench

import (
	"errors"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// lag is x⁺ = x/2 + d + u under a given K = 0, so d can move x by twice its peak. It lacks that peak.
const lag = `plant = {time = "discrete", A = 0.5, Bd = 1, Bu = 1, Cy = 1}
constraint = [{signal = "x1", min = -1, max = 4}]
controller = {D = 0}
design = {estimator = false}
mpc = {horizon = 4, Q = 1, R = 1}
initial = {estimate = [2]}
disturbance.scale = 1
disturbance.peak = `

func TestControlProblemsAreDesignedAndConfirmed(t *testing.T) {
	results := run(t, folder(t, "calm.toml", lag+"0.1", "rough.toml", lag+"10", "notes.txt", ""), using("builtin"))
	calm, rough := results.designs.records[0], results.designs.records[1]
	if calm.Name != "calm" || calm.States != 1 || calm.Outcome != confirmed || calm.Runs != extremeRuns {
		t.Errorf("got %+v", calm)
	}
	if !(math.Abs(float64(calm.Share)-0.2) < 0.01) || !calm.Seconds.known() {
		t.Errorf("the tube takes %g of its limit after %g s, want 0.2", calm.Share, calm.Seconds)
	}
	if runtime.GOOS == "linux" && !(calm.Memory > 1) {
		t.Errorf("the design took %g MiB", calm.Memory)
	}
	if rough.Outcome != notCertified || rough.Detail == "" || rough.Share.known() || rough.Runs != 0 {
		t.Errorf("got %+v", rough)
	}
	for format, want := range map[string]string{
		"table": "confirmed: 1 of 2", "markdown": "| calm | 1 | confirmed |", "csv": "rough,1,not certified,",
		"json": `"confirmed": 1`,
	} {
		text := render(t, results, format)
		if !strings.Contains(text, want) {
			t.Errorf("the %s lacks %q:\n%s", format, want, text)
		}
	}
	if err := results.Write(io.Discard, "svg"); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("drawing a profile gave %v", err)
	}
}

func TestADesignThatCrashesCostsOneResult(t *testing.T) {
	o := using("crasher")
	o.Match = []string{"a", "b"}
	results := run(t, folder(t, "a.toml", lag+"0.1", "b.toml", lag+"0.1", "c.toml", "not read"), o)
	records := results.designs.records
	if len(records) != 2 || records[0].Outcome != string(crashed) || records[1].Outcome != string(crashed) {
		t.Errorf("got %+v", records)
	}
}

func TestBadControlProblemsAndOptionsAreRefused(t *testing.T) {
	o, dir := using("builtin"), folder(t, "a.toml", lag+"0.1", "b.toml", lag+"-1")
	_, err := Run(t.Context(), dir, o)
	wantError(t, err, "b.toml")
	o.Repeats = 2
	_, err = Run(t.Context(), dir, o)
	wantError(t, err, "without repeats or shards")
}

func TestEveryFaultOfARunRefutesADesign(t *testing.T) {
	for want, c := range map[string]struct {
		result sim.Result
		stop   error
	}{
		"violated": {result: sim.Result{Violations: 1}},
		"tube":     {result: sim.Result{TubeExits: 1}},
		"alarm":    {result: sim.Result{Void: errors.New("alarm")}},
		"diverged": {stop: errors.New("diverged")},
	} {
		r := designRecord{Outcome: confirmed}
		r.count(&c.result, c.stop)
		if r.Outcome != refuted || r.Runs != 0 || !strings.Contains(r.Detail, want) {
			t.Errorf("%s: got %+v", want, r)
		}
	}
}

func TestRestShareCountsFromTheOperatingPointAndSkipsSoftLimits(t *testing.T) {
	p, err := spec.Parse("room.toml", []byte(`
plant = {time = "discrete", A = 0.5, Bd = 1, Bu = 1, Cy = 1}
operating_point = {x = [20]}
disturbance = {peak = 0.1}
constraint = [{signal = "x1", min = 18, max = 25}, {name = "comfort", signal = "x1", min = 19.99, soft = true}]
mpc = {horizon = 3, Q = 1, R = 1}`))
	if err != nil {
		t.Fatal(err)
	}
	d, err := design.Run(t.Context(), p, design.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := restShare(d), figure(d.Summary().Tubes[0].RestHalfWidth/2); got != want || !(want > 0) {
		t.Errorf("the share is %g, want %g", got, want)
	}
}
