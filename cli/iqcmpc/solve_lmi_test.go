package main

import (
	"compress/gzip"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

func TestSolveGivesTheAnswerOnEachFirstLine(t *testing.T) {
	for _, folder := range []string{"lmi", "lmi-habits"} {
		t.Run(folder, func(t *testing.T) { solveCases(t, "cases/"+folder) })
	}
}

// solveCases checks each file against its first line: "# expect:", a status, and maybe an objective and a tolerance.
func solveCases(t *testing.T, folder string) {
	t.Chdir(testenv.Data(t, folder))
	paths, _ := filepath.Glob("*.lmi")
	if len(paths) == 0 {
		t.Fatal("there are no cases")
	}
	codes := map[string]int{
		"optimal": exitDone, "infeasible": exitNegative, "unbounded": exitNegative, "error": exitBadInput,
	}
	for _, name := range []string{"builtin", "clarabel"} {
		t.Run(name, func(t *testing.T) {
			backend, err := backends.Lookup(name)
			if err == nil {
				_, err = backend.Probe(driver.Options{})
			}
			testenv.Require(t, err)
			for _, path := range paths {
				line, _, _ := strings.Cut(read(t, path), "\n")
				want := strings.Fields(strings.TrimPrefix(line, "# expect:"))
				o := invokeJSON(t, codes[want[0]], "solve "+path+" --backend "+name)
				if want[0] == "warning" {
					if len(at[[]any](t, o, "warnings")) == 0 {
						t.Errorf("%s: %v", path, o)
					}
					continue
				}
				if want[0] == "error" && !strings.HasPrefix(at[string](t, o, "error"), path+":") ||
					want[0] != "error" && o["status"] != want[0] {
					t.Errorf("%s: %v", path, o)
				}
				if len(want) > 1 {
					objective, tolerance := math.NaN(), 1e-6
					_, _ = fmt.Sscan(strings.Join(want[1:], " "), &objective, &tolerance)
					if !(math.Abs(at[float64](t, o, "objective")-objective) <= tolerance) {
						t.Errorf("%s: %v", path, o)
					}
				}
			}
		})
	}
}

func TestSolveLMI(t *testing.T) {
	enter(t)
	const source = "parameter a\nparameter floor = 1\nvariable t\nvariable x vector(2)\nminimize t + norm(x - a)\n" +
		"low: strict t >= floor\n"
	write(t, "f.lmi", source)
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte(source)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	write(t, "f.lmi.gz", packed.String())
	write(t, "cut.lmi.gz", packed.String()[:20])

	o := invokeJSON(t, exitDone, "solve f.lmi.gz -p a=[3;4] --param floor=1/2")
	if math.Abs(at[float64](t, o, "variables", "t")-0.5) > 1e-5 ||
		math.Abs(at[float64](t, o, "variables", "x", 1, 0)-4) > 1e-5 ||
		len(at[map[string]any](t, o, "variables")) != 2 || len(at[[]any](t, o, "constraints")) != 1 ||
		at[string](t, o, "constraints", 0, "name") != "low" || at[float64](t, o, "constraints", 0, "margin") <= 0 {
		t.Error(o)
	}
	stdout, _ := invoke(t, exitDone, "solve f.lmi -p a=0")
	if !strings.Contains(stdout, "\nt = 1.00000") || !strings.Contains(stdout, "\nlow ") {
		t.Error(stdout)
	}
	for args, want := range map[string]string{
		"f.lmi": "--param a=VALUE", "f.lmi -p b=1": "[a floor]", "f.lmi -p a=[1": "never closed",
		"f.lmi -p a=1:3": "f.lmi:5:19: cannot subtract",
		"cut.lmi.gz":     "cut.lmi.gz: ", "f.txt": ".lmi, .dat-s or .cbf", "f.cbf -p a=1": "only a .lmi file",
	} {
		if _, stderr := invoke(t, exitBadInput, "solve "+args); !strings.Contains(stderr, want) {
			t.Errorf("%s: %s", args, stderr)
		}
	}
	invokeJSON(t, exitSolver, "solve f.lmi -p a=0 --backend absent")
}

func TestSolveShowsAndWarns(t *testing.T) {
	enter(t)
	write(t, "f.lmi", "variable Q symmetric(2); variable Y(1, 2)\nQ == 2*eye(2); Y == [1 3]\nQ >= 0\nshow Y/Q\n")
	o := invokeJSON(t, exitDone, "solve f.lmi")
	gain, warning := at[float64](t, o, "shown", "Y/Q", 0, 1), at[string](t, o, "warnings", 0)
	if math.Abs(gain-1.5) > 1e-6 || !strings.HasPrefix(warning, "f.lmi:3:1: ") {
		t.Error(o)
	}
	stdout, stderr := invoke(t, exitDone, "solve f.lmi")
	if !strings.Contains(stdout, "\nY/Q = [") || stderr != "warning: "+warning+"\n" {
		t.Error(stdout, stderr)
	}
	write(t, "none.lmi", "variable t; t >= 1; t <= 0; show t")
	o = invokeJSON(t, exitNegative, "solve none.lmi")
	if len(at[[]any](t, o, "warnings"))+len(at[map[string]any](t, o, "shown")) > 0 {
		t.Error(o)
	}
}

func TestTextBlocksWarn(t *testing.T) {
	enter(t)
	const block = "nq = 2; np = 2; D = eye(4)\nvariable W symmetric(2)\nW >= 0\nM = blkdiag(W, -W)\n"
	write(t, "entries.lmi", block)
	write(t, "sdp.lmi", "sdp\n"+block+"lambda_max(W) <= 5; show W\nsample custom\np = q\n")
	var stdout, stderr strings.Builder
	execute(t.Context(), strings.Fields("multiplier check entries.lmi"), nil, &stdout, &stderr)
	if !strings.HasPrefix(stderr.String(), "warning: entries.lmi:3:1: ") {
		t.Error(stderr.String())
	}
	_, messages := invoke(t, exitDone, "multiplier check sdp.lmi --trials 2")
	if messages != "" {
		t.Error(messages)
	}
}
