package synthesis

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestALoopWithoutAnEnergyNeverLooksCheap(t *testing.T) {
	one := matrix.Column(1)
	got := energy(matrix.Column(1.1), one, one, one)
	if !math.IsInf(got, 1) {
		t.Errorf("the energy of an unstable loop is %g", got)
	}
}

// With no budget left, only the change to K = 0 can raise the fraction. The plant is
// x⁺ = 0.5x + δx + u + d, so K = 0 tolerates |δ| < 0.5, and the start u = 0.4x only |δ| < 0.1.
func TestAFractionIsNeverBelowThatOfTheOpenLoop(t *testing.T) {
	grow := func(bound string) (*Result, error) {
		p := testkit.Problem(t, "[plant]\ntime = 'discrete'\nA = 0.5\nBp = 1\nBd = 1\nBu = 1\nCq = 1\nCz = 1\n"+
			"Cy = 1\nDyd = 0\n[[uncertainty]]\ntype = 'norm-bounded'\nbound = "+bound)
		goal := analysis.Problem{Gain: analysis.L2, Plant: p.Discrete(), Blocks: p.Multipliers()}
		s, err := Task{Goal: goal, Solver: testkit.Solver(t)}.begin()
		testkit.Check(t, err)
		return s.allowed(0).grow(t.Context(), []start{{lti.Static(matrix.Column(0.4)), 1}})
	}
	r, err := grow("0.45")
	testkit.Check(t, err)
	if r.Gamma > 1.0001/(1-0.95) {
		t.Errorf("γ is %g, and K = 0 has 20", r.Gamma)
	}
	_, err = grow("2")
	large, ok := errors.AsType[*UncertaintyError](err)
	if !ok || large.Fraction < 0.24 || large.Fraction > 0.5 {
		t.Errorf("got %v, want a fraction from K = 0's 0.25 to the best controller's 0.5", err)
	}
}

func TestNoResultLosesToAnObviousOrAnEarlierController(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 12 {
		g := testkit.Plant(rng, lti.Sizes{X: 3, D: 2, U: 1, Z: 2, Y: 1}, []float64{0.6, 0.98, 0.9, 1.1}[trial%4])
		gain := []analysis.Gain{analysis.L2, analysis.EnergyToPeak, analysis.PeakToPeak}[trial%3]
		reported := math.Inf(1)
		task := Task{Goal: analysis.Problem{Gain: gain, Plant: g}, Quick: true, Solver: testkit.Solver(t)}
		task.Progress = func(_ string, best float64) {
			if best > 0 {
				reported = min(reported, best)
			}
		}
		r, err := task.Run(t.Context())
		testkit.Check(t, err)
		if r.Gamma > (1+2*statesWorth)*reported {
			t.Errorf("trial %d: γ is %g, but the search had reached %g", trial, r.Gamma, reported)
		}
		lqg, err := lqgController(g, leastCaution)
		testkit.Check(t, err)
		rivals := []lti.System{lqg}
		if g.A.SpectralRadius() < 1 {
			rivals = append(rivals, lti.Static(matrix.Zeros(1, 1)))
		}
		for _, k := range rivals {
			rival, err := task.Certify(t.Context(), k)
			testkit.Check(t, err)
			if r.Gamma > (1+statesWorth)*rival.Gamma {
				t.Errorf("trial %d: γ is %g, but a rival of order %d has %g", trial, r.Gamma, k.Order(), rival.Gamma)
			}
		}
	}
}
