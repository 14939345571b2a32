package mpc_test

import (
	"math"
	"math/rand/v2"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

func TestARestoredControllerCarriesOn(t *testing.T) {
	d := tank(t)
	first, second, steps := open(t, d), open(t, d), record(t, d)
	for _, step := range steps[:4] {
		replay(t, first, step)
	}
	state, err := first.Save()
	testkit.Check(t, err)
	testkit.Check(t, second.Restore(state))
	for k, step := range steps[4:20] {
		move, err := second.Step(step.Y)
		if err != nil || move.Status != mpc.Optimal || move.Void != nil || math.Abs(move.U[0]-step.U[0]) > 1e-6 {
			t.Fatalf("step %d: %+v, %v; want u = %v", k+4, move, err, step.U)
		}
	}
}

func TestADamagedStateChangesNothing(t *testing.T) {
	d := tank(t)
	c := open(t, d)
	saved, err := c.Save()
	testkit.Check(t, err)
	for pattern, replacement := range map[string]string{
		`^.*$`: "null", `\}$`: "", `"design":"`: `"design":"0`, `"steps"`: `"stops"`,
		`"moves":\[[^,]*`: `"moves":[50`, `"moves":\[`: `"moves":[0,`, `"predicted":\[[^,\]]*`: `"predicted":[null`,
		`"predicted_radii":\[`: `"predicted_radii":[-`, `"reference_radii":\[`: `"reference_radii":[-`,
	} {
		if c.Restore(regexp.MustCompile(pattern).ReplaceAll(saved, []byte(replacement))) == nil {
			t.Errorf("a state with %s for %s was accepted", replacement, pattern)
		}
	}
	for _, step := range record(t, d) {
		replay(t, c, step)
	}
}

func FuzzRestore(f *testing.F) {
	c := open(f, tank(f))
	saved, err := c.Save()
	testkit.Check(f, err)
	f.Add(saved)
	f.Fuzz(func(t *testing.T, state []byte) {
		if c.Restore(state) == nil {
			_, err := c.Step([]float64{1})
			testkit.Check(t, err)
		}
	})
}

func TestAMeasurementOutsideTheTubesVoidsTheGuaranteeUntilReset(t *testing.T) {
	d := tank(t)
	c, steps := open(t, d), record(t, d)
	for _, step := range steps[:20] {
		replay(t, c, step)
	}
	// The level's own tube, with the sensor's noise, is the most that the model can explain.
	jumped := steps[20].Y[0] + 4*(steps[20].HalfWidth[0]+0.005)
	for _, y := range []float64{jumped, steps[21].Y[0]} {
		move, err := c.Step([]float64{y})
		if err != nil || move.Void == nil || !strings.Contains(move.Void.Error(), "at step 20, measurement 1") {
			t.Fatalf("got %+v, %v", move, err)
		}
	}
	state, err := c.Save()
	testkit.Check(t, err)
	testkit.Check(t, c.Reset())
	if move, err := c.Step(steps[0].Y); err != nil || move.Void != nil {
		t.Errorf("after Reset: %+v, %v", move, err)
	}
	testkit.Check(t, c.Restore(state))
	if move, err := c.Step(steps[22].Y); err != nil || move.Void == nil {
		t.Errorf("restoring brought the guarantee back: %+v, %v", move, err)
	}
}

func TestAMillionStepsShowNoDriftOrGrowth(t *testing.T) {
	testenv.SkipUnlessLong(t)
	const steps, window = 1_000_000, 50_000
	c, rng, y := open(t, tank(t)), rand.New(rand.NewPCG(1, 2)), make([]float64, 1)
	var early, late runtime.MemStats
	level, widest := 1.0, make([]float64, steps/window)
	for k := range steps {
		if k == window {
			runtime.GC()
			runtime.ReadMemStats(&early)
		}
		// The disturbance has its full peak, and Δ is the constant 0.1.
		push, noise := math.Sincos(2 * math.Pi * rng.Float64())
		y[0] = level + 0.005*noise
		move, err := c.Step(y)
		if err != nil || move.Void != nil || move.Status != mpc.Optimal ||
			math.Abs(level-move.Center[0]) > move.HalfWidth[0] {
			t.Fatalf("step %d at the level %g: %+v, %v", k, level, move, err)
		}
		level, widest[k/window] = 0.98*level+0.11*move.U[0]+0.005*push, max(widest[k/window], move.HalfWidth[0])
	}
	runtime.GC()
	runtime.ReadMemStats(&late)
	testkit.Near(t, "the widest tube at the end", widest[len(widest)-1], widest[1], 0.02)
	if late.HeapAlloc > early.HeapAlloc+1<<16 {
		t.Errorf("the heap grew from %d to %d bytes", early.HeapAlloc, late.HeapAlloc)
	}
}
