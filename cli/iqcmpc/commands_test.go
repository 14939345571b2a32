package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestRunReportsAndWritesWhatHappened(t *testing.T) {
	enter(t)
	o := invokeJSON(t, exitDone, "run lag.toml")
	for _, path := range [][]any{
		{"design", "gamma"}, {"design", "rho"}, {"design", "seconds"}, {"design", "backends", 0, "answered"},
		{"design", "tubes", 1, "gamma"}, {"design", "tubes", 1, "gamma_o"}, {"design", "tubes", 1, "rho"},
		{"simulation", "constraints", 1, "margin"},
	} {
		if v := at[float64](t, o, path...); !(v > 0) {
			t.Errorf("%v is %g", path, v)
		}
	}
	s := object(at[map[string]any](t, o, "simulation"))
	if at[string](t, o, "design", "tubes", 1, "name") != "flow" || at[float64](t, s, "violations") != 0 ||
		at[float64](t, s, "fallbacks") != 0 ||
		at[float64](t, s, "step_ms", "median") > at[float64](t, s, "step_ms", "max") ||
		len(at[[]any](t, s, "x")) != 12 || len(at[[]any](t, s, "u")) != 12 {
		t.Errorf("report %v", o)
	}
	rows, err := csv.NewReader(strings.NewReader(read(t, "out/lag/trajectory.csv"))).ReadAll()
	if err != nil || len(rows) != 13 ||
		!slices.Equal(rows[0][:7], []string{"step", "time", "level", "flow", "d1", "y1", "level_value"}) {
		t.Fatalf("trajectory %v, error %v", rows, err)
	}
	cost := 0.0
	for k, row := range rows[1:] {
		x, u := at[float64](t, s, "x", k, 0), at[float64](t, s, "u", k, 0)
		cost += x*x + 0.1*u*u
		if row[2] != strconv.FormatFloat(x, 'g', -1, 64) || row[3] != strconv.FormatFloat(u, 'g', -1, 64) {
			t.Errorf("step %d: row %v, but x = %g and u = %g", k, row, x, u)
		}
	}
	if got := at[float64](t, s, "cost"); math.Abs(got-cost) > 1e-12 {
		t.Errorf("cost %g, want %g", got, cost)
	}
	if again := invokeJSON(t, exitDone, "simulate out/lag/design.json"); !reflect.DeepEqual(again["x"], s["x"]) {
		t.Error("the stored design runs differently")
	}
	other := invokeJSON(t, exitDone, "simulate out/lag/design.json --seed 2")
	if reflect.DeepEqual(other["x"], s["x"]) {
		t.Error("the seed has no effect")
	}
}

func TestSummariesLeadWithTheVerdict(t *testing.T) {
	enterDesigned(t)
	const storm = " --set simulation.disturbance=[20]"
	for _, c := range []struct {
		line           string
		code           int
		stdout, stderr string
	}{
		{"design lag.toml -o again.json", exitDone, "Certified: lag", "tubes"},
		{"run lag.toml", exitDone, "Certified: lag", "tubes"},
		{"run lag.toml" + storm, exitNegative, "Limits violated", "above the peak"},
		{"verify lag.json", exitDone, "Verified", ""},
		{"verify lag.json --set uncertainty.1.bound=2", exitNegative, "Not certified", "fails the check"},
		{"simulate lag.json -o run.csv", exitDone, "Limits kept", ""},
		{"simulate lag.json --set solver.max_iterations=1", exitDone, "Limits kept", "first fallback is at step 0"},
		{"simulate lag.json --set simulation.delta.1.D=1e30", exitNegative, "Stopped early", "diverged"},
		{"", exitDone, "iqcmpc designs", ""},
	} {
		stdout, stderr := invoke(t, c.code, c.line)
		if !strings.HasPrefix(stdout, c.stdout) || !strings.Contains(stderr, c.stderr) {
			t.Errorf("%s:\n%s\n%s", c.line, stdout, stderr)
		}
	}
	o := invokeJSON(t, exitNegative, "simulate lag.json"+storm)
	if at[float64](t, o, "violations") == 0 ||
		!strings.Contains(at[string](t, o, "warnings", 1), "the guarantee is void") {
		t.Errorf("report %v", o)
	}
	if read(t, "again.json") != read(t, "lag.json") || strings.Count(read(t, "run.csv"), "\n") != 13 {
		t.Error("the design does not repeat, or the trajectory is incomplete")
	}
}

