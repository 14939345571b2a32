package program_test

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
)

func TestFreePlanIsTheProgramsOptimumWhereItIsFeasible(t *testing.T) {
	data, err := os.ReadFile("../../mpc/testdata/tank.json")
	testkit.Check(t, err)
	d, err := designfile.Decode(data)
	testkit.Check(t, err)
	l, err := certified.Assemble(d)
	testkit.Check(t, err)
	p, err := program.New(l, program.Form{Blends: true})
	testkit.Check(t, err)
	free, got, want, rng, feasible := l.NewFree(), l.NewPlan(), l.NewPlan(), rand.New(rand.NewPCG(1, 2)), 0
	for range 30 {
		predicted, estimated := l.Initial.Clone(), l.Initial.Clone()
		predicted.State[0], estimated.State[0] = 0.02+0.05*rng.Float64(), 0.02+0.05*rng.Float64()
		free.Plan(got, predicted, estimated)
		if !got.Feasible() {
			continue
		}
		feasible++
		testkit.Check(t, p.Set(predicted, estimated, nil))
		solution, err := testkit.Solver(t).Solve(t.Context(), p.Problem())
		testkit.Check(t, err)
		testkit.Check(t, p.Read(want, solution))
		l.Evaluate(want, predicted, estimated)
		testkit.Near(t, "the cost", got.Cost, want.Cost, 1e-5)
	}
	if feasible < 10 {
		t.Errorf("only %d plans were free of the limits", feasible)
	}
}
