package main

import (
	_ "embed"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

//go:embed testdata/room.toml
var room string

// enterRoom moves the test to a new folder that holds room.toml, and its design in room.json.
func enterRoom(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, "room.toml", room)
	invoke(t, exitDone, "design room.toml -o room.json")
}

func serveLines(t *testing.T, design string, lines ...string) []string {
	t.Helper()
	stdout, _ := invokeWith(t.Context(), t, exitDone, "serve "+design, strings.Join(lines, "\n"))
	return strings.Split(strings.TrimSpace(stdout), "\n")
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in\n%.3000s", part, text)
		}
	}
}

func TestDesignSaysWhichSetPointsCanBeHeld(t *testing.T) {
	enterRoom(t)
	const line = "design room.toml -o room.json"
	text, _ := invoke(t, exitDone, line+" --set output.air.setpoint=25")
	wantAll(t, text, "held safely", "the range 18 to 27 of air", "the set point 25 of air", "change of heat",
		"comfort (soft, not certified)")
	o := invokeJSON(t, exitDone, line+" --set output.air.range=[18,22]")
	if high := at[float64](t, o, "outputs", 0, "high"); high < 23 || high > 24 || o["warnings"] != nil {
		t.Errorf("got %v", o)
	}
}

func TestSimulateShowsSetPointsRatesAndSoftLimits(t *testing.T) {
	enterRoom(t)
	o := invokeJSON(t, exitDone, "simulate room.json -o out")
	target := at[float64](t, o, "target", 39, 0)
	if at[float64](t, o, "setpoint", 19, 0) != 21 || at[float64](t, o, "setpoint", 20, 0) != 30 || target < 23 ||
		target > 24.2 {
		t.Errorf("set points %v and targets %v", o["setpoint"], o["target"])
	}
	if at[float64](t, o, "violations") != 0 || at[float64](t, o, "soft_violations") == 0 ||
		!at[bool](t, o, "constraints", 0, "soft") ||
		at[float64](t, o, "changes", 0, "max") != 0.2 || at[float64](t, o, "changes", 0, "margin") > 0.01 {
		t.Errorf("got %v", o)
	}
	rows, err := csv.NewReader(strings.NewReader(read(t, "out/trajectory.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for column, want := range map[string]float64{
		"air_setpoint": 30, "air_target": target, "air_output": at[float64](t, o, "output", 39, 0),
		"air_measured": at[float64](t, o, "x", 39, 0),
		"heat_change":  at[float64](t, o, "u", 39, 0) - at[float64](t, o, "u", 38, 0),
	} {
		var got float64
		_, err := fmt.Sscan(rows[40][max(0, slices.Index(rows[0], column))], &got)
		if err != nil || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s ends at %g, want %g", column, got, want)
		}
	}
	wantAll(t, read(t, "out/report.html"), "kept every hard limit", `<path class="setpoint"`, `<path class="target"`,
		`<path class="soft"`,
		"change of heat ≤ 0.2", "from 20, soft and not certified", "deviations from air = 20, heat = 0.5",
		"after heat = 0.3")
	text, _ := invoke(t, exitDone, "simulate room.json --nominal")
	wantAll(t, text, "Limits kept", "they are not certified", "set point", "least margin of change of heat")

	many := invokeJSON(t, exitDone, "simulate room.json --runs 3 -o many")
	if at[float64](t, many, "soft_violations") < 3 || at[float64](t, many, "changes", 0, "run") == 0 ||
		at[float64](t, many, "changes", 0, "margin") < 0 {
		t.Errorf("got %v", many)
	}
	wantAll(t, read(t, "many/report.html"), "No hard limit was violated", "soft and not certified", "change of heat")
}

func TestReportDrawsNoTubeOnceTheGuaranteeIsVoid(t *testing.T) {
	enterRoom(t)
	invoke(t, exitDone, "simulate room.json -o out --set simulation.x0=[12] --set simulation.steps=15")
	page := read(t, "out/report.html")
	wantAll(t, page, "Certified, but not for this run", "uncertified MPC")
	if strings.Contains(page, `<path class="tube"`) || strings.Contains(page, "NaN") {
		t.Error(page)
	}
}

func TestServeFollowsTheSetPointsOfASimulation(t *testing.T) {
	enterRoom(t)
	run := invokeJSON(t, exitDone, "simulate room.json")
	bad := []string{
		`{"y": [1, 2], "setpoint": [15]}`, `{"y": [1e200], "setpoint": [15]}`, `{"y": null, "setpoint": [15]}`,
		`{"setpoint": [15]}`,
		`{"y": [20], "setpoint": [15], "deadline_ms": -1}`, `{"y": [20], "setpoint": []}`,
		`{"y": [20], "setpoint": 15}`,
		`{"reset": true, "setpoint": [1, 2]}`, `{"reset": true, "estimate": [20], "setpoint": [1e200]}`,
		`{"reset": true, "input": [null]}`,
		`{"reset": true, "estimate": [40], "setpoint": [15]}`, `{"reset": false, "setpoint": [15]}`,
	}
	var lines []string
	for k := range 25 {
		setpoint := "null"
		if k == 20 {
			setpoint = "[30]"
		}
		lines = append(lines, fmt.Sprintf(`{"y": [%v], "setpoint": %s}`, at[float64](t, run, "x", k, 0), setpoint))
	}
	replies := serveLines(t, "room.json", slices.Insert(lines, 22, bad...)...)
	for k, text := range replies[22 : 22+len(bad)] {
		if o := decode(t, text); len(o) != 1 || o["error"] == nil {
			t.Errorf("%s is answered by %s", bad[k], text)
		}
	}
	for k, text := range slices.Delete(replies, 22, 22+len(bad)) {
		o := decode(t, text)
		for _, key := range []string{"u", "target"} {
			got, want := at[float64](t, o, key, 0), at[float64](t, run, key, k, 0)
			if math.Abs(got-want) > 1e-5 || o["warning"] != nil {
				t.Errorf("step %d: %s, want %s = %g", k, text, key, want)
			}
		}
	}
}

func TestServeStartsFromElsewhere(t *testing.T) {
	enterRoom(t)
	replies := serveLines(t, "room.json", `{"y": [22]}`,
		`{"reset": true, "estimate": [22], "input": [0.6], "setpoint": [22]}`, `{"y": [22]}`,
		`{"reset": true}`, `{"y": [16]}`)
	lost, settled, first := decode(t, replies[0]), decode(t, replies[2]), decode(t, replies[4])
	if lost["certified"] != false || replies[1] != `{"ok":true}` || settled["certified"] != true ||
		math.Abs(at[float64](t, settled, "u", 0)-0.6) > 1e-3 || math.Abs(at[float64](t, first, "target", 0)-21) > 0.1 {
		t.Errorf("the answers are %s", replies)
	}
}

func TestServeWarnsOfKeysThatItIgnores(t *testing.T) {
	enterDesigned(t)
	state := strings.TrimSuffix(strings.Replace(serveLines(t, "lag.json", `{"save": true}`)[0], `"state"`,
		`"restore"`, 1), "}")
	for _, c := range []struct{ line, done, key, want string }{
		{`{"y": [1.5], "set_point": [1]}`, "u", "warning", `"set_point" is ignored (did you mean "setpoint"?)`},
		{`{"y": [1.5], "deadline": 1}`, "u", "warning", `"deadline_ms"`},
		{`{"y": [1.5], "estimate": [1]}`, "u", "warning", `"estimate" is ignored beside "y"`},
		{`{"y": [-40], "t": 1}`, "u", "warning", "the guarantee is void"},
		{`{"y": [-40], "t": 1}`, "u", "warning", `"t" is ignored`},
		{`{"reset": true, "Estimate": [1]}`, "ok", "warning", `did you mean "estimate"?`},
		{`{"save": true, "a": 1, "b": 1, "c": 1, "d": 1, "e": 1, "f": 1}`, "state", "warning", "more keys"},
		{state + `, "note": 1}`, "ok", "warning", `"note"`},
		{`{"rest": true}`, "error", "error", `did you mean "reset"?`},
		{`{"y": [1.5], "setpoint": [1]}`, "u", "warning", "no [[output]]"},
	} {
		o := decode(t, serveLines(t, "lag.json", c.line)[0])
		if o[c.done] == nil || !strings.Contains(at[string](t, o, c.key), c.want) {
			t.Errorf("%.60s is answered by %v, want %s", c.line, o, c.want)
		}
	}
}

func TestRobustCommandsWorkInDeviations(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "room.toml", room)
	const line = "estimator room.toml --set plant.Dyd=0.1"
	o := invokeJSON(t, exitDone, line)
	if at[float64](t, o, "start", 0) != -4 || at[float64](t, o, "operating_point", "y", 0) != 20 {
		t.Errorf("got %v", o)
	}
	text, _ := invoke(t, exitDone, line)
	wantAll(t, text, "deviations from the operating point")
	for _, command := range []string{"analyze", "synthesize"} {
		text, _ := invoke(t, exitDone, command+" room.toml --gain l2")
		wantAll(t, text, "Certified")
	}
}
