package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestSampledRunsAgreeWithTheirReplays(t *testing.T) {
	enterDesigned(t)
	const line = "simulate lag.json --seed 3 --set simulation.steps=9 --nominal"
	all := invokeJSON(t, exitDone, line+" --runs 5")
	var cost, nominal, worst float64
	margin := math.Inf(1)
	for run := 1; run <= 5; run++ {
		one := invokeJSON(t, exitDone, fmt.Sprint(line, " --run ", run))
		cost, nominal = cost+at[float64](t, one, "cost")/5, nominal+at[float64](t, one, "nominal", "cost")/5
		worst, margin = max(worst, at[float64](t, one, "cost")),
			min(margin, at[float64](t, one, "constraints", 1, "margin"))
	}
	if math.Abs(cost-at[float64](t, all, "cost")) > 1e-12 ||
		math.Abs(nominal-at[float64](t, all, "nominal", "cost")) > 1e-12 ||
		worst != at[float64](t, all, "cost_worst") || worst <= cost ||
		margin != at[float64](t, all, "constraints", 1, "margin") {
		t.Errorf("mean %g, nominal %g, worst %g and margin %g, but %v", cost, nominal, worst, margin, all)
	}
	replay := invokeJSON(t, exitDone, strings.TrimPrefix(at[string](t, all, "replay"), "iqcmpc "))
	if at[float64](t, replay, "constraints", 1, "margin") != margin || len(at[[]any](t, replay, "x")) != 9 ||
		read(t, at[string](t, replay, "file")) == "" {
		t.Errorf("the replay gives %v, want the margin %g", replay, margin)
	}
	text, _ := invoke(t, exitDone, line+" --runs 2")
	if !strings.HasPrefix(text, "Limits kept") || !strings.Contains(text, "nominal MPC") {
		t.Errorf("summary:\n%s", text)
	}
}

func TestShardsOfRunsMergeIntoTheWhole(t *testing.T) {
	enterDesigned(t)
	const line = "simulate lag.json --runs 8 --nominal"
	timeless := func(o object) object {
		delete(o, "step_ms")
		delete(at[map[string]any](t, o, "nominal"), "step_ms")
		return o
	}
	whole := timeless(invokeJSON(t, exitDone, line))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for i := 1; i <= 3; i++ {
		invoke(t, exitDone, fmt.Sprintf("%s --shard %d/3 -o s", line, i))
	}
	const merge = "simulate merge s/shard-3-of-3.json s/shard-1-of-3.json "
	if merged := timeless(invokeJSON(t, exitDone, merge+"s/shard-2-of-3.json")); !reflect.DeepEqual(merged, whole) {
		t.Errorf("merged %v\nwhole %v", merged, whole)
	}
	refused := map[string]string{
		merge: "2/3 is missing", merge + "s/shard-1-of-3.json": "repeated", merge + "lag.json": "not the whole JSON",
	}
	for flag, want := range map[string]string{
		"--seed=2": "--seed", "--runs=9": "--runs", "--nominal=false": "--nominal", "--set=simulation.steps=3": "--set",
	} {
		text, _ := invoke(t, exitDone, line+" --shard 2/3 --json "+flag)
		write(t, want[2:], text)
		refused[merge+want[2:]] = want
	}
	for flags, want := range map[string]string{
		"--runs 0": "from 1", "--run -1": "from 1", "--shard 1/2": "needs --runs", "--runs 4 --shard 3/2": "I/N",
		"--runs 2 --run 1": "run",
	} {
		refused["simulate lag.json "+flags] = want
	}
	for line, want := range refused {
		if _, message := invoke(t, exitBadInput, line); !strings.Contains(message, want) {
			t.Errorf("%s: %s, want %q", line, message, want)
		}
	}
}

func TestSampledRunsStopWhenInterrupted(t *testing.T) {
	enterDesigned(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(50*time.Millisecond, cancel).Stop()
	if text, _ := invokeWith(ctx, t, exitInterrupted, "simulate lag.json --runs 1000000000", ""); text != "" {
		t.Errorf("output %s", text)
	}
}

func TestBadRunsFailTheBatch(t *testing.T) {
	violated := &sim.Outcome{
		Violations: 3, Violating: sim.Incidents{Runs: 2}, Exiting: sim.Incidents{Runs: 1},
		Alarmed: sim.Incidents{Runs: 1},
	}
	r := newRunsReport(&sim.Batch{Robust: violated}, false)
	if exitCode(r.failure()) != exitNegative || r.FalseAlarms != 1 || len(r.Warnings) != 2 {
		t.Errorf("report %+v with %+v", r, r.outcome)
	}
	r = newRunsReport(&sim.Batch{Robust: &sim.Outcome{Stopped: sim.Incidents{Runs: 1}}}, false)
	if exitCode(r.failure()) != exitNegative {
		t.Errorf("after a breakdown: %+v", r.outcome)
	}
}

func TestReportsWithoutConstraints(t *testing.T) {
	many := newRunsReport(&sim.Batch{Robust: &sim.Outcome{}, Nominal: &sim.Outcome{}}, false)
	for _, r := range []report{many, newSimulationReport(&spec.Problem{}, &sim.Result{})} {
		var summary strings.Builder
		r.summarize(&summary)
		data, err := json.Marshal(r)
		hasTable := strings.Contains(summary.String(), "least margin")
		if err != nil || hasTable || !strings.Contains(string(data), `"constraints":[]`) {
			t.Errorf("error %v, JSON %s, summary\n%s", err, data, &summary)
		}
	}
}

func TestMergedShardsGetThePageOfTheWhole(t *testing.T) {
	enterDesigned(t)
	const line = "simulate lag.json --runs 4 --nominal"
	o := invokeJSON(t, exitDone, line+" -o whole")
	invoke(t, exitDone, line+" --shard 1/2 -o s")
	invoke(t, exitDone, line+" --shard 2/2 -o s")
	wantFolder(t, "s", "shard-1-of-2.json", "shard-2-of-2.json")
	invoke(t, exitDone, "simulate merge s/shard-2-of-2.json s/shard-1-of-2.json -o merged")
	wantFolder(t, "merged", "report.html", "runs.json")
	times := regexp.MustCompile(`.*step time.*`)
	whole, merged := read(t, at[string](t, o, "report")), read(t, "merged/report.html")
	if times.ReplaceAllString(whole, "") != times.ReplaceAllString(merged, "") {
		t.Errorf("whole\n%s\nmerged\n%s", whole, merged)
	}
	for _, want := range []string{
		"Certified: lag", "4 sampled runs", "Nominal MPC", "level = 1.5 ± 0.01", `class="tube"`, "--run ",
	} {
		if !strings.Contains(whole, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestReleasedShardsMerge(t *testing.T) {
	dir := t.TempDir()
	o := invokeJSON(t, exitDone, "simulate merge testdata/shard-1-of-2.json testdata/shard-2-of-2.json -o "+dir)
	if at[float64](t, o, "runs") != 3 || at[string](t, o, "nominal", "constraints", 1, "name") != "flow" ||
		!strings.Contains(read(t, at[string](t, o, "report")), "3 sampled runs") {
		t.Errorf("got %v", o)
	}
}
