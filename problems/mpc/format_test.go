package mpc_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// The file is a design of format version 1, with an estimator, weights, every library multiplier and
// a text block. Never write it again: users hold files like it, and they must go on working.
func TestFormatVersion1StillLoadsAndRuns(t *testing.T) {
	d, err := mpc.Load("testdata/format-1.json")
	testkit.Check(t, err)
	summary, p := d.Summary(), d.Problem()
	testkit.Near(t, "γ", summary.Gamma, 0.156538, 1e-5)
	testkit.Near(t, "the first plan's cost", summary.PlanCost, 1.58131, 1e-5)
	if !summary.Estimator || len(p.Uncertainty) != 9 || p.Units["level"] != "m" || p.Simulation.Steps != 10 {
		t.Errorf("parts were lost: %+v", p)
	}
	s, err := sim.Sample(p, 1, true)
	testkit.Check(t, err)
	r, err := sim.Run(t.Context(), d, s)
	if err != nil || r.Violations+r.TubeExits+r.Fallbacks > 0 || r.Void != nil {
		t.Errorf("the run gave %+v, %v", r, err)
	}
}
