package main

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
)

// A benchmark starts its own program as a worker, and here that is the test.
func init() {
	if slices.Equal(os.Args[1:], []string{"bench", "worker"}) {
		main()
	}
}

func TestBenchInShards(t *testing.T) {
	enter(t)
	write(t, "suite.toml", "[[design]]\nproblem = 'lag.toml'\nstages = ['tube*']\n[[mpc]]\nproblem = 'lag.toml'\n"+
		"horizons = [6]\nsteps = 4\n")
	const line = "bench suite.toml --backend builtin --repeats 1 -o shards --shard "
	invoke(t, exitDone, line+"1/2")
	invoke(t, exitDone, line+"2/2")
	o := invokeJSON(t, exitDone, "bench merge shards/shard-2-of-2.json shards/shard-1-of-2.json -o out")
	if at[float64](t, o, "summary", 0, "solved") != 3 ||
		at[string](t, o, "records", 2, "problem") != "lag-horizon-6/steps" {
		t.Errorf("got %v", o)
	}
	for _, f := range wholeRunFiles {
		if read(t, "out/"+f.name) == "" {
			t.Errorf("%s is empty", f.name)
		}
	}
	stdout, _ := invoke(t, exitDone, "bench merge out/results.json --format markdown")
	if stdout != read(t, "out/results.md") {
		t.Errorf("the stored results print as\n%s", stdout)
	}
	invokeJSON(t, exitBadInput, "bench merge shards/shard-1-of-2.json")
}

func TestBenchRefusals(t *testing.T) {
	enter(t)
	for line, want := range map[string]string{
		"nothing": "no suite", "mpc --shard 0/2": "I/N", "mpc --shard 1/2x": "I/N", "mpc --repeats 0": "above 0",
		"mpc --time-limit -1": "time_limit",
		"mpc --format xml":    "markdown", "mpc --match x": "no name fits", "mpc -o lag.toml": "cannot write",
		"masses x": "not a number",
	} {
		if _, stderr := invoke(t, exitBadInput, "bench "+line); !strings.Contains(stderr, want) {
			t.Errorf("%s: %s", line, stderr)
		}
	}
	if stdout, _ := invoke(t, exitDone, "bench masses 3"); !strings.Contains(stdout, `name = "chain-3"`) {
		t.Error(stdout)
	}
}

func TestBenchSynthesis(t *testing.T) {
	enter(t)
	write(t, "moved.json", `{"A": [[1]], "B1": [[1]], "B": [[1]], "C1": [[1], [0]], "D12": [[0], [1]], "C": [[1]]}`)
	write(t, "stuck.json", `{"A": [[1]], "B1": [[1]], "B": [[0]], "C1": [[1]], "C": [[1]]}`)
	o := invokeJSON(t, exitDone, "bench synthesis . -o out")
	if at[float64](t, o, "confirmed") != 1 ||
		!strings.Contains(at[string](t, o, "plants", 1, "detail"), "not stabilisable") {
		t.Errorf("got %v", o)
	}
	for _, f := range tableFiles {
		if !strings.Contains(read(t, "out/"+f.name), "stuck") {
			t.Errorf("%s lacks a plant", f.name)
		}
	}
	o = invokeJSON(t, exitDone, "bench synthesis . --match m* --time-limit 1e-9")
	if at[string](t, o, "plants", 0, "outcome") != "timeout" {
		t.Errorf("got %v", o)
	}
	write(t, "wrong.json", `{"A": [[1]], "B1": [[1], [1]], "B": [[0]], "C1": [[1]], "C": [[1]]}`)
	for line, want := range map[string]string{
		".": "wrong.json", ". --match x": "no name fits", "out": "needs a square A", ". --time-limit -1": "time limit",
	} {
		if _, stderr := invoke(t, exitBadInput, "bench synthesis "+line); !strings.Contains(stderr, want) {
			t.Errorf("%s: %s", line, stderr)
		}
	}
}

func TestBenchDesignsAFolderOfProblems(t *testing.T) {
	enter(t)
	o := invokeJSON(t, exitDone, "bench . --set mpc.horizon=5 -o out")
	if at[float64](t, o, "confirmed") != 1 || at[float64](t, o, "designs", 0, "rest_share") <= 0 {
		t.Errorf("got %v", o)
	}
	for _, f := range tableFiles {
		if !strings.Contains(read(t, "out/"+f.name), "lag") {
			t.Errorf("%s lacks the problem", f.name)
		}
	}
}

// refutingResults are those of a run that contradicts two designs.
type refutingResults struct {
	benchResults `json:"-"`
	Refuted      int `json:"refuted"`
}

func TestARefutedDesignIsANegativeAnswer(t *testing.T) {
	err := refutedDesigns(benchReport{results: refutingResults{Refuted: 2}})
	exit, ok := errors.AsType[exitError](err)
	if !ok || exit.code != exitNegative || !strings.Contains(err.Error(), "2 designs") {
		t.Errorf("got %v", err)
	}
}
