package main

import (
	"math"
	"os"
	"strings"
	"testing"
)

func TestExportedProgramsRepeatAndSolve(t *testing.T) {
	enterDesigned(t)
	list, _ := invoke(t, exitDone, "export lag.toml")
	if again, _ := invoke(t, exitDone, "export lag.json"); again != list {
		t.Errorf("the problem lists\n%s\nand its design\n%s", list, again)
	}
	solves := at[float64](t, invokeJSON(t, exitDone, "design lag.toml -o lag.json"), "backends", 0, "answered")
	programs := at[[]any](t, invokeJSON(t, exitDone, "export lag.toml --all -o all --format dat-s"), "programs")
	if files, _ := os.ReadDir("all"); len(files) != len(programs) || float64(len(files)) < solves {
		t.Errorf("%d files for %d programs and %g solves", len(files), len(programs), solves)
	}
	var objectives []float64
	for _, file := range []string{"a.dat-s", "a.cbf.gz"} {
		invoke(t, exitDone, "export lag.toml --program tube2-flow-1 -o "+file)
		objectives = append(objectives, at[float64](t, invokeJSON(t, exitDone, "solve "+file), "objective"))
	}
	if read(t, "a.dat-s") != read(t, "all/tube2-flow-1.dat-s") || math.Abs(objectives[0]-objectives[1]) > 1e-6 {
		t.Errorf("the exports of one program differ; their optima are %v", objectives)
	}
}

// The cost of the best plan falls from step to step as the state nears the origin.
func TestExportSteps(t *testing.T) {
	enterDesigned(t)
	last := math.Inf(1)
	for _, step := range []string{"0", "1", "2"} {
		invoke(t, exitDone, "export lag.json -o step.cbf --step "+step)
		cost := at[float64](t, invokeJSON(t, exitDone, "solve step.cbf"), "objective")
		if !(cost < 0.9*last) {
			t.Errorf("step %s costs %g, after %g", step, cost, last)
		}
		last = cost
	}
	invoke(t, exitDone, "export lag.toml --step 2 -o again.cbf")
	if read(t, "again.cbf") != read(t, "step.cbf") {
		t.Error("the problem and its design give different steps")
	}
}

func TestExportRefusals(t *testing.T) {
	enter(t)
	for line, want := range map[string]string{
		"--all": "add -o", "-o a.cbf": "say what", "--step 0 -o a.txt": "unknown format",
		"--step 12 -o a.cbf":               "steps 0 to 11",
		"--step 0 -o a.cbf --format dat-s": "contradicts", "--program x -o a.cbf": "no program",
		"--all --step 1 -o a":               "none of the others",
		"--step 0 -o lag.toml --format cbf": "input file",
	} {
		if _, stderr := invoke(t, exitBadInput, "export lag.toml "+line); !strings.Contains(stderr, want) {
			t.Errorf("%s: %s", line, stderr)
		}
	}
	if files, _ := os.ReadDir("."); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
}
