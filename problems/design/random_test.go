package design_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var plants = flag.Uint64("plants", testenv.Size[uint64](16, 48), "the number of random plants to design for")

// problemText writes the lines of a problem file.
type problemText struct{ strings.Builder }

func (t *problemText) line(format string, args ...any) { fmt.Fprintf(t, format+"\n", args...) }

// matrix leaves out a matrix without entries.
func (t *problemText) matrix(key string, m matrix.Dense) {
	if rows, _ := m.MarshalJSON(); len(m.Data()) > 0 {
		t.line("%s = %s", key, rows)
	}
}

// randomBlock returns the keys of a small block with one channel, whose type the index picks.
func randomBlock(rng *rand.Rand, index int) string {
	size, order := 0.01+0.05*rng.Float64(), rng.IntN(3)
	interval := fmt.Sprintf("min = %g\nmax = %g", -size*float64(rng.IntN(3)), size)
	blocks := []string{
		fmt.Sprintf("type = 'lti-norm-bounded'\nbound = %g\nrho_min = %g\nfilter_order = %d",
			size, 0.3+0.5*rng.Float64(), order),
		fmt.Sprintf("type = 'norm-bounded'\nbound = %g", size),
		fmt.Sprintf("type = 'parameter'\n%s\nfilter_order = %d", interval, order),
		"type = 'time-varying-parameter'\n" + interval,
		fmt.Sprintf("type = 'polytopic'\nvertices = [[[%g]], [[%g]]]", -size/2, size),
		"type = 'sector'\n" + interval,
		fmt.Sprintf("type = 'slope-restricted'\n%s\nfilter_order = %d", interval, order),
		fmt.Sprintf("type = 'delay'\nmax_steps = %d\ncompact = %t", 1+order, rng.IntN(3) == 0),
		fmt.Sprintf("type = 'constant-delay'\nmax_steps = %d", 1+order),
		fmt.Sprintf("type = 'rate-bounded-parameter'\n%s\nmax_change = %g\nfilter_order = %d", interval, size/4, order),
	}
	return blocks[index%len(blocks)]
}

// randomProblem returns a problem that is mild enough to have a design, as a rule.
// Two in five have their states, inputs and sensors in wild units.
func randomProblem(seed uint64) string {
	rng := rand.New(rand.NewPCG(seed, 6))
	blocks := int(seed % 3)
	n := lti.Sizes{
		X: 1 + int(seed%4), P: blocks, Q: blocks, D: rng.IntN(3), U: 1 + rng.IntN(2), Y: 1 + rng.IntN(2),
		Z: 1 + rng.IntN(2),
	}
	g := testkit.Plant(rng, n, 0.5+0.55*rng.Float64())
	for b := range blocks {
		// A delay has a gain of two, where the other blocks have a few hundredths.
		if index := (int(seed/3) + 3*b) % 10; index == 7 || index == 8 {
			weak := matrix.Identity(blocks)
			weak.Set(b, b, 0.02)
			g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Mul(weak), g.Dqp.Mul(weak), g.Dzp.Mul(weak), g.Dyp.Mul(weak)
		}
	}
	sometimes := func(m matrix.Dense) matrix.Dense { return m.Scale(0.5 * float64(rng.IntN(2))) }
	// Both together would make an algebraic loop.
	if rng.IntN(2) == 0 {
		g.Dqu = g.Dqu.Scale(0)
	} else {
		g.Dyp = g.Dyp.Scale(0)
	}
	units := slices.Repeat([]float64{1}, n.X+n.U+n.Y)
	if seed%5 > 2 {
		units = testkit.WildUnits(rand.New(rand.NewPCG(seed, 7)), len(units))
	}
	x, u, y := statespace.DiagonalBasis(units[:n.X]), matrix.Diagonal(units[n.X:n.X+n.U]...),
		matrix.Diagonal(units[n.X+n.U:]...)
	g = x.Plant(g)
	g.Bu, g.Dqu, g.Dzu, g.Cy, g.Dyp, g.Dyd = g.Bu.Mul(u), g.Dqu.Mul(u), g.Dzu.Mul(u), y.Mul(g.Cy),
		y.Mul(g.Dyp), y.Mul(g.Dyd)

	var t problemText
	t.line("[plant]\ntime = 'discrete'")
	keys := strings.Fields("A Bp Bd Bu Cq Cy Dqu Dyp Dqp Dqd Dyd")
	for i, m := range []matrix.Dense{
		g.A, g.Bp, g.Bd, g.Bu, g.Cq, g.Cy, g.Dqu, g.Dyp, sometimes(g.Dqp), sometimes(g.Dqd), sometimes(g.Dyd),
	} {
		t.matrix(keys[i], m)
	}
	if peak := []float64{0, 0.003, 0.01, 0.02}[rng.IntN(4)]; n.D == 2 && rng.IntN(2) == 0 {
		t.line("[disturbance]\npeak = [%g, %g]", peak, peak/2)
	} else if n.D > 0 {
		t.line("[disturbance]\npeak = %g", peak)
	}
	if seed%7 == 6 {
		if n.D == 0 {
			t.line("[disturbance]")
		}
		t.line("scale = 0.1")
	}
	for b := range blocks {
		t.line("[[uncertainty]]\n%s", randomBlock(rng, int(seed/3)+3*b))
	}
	limits := func() string {
		return []string{"min = -1\nmax = 1", "min = -0.7\nmax = 2", "max = 1", "min = -1"}[rng.IntN(4)]
	}
	for i := range n.Z {
		t.line("[[constraint]]\nname = 'z%d'\n%s", i, limits())
		t.matrix("C", g.Cz.SliceRows(i, i+1))
		t.matrix("Dp", sometimes(g.Dzp.SliceRows(i, i+1)))
		t.matrix("Dd", sometimes(g.Dzd.SliceRows(i, i+1)))
		t.matrix("Du", sometimes(g.Dzu.SliceRows(i, i+1)))
	}
	for j := range rng.IntN(n.U + 1) {
		t.line("[[constraint]]\nname = 'input%d'\n%s", j, limits())
		t.matrix("Du", u.SliceRows(j, j+1))
	}
	t.line("[mpc]\nhorizon = %d", 1+rng.IntN(12))
	t.matrix("Q", x.T.Mul(x.T))
	t.matrix("R", u.Mul(u).Scale(0.1*float64(rng.IntN(3))))
	list := func(m matrix.Dense) string { return strings.ReplaceAll(fmt.Sprint(x.Inverse.Mul(m).Data()), " ", ", ") }
	spread := matrix.Zeros(n.X, 1)
	for i := range n.X * rng.IntN(2) {
		spread.Set(i, 0, 0.01*rng.Float64())
	}
	t.line("[initial]\nestimate = %s\nerror = %s", list(testkit.Random(rng, n.X, 1).Scale(0.15)), list(spread))
	t.line("[design]\nestimator = %t", rng.IntN(3) > 0)
	return t.String()
}

