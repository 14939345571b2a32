package mpc_test

import (
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

const tankFile = "testdata/tank.json"

func tank(tb testing.TB, overrides ...string) *mpc.Design {
	tb.Helper()
	d, err := mpc.Load(tankFile, overrides...)
	testkit.Check(tb, err)
	return d
}

func open(tb testing.TB, d *mpc.Design) *mpc.Controller {
	tb.Helper()
	c, err := mpc.NewController(d)
	testkit.Check(tb, err)
	tb.Cleanup(func() { testkit.Check(tb, c.Close()) })
	return c
}

// record returns the steps of a closed-loop run, whose measurements a new controller can replay.
func record(tb testing.TB, d *mpc.Design) []sim.Step {
	tb.Helper()
	s, err := sim.Stated(d.Problem(), 1)
	testkit.Check(tb, err)
	r, err := sim.Run(tb.Context(), d, s)
	testkit.Check(tb, err)
	return r.Steps
}

func replay(t *testing.T, c *mpc.Controller, step sim.Step) {
	t.Helper()
	move, err := c.Step(step.Y)
	testkit.Check(t, err)
	got, want := [][]float64{move.U, move.Center, move.HalfWidth}, [][]float64{step.U, step.Center, step.HalfWidth}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("the input and the tubes are %v, want %v", got, want)
	}
}

func TestRefusedMeasurementsLeaveNoTrace(t *testing.T) {
	d := tank(t)
	c := open(t, d)
	for _, step := range record(t, d) {
		for _, y := range [][]float64{nil, {1, 1}, {math.NaN()}, {math.Inf(-1)}, {1e200}} {
			if _, err := c.Step(y); err == nil {
				t.Fatalf("the measurement %v was accepted", y)
			}
		}
		replay(t, c, step)
	}
}

func TestResetForgetsEvenAnAbsurdMeasurement(t *testing.T) {
	d := tank(t)
	c := open(t, d)
	for _, y := range []float64{1, 1e99, -1e99, 0} {
		move, err := c.Step([]float64{y})
		testkit.Check(t, err)
		if math.IsNaN(move.U[0] + move.Center[0] + move.HalfWidth[0]) {
			t.Errorf("the measurement %g gave %+v", y, move)
		}
	}
	testkit.Check(t, c.Reset())
	for _, step := range record(t, d) {
		replay(t, c, step)
	}
}

func TestMissingSolverShowsBeforeTheFirstStep(t *testing.T) {
	if _, err := mpc.NewController(tank(t, "solver.backends=['absent']")); !errors.Is(err, driver.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}
