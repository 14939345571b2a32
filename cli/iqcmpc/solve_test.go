package main

import (
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
)

func TestSolveStatuses(t *testing.T) {
	enter(t)
	// Minimise x subject to [x 2; 2 x] ⪰ 0.
	write(t, "eigenvalue.dat-s", "1\n1\n2\n1\n0 1 1 2 -2\n1 1 1 1 1\n1 1 2 2 1\n")
	// Maximise 3x subject to 1 − x ≥ 0.
	write(t, "maximum.cbf",
		"VER\n3\nOBJSENSE\nMAX\nVAR\n1 1\nF 1\nCON\n1 1\nL+ 1\nOBJACOORD\n1\n0 3\nACOORD\n1\n0 0 -1\nBCOORD\n1\n0 1\n")
	write(t, "infeasible.dat-s", "1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n")
	write(t, "unbounded.dat-s", "1\n1\n-1\n-1\n1 1 1 1 1\n")
	for _, c := range []struct {
		args            string
		code            int
		status, backend string
		objective       float64
	}{
		{"eigenvalue.dat-s", exitDone, "optimal", "builtin", 2},
		{"maximum.cbf --backend absent,builtin", exitDone, "optimal", "builtin", 3},
		{"maximum.cbf --backend builtin,absent", exitDone, "optimal", "builtin", 3},
		{"infeasible.dat-s", exitNegative, "infeasible", "builtin", 0},
		{"unbounded.dat-s", exitNegative, "unbounded", "builtin", 0},
		{"eigenvalue.dat-s --set solver.max_iterations=1", exitSolver, "failed", "builtin", 0},
		{"eigenvalue.dat-s --backend absent", exitSolver, "failed", "absent", 0},
	} {
		o := invokeJSON(t, c.code, "solve "+c.args)
		objective, solved := o["objective"].(float64)
		if o["status"] != c.status || o["backend"] != c.backend || at[float64](t, o, "seconds") < 0 ||
			solved != (c.code == exitDone) || math.Abs(objective-c.objective) > 1e-6 {
			t.Errorf("%s: %v", c.args, o)
		}
		if stdout, _ := invoke(t, c.code, "solve "+c.args); strings.Fields(stdout)[1] != c.status {
			t.Errorf("%s:\n%s", c.args, stdout)
		}
	}
}

func TestSolveReadsACompressedBenchmark(t *testing.T) {
	t.Chdir(testenv.Data(t, "benchmarks/iqc"))
	got := at[float64](t, invokeJSON(t, exitDone, "solve tube.dat-s.gz"), "objective")
	if math.Abs(got-0.948763) > 1e-4 {
		t.Errorf("objective %g", got)
	}
}
