package robust_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/robust"
)

// seededLoop returns a plant with one channel of Δ, whose p has the given weight.
func seededLoop(seed uint64, weight float64) lti.Plant {
	g := testkit.Plant(rand.New(rand.NewPCG(seed, 21)), lti.Sizes{X: 2, P: 1, Q: 1, D: 1, Z: 1}, 0.8)
	g.Bp, g.Dqp = g.Bp.Scale(weight/(g.Bp.Norm()*g.Cq.Norm())), matrix.Zeros(1, 1)
	return g
}

// gainWith returns the certified ℓ₂ gain of a plant under one block, or infinity if there is none.
func gainWith(t *testing.T, g lti.Plant, block string) float64 {
	t.Helper()
	const shape = `plant = {time = "discrete", A = "[0 0; 0 0]", Bp = [1, 0], Cq = [1, 0]}`
	p := testkit.Problem(t, shape, "uncertainty=[{"+block+"}]")
	p.Plant, p.Simulation.Disturbance = g, nil
	if b := analyze(t, p, robust.L2); b.Certified {
		return b.Value
	}
	return math.Inf(1)
}

// gainAtDelay returns the ℓ₂ gain of a plant without Dqp under a known delay, whose line joins the state.
func gainAtDelay(t *testing.T, g lti.Plant, tau int) float64 {
	t.Helper()
	pick := matrix.Selectors(g.A.Rows(), tau, 1)
	x, d := pick[0], pick[2]
	q := g.Cq.Mul(x).Add(g.Dqd.Mul(d))
	line := matrix.VStack(q, pick[1])
	p := line.SliceRows(tau, tau+1).Sub(q)
	next := matrix.VStack(g.A.Mul(x).Add(g.Bp.Mul(p)).Add(g.Bd.Mul(d)), line.SliceRows(0, tau))
	z, n := g.Cz.Mul(x).Add(g.Dzp.Mul(p)).Add(g.Dzd.Mul(d)), next.Rows()
	text := "[plant]\ntime = 'discrete'\n"
	for key, m := range map[string]matrix.Dense{
		"A": next.SliceCols(0, n), "Bd": next.SliceCols(n, n+1), "Cz": z.SliceCols(0, n), "Dzd": z.SliceCols(n, n+1),
	} {
		rows, err := m.MarshalJSON()
		testkit.Check(t, err)
		text += fmt.Sprintf("%s = %s\n", key, rows)
	}
	if b := analyze(t, testkit.Problem(t, text), robust.L2); b.Certified {
		return b.Value
	}
	return math.Inf(1)
}

// requireAscending checks that no gain is above the next, to the solver's accuracy.
func requireAscending(t *testing.T, seed uint64, gains ...float64) {
	t.Helper()
	t.Logf("loop %d: %.5g", seed, gains)
	for i, gain := range gains[1:] {
		if !(gains[i] <= gain*(1+1e-4)) {
			t.Errorf("loop %d: the gains %.7g do not ascend", seed, gains)
		}
	}
}

func TestARateBoundLiesBetweenAConstantAndAFreeParameter(t *testing.T) {
	testenv.SkipUnlessLong(t)
	const bounded = `type="rate-bounded-parameter", min=-1, max=1, max_change=`
	best := 1.0
	for seed := range uint64(8) {
		g := seededLoop(seed, 0.25)
		constant := gainWith(t, g, `type="parameter", min=-1, max=1, filter_order=4`)
		free := gainWith(t, g, `type="time-varying-parameter", min=-1, max=1`)
		still, slow := gainWith(t, g, bounded+"1e-6"), gainWith(t, g, bounded+"0.1")
		fast, jumping := gainWith(t, g, bounded+"0.5"), gainWith(t, g, bounded+"2")
		requireAscending(t, seed, constant, still, slow, fast, jumping, free)
		// In the limit, the window is at least as good as the same one for a constant.
		requireAscending(t, seed, still, gainWith(t, g, `type="parameter", min=-1, max=1, filter_pole=0`))
		best = min(best, slow/free)
	}
	if !(best < 0.9) {
		t.Errorf("the gain is at best %g of the free parameter's", best)
	}
}

func TestAConstantDelayLiesBetweenTheKnownAndTheFreeOnes(t *testing.T) {
	best := 1.0
	for seed := range uint64(8) {
		g, steps, worst := seededLoop(seed, 0.12), 1+int(seed%4), 0.0
		for tau := range steps + 1 {
			worst = max(worst, gainAtDelay(t, g, tau))
		}
		constant := gainWith(t, g, fmt.Sprint(`type="constant-delay", max_steps=`, steps))
		free := gainWith(t, g, fmt.Sprint(`type="delay", max_steps=`, steps))
		requireAscending(t, seed, worst, constant, free)
		best = min(best, constant/free)
	}
	if !(best < 0.9) {
		t.Errorf("the gain is at best %g of the free delay's", best)
	}
}
