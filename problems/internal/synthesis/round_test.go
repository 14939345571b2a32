package synthesis

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// A round promises no more than an analysis of its controller confirms, and less than before.
// The plants have every feedthrough.
func TestRoundKeepsItsPromise(t *testing.T) {
	goals := map[string]analysis.Problem{
		"l2": {Gain: analysis.L2}, "e2p": {Gain: analysis.EnergyToPeak}, "p2p": {Gain: analysis.PeakToPeak},
		"tube": {
			Gain: analysis.PeakToPeak,
			Tube: &analysis.Tube{Scale: 0.5, InitialError: []float64{1, 2}, InitialWeight: 0.1},
		},
	}
	for seed, block := range []string{
		"type = 'parameter'\nmin = -0.02\nmax = 0.05",
		"type = 'lti-norm-bounded'\nbound = 0.05\nrho_min = 0.5",
		"type = 'slope-restricted'\nmin = 0\nmax = 0.05",
		"type = 'sector'\nmin = 0.02\nmax = 0.05",
	} {
		blocks := testkit.Problem(t, "[plant]\ntime = 'discrete'\nA = 0\nBp = 1\nCq = 1\n[[uncertainty]]\n"+block).
			Multipliers()
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		plant := testkit.Plant(rng, lti.Sizes{X: 2, P: 1, D: 2, U: 1, Q: 1, Z: 2, Y: 1}, 0.5)
		weak := testkit.System(rng, 1, 1, 1, 0.3)
		weak.C, weak.D = weak.C.Scale(0.01), weak.D.Scale(0.01)
		for name, goal := range goals {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				goal.Plant, goal.Blocks = plant, blocks
				s, err := Task{Goal: goal, Solver: testkit.Solver(t)}.begin()
				testkit.Check(t, err)
				before, err := s.analyseAt(t.Context(), weak, s.settingFor(0.8, 0.2))
				testkit.Check(t, err)
				k, promised, err := s.synthesise(t.Context(), before)
				testkit.Check(t, err)
				after, err := s.analyseAt(t.Context(), k, before.setting())
				testkit.Check(t, err)
				if after.Objective > promised*(1+1e-4) || after.Objective >= before.Objective {
					t.Errorf("from %g, the round promised %g and gave %g", before.Objective, promised, after.Objective)
				}
			})
		}
	}
}