func TestFailuresHaveTheirCodeAndOneObject(t *testing.T) {
	enterDesigned(t)
	write(t, "cut.json", read(t, "lag.json")[:200])
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"", exitBadInput, "no command"},
		{"desing", exitBadInput, "design"},
		{"run", exitBadInput, "one PROBLEM"},
		{"verify a b", exitBadInput, "one DESIGN"},
		{"run lag.toml --fast", exitBadInput, "--fast"},
		{"run lag.toml --seed -1", exitBadInput, "--seed"},
		{"design lag.toml", exitBadInput, "-o FILE"},
		{"run missing.toml", exitBadInput, "missing.toml"},
		{"run lag.json", exitBadInput, "lag.json"},
		{"run lag.toml --set mpc.horizn=3", exitBadInput, "horizon"},
		{"run lag.toml --backend nonesuch", exitBadInput, "nonesuch"},
		{"run lag.toml --set solver.builtin.native.nonesuch=1", exitBadInput, "nonesuch"},
		{"run lag.toml --set plant.Dqu=1 --set plant.Dyp=1", exitBadInput, "lag.toml: plant.Dyp"},
		{"verify lag.toml", exitBadInput, "not a design"},
		{"simulate cut.json", exitBadInput, "cut.json"},
		{"serve missing.json", exitBadInput, "missing.json"},
		{"solve lag.toml", exitBadInput, ".dat-s"},
		{"solve a.cbf --set mpc.horizon=3", exitBadInput, "solver"},
		{"run lag.toml --set disturbance.peak=100", exitNegative, "peak"},
		{"serve lag.json --set disturbance.peak=100", exitNegative, "check"},
		{"run lag.toml --backend absent", exitSolver, "absent"},
		{"run lag.toml --set solver.max_iterations=1", exitSolver, "iteration limit"},
		{"simulate lag.json --backend absent", exitSolver, "absent"},
		{"serve lag.json --backend absent", exitSolver, "absent"},
	} {
		t.Run(c.line, func(t *testing.T) {
			if message := at[string](t, invokeJSON(t, c.code, c.line), "error"); !strings.Contains(message, c.want) {
				t.Errorf("error %q, want %q", message, c.want)
			}
			_, err := os.Stat("out")
			if explained := strings.HasPrefix(c.line, "run") && c.code != exitBadInput; explained != (err == nil) {
				t.Errorf("a folder is there: %t, want %t", err == nil, explained)
			}
			if err := os.RemoveAll("out"); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestDestinationIsCheckedBeforeTheWork(t *testing.T) {
	enter(t)
	write(t, "design.json", lag)
	for _, line := range []string{
		"design lag.toml -o ./lag.toml", "design lag.toml -o missing/d.json", "design lag.toml -o .",
		"run lag.toml -o lag.toml", "run design.json -o .",
	} {
		stdout, stderr := invoke(t, exitBadInput, line)
		if stdout != "" || !strings.HasPrefix(stderr, "iqcmpc: cannot write") {
			t.Errorf("%s:\n%s%s", line, stdout, stderr)
		}
	}
	if read(t, "lag.toml") != lag || read(t, "design.json") != lag {
		t.Error("an input was overwritten")
	}
}

func TestInterruptKeepsTheOldFile(t *testing.T) {
	enterDesigned(t)
	write(t, "old.csv", "old")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, line := range []string{"design lag.toml -o old.csv --json", "simulate lag.json -o old.csv --json"} {
		stdout, _ := invokeWith(ctx, t, exitInterrupted, line, "")
		if decode(t, stdout)["error"] != "interrupted" || read(t, "old.csv") != "old" {
			t.Errorf("%s: %s", line, stdout)
		}
	}
}

func TestVerifyListsTheChecksOfAnAlteredDesign(t *testing.T) {
	enterDesigned(t)
	if o := invokeJSON(t, exitDone, "verify lag.json --backend absent"); !at[bool](t, o, "ok") ||
		!at[bool](t, o, "checks", 0, "ok") {
		t.Errorf("report %v", o)
	}
	file := decode(t, read(t, "lag.json"))
	at[[]any](t, file, "controller", "D", 0)[0] = 3
	altered, err := json.Marshal(file)
	if err != nil {
		t.Fatal(err)
	}
	write(t, "lag.json", string(altered))
	o := invokeJSON(t, exitNegative, "verify lag.json")
	if at[bool](t, o, "ok") ||
		!slices.ContainsFunc(at[[]any](t, o, "checks"), func(c any) bool { return c.(map[string]any)["ok"] == false }) {
		t.Errorf("report %v", o)
	}
}

func TestMissingLimitIsNull(t *testing.T) {
	enter(t)
	o := invokeJSON(t, exitDone, "run lag.toml --set constraint.flow.max=inf --backend absent,builtin")
	if limit, given := at[map[string]any](t, o, "simulation", "constraints", 1)["max"]; !given || limit != nil {
		t.Errorf("max is %v", limit)
	}
}

func TestSafeName(t *testing.T) {
	for name, want := range map[string]string{
		"mass-spring": "mass-spring", "../up/a b": "up-a-b", "..": "problem", "": "problem", `C:\x`: "C--x",
		"größe_1.5":              "größe_1.5",
		strings.Repeat("a", 300): strings.Repeat("a", maxNameLength),
	} {
		if got := safeName(name); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}

func TestColumnsHaveDistinctNames(t *testing.T) {
	got := trajectoryHeader(&spec.Problem{States: []string{"time", "time_"}, Inputs: []string{"nu"}})
	want := []string{"step", "time__", "time", "time_", "nu", "nu_", "plan_cost", "status", "step_ms"}
	if !slices.Equal(got, want) {
		t.Errorf("header %q, want %q", got, want)
	}
}