// refused reports whether no design was found, as opposed to one that fails its verification.
func refused(err error) bool {
	_, invalid := errors.AsType[*mpc.VerificationError](err)
	mistake, tooSlow := errors.AsType[*spec.Error](err)
	return errors.Is(err, mpc.ErrNotCertified) && !invalid || tooSlow && mistake.Key == "plant.sample_time"
}

func TestRandomPlantsKeepTheirTubes(t *testing.T) {
	const runs, steps = 4, 30
	var tried, certified, taken, fallbacks, reached atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d of %d plants were certified; of %d steps, %d fell back; %d exact tubes were reached",
			certified.Load(), tried.Load(), taken.Load(), fallbacks.Load(), reached.Load())
		if 4*certified.Load() < 3*tried.Load() || 100*fallbacks.Load() > taken.Load() {
			t.Error("want three quarters certified, and at most one step in a hundred to fall back")
		}
		if tried.Load() > 20 && reached.Load() == 0 {
			t.Error("no exact tube was reached")
		}
	})
	for seed := range *plants {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			text := randomProblem(seed)
			defer func() {
				if t.Failed() {
					t.Log(text)
				}
			}()
			tried.Add(1)
			d, err := design.Run(t.Context(), testkit.Problem(t, text), design.Options{})
			if refused(err) {
				t.Log(err)
				return
			}
			testkit.Check(t, err)
			certified.Add(1)
			p, summary := d.Problem(), d.Summary()
			for run := range runs + len(p.Constraints) {
				s, err := sim.Sample(p, uint64(run), true)
				testkit.Check(t, err)
				s.Steps = steps
				i := run - runs
				if i >= 0 {
					s.Steps = min(steps, p.MPC.Horizon+summary.Tail)
					aimAt(&s, p, content(t, d).Controller, i)
				}
				r := simulate(t, d, s)
				taken.Add(int64(s.Steps))
				fallbacks.Add(int64(r.Fallbacks))
				last := r.Steps[s.Steps-1]
				if i >= 0 && len(p.Uncertainty) == 0 && !summary.Estimator && summary.Tubes[i].Split {
					if gap := last.Center[i] + last.HalfWidth[i] - last.Value[i]; gap > 1e-6*last.HalfWidth[i]+1e-12 {
						t.Errorf("%s stays %g short of its tube of %g", p.Constraints[i].Name, gap, last.HalfWidth[i])
					}
					reached.Add(1)
				}
			}
		})
	}
}
