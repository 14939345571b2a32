package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestReportsWithoutConstraints(t *testing.T) {
	b := &batch{Robust: newTally(0), Nominal: newTally(0)}
	for k, cost := range []float64{1, 3, 2} {
		result := &sim.Result{Cost: cost, Steps: make([]sim.Step, 1)}
		b.add(tallyOf(k+1, result, nil), tallyOf(k+1, result, nil))
	}
	many := newRunsReport(b, false)
	if many.WorstRun != 2 || !strings.Contains(many.Replay, "--run 2") {
		t.Errorf("the worst run is %d, replayed by %q; want the costliest", many.WorstRun, many.Replay)
	}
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
