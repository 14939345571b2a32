package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/sim"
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
		worst, margin = max(worst, at[float64](t, one, "cost")), min(margin, at[float64](t, one, "constraints", 1, "margin"))
	}
	if math.Abs(cost-at[float64](t, all, "cost")) > 1e-12 || math.Abs(nominal-at[float64](t, all, "nominal", "cost")) > 1e-12 ||
		worst != at[float64](t, all, "cost_worst") || worst <= cost || margin != at[float64](t, all, "constraints", 1, "margin") {
		t.Errorf("mean %g, nominal %g, worst %g and margin %g, but %v", cost, nominal, worst, margin, all)
	}
	replay := invokeJSON(t, exitDone, strings.TrimPrefix(at[string](t, all, "replay"), "iqcmpc "))
	if at[float64](t, replay, "constraints", 1, "margin") != margin || len(at[[]any](t, replay, "x")) != 9 || read(t, at[string](t, replay, "file")) == "" {
		t.Errorf("the replay gives %v, want the margin %g", replay, margin)
	}
	if text, _ := invoke(t, exitDone, line+" --runs 2"); !strings.HasPrefix(text, "Limits kept") || !strings.Contains(text, "nominal MPC") {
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
	refused := map[string]string{merge: "2/3 is missing", merge + "s/shard-1-of-3.json": "repeated", merge + "lag.json": "not the whole JSON"}
	for flag, want := range map[string]string{"--seed=2": "--seed", "--runs=9": "--runs", "--nominal=false": "--nominal", "--set=simulation.steps=3": "--set"} {
		text, _ := invoke(t, exitDone, line+" --shard 2/3 --json "+flag)
		write(t, want[2:], text)
		refused[merge+want[2:]] = want
	}
	for flags, want := range map[string]string{"--runs 0": "from 1", "--run -1": "from 1", "--shard 1/2": "needs --runs", "--runs 4 --shard 3/2": "I/N", "--runs 2 --run 1": "run"} {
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
	b := &batch{Limits: []limits{{Name: "large", Max: new(100.0)}, {Name: "small", Min: new(-1.0), Max: new(1.0)}}, Robust: newTally(2)}
	b.add(tallyOf(7, &sim.Result{Violations: 2, Margins: []float64{-5, 1}, Void: errors.New("unexplained")}, nil), nil)
	b.add(tallyOf(4, &sim.Result{Violations: 1, TubeExits: 1, Margins: []float64{3, -0.5}}, nil), nil)
	r := newRunsReport(b, false)
	if exitCode(r.failure()) != exitNegative || r.Violations != 3 || r.WorstRun != 4 || r.Constraints[0].Run != 7 || r.FalseAlarms != 1 || len(r.Warnings) != 2 {
		t.Errorf("report %+v with %+v", r, r.outcome)
	}
	b.Robust = tallyOf(9, &sim.Result{Margins: []float64{math.Inf(1), math.Inf(1)}}, sim.ErrIllPosed)
	if r = newRunsReport(b, false); exitCode(r.failure()) != exitNegative || r.WorstRun != 9 {
		t.Errorf("after a breakdown: %+v", r.outcome)
	}
}
