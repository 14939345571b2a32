package mpc_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

func exampleText(tb testing.TB, name string) string {
	tb.Helper()
	text, err := examples.File(name)
	testkit.Check(tb, err)
	return string(text)
}

func designed(tb testing.TB, text string) *mpc.Design {
	tb.Helper()
	d, err := design.Run(tb.Context(), testkit.Problem(tb, text), design.Options{})
	testkit.Check(tb, err)
	return d
}

// repeat gives a controller the set points and the measurement of a recorded step.
func repeat(tb testing.TB, c *mpc.Controller, step sim.Step) {
	if len(step.Setpoint) > 0 {
		if err := c.SetSetpoint(step.Setpoint); err != nil {
			tb.Error(err)
		}
	}
	if _, err := c.Step(step.Y); err != nil {
		tb.Error(err)
	}
}

func TestStepDoesNotAllocate(t *testing.T) {
	for name, d := range map[string]*mpc.Design{
		"regulating": tank(t), "tracking": designed(t, exampleText(t, "oven")),
	} {
		c, steps, k := open(t, d), record(t, d), 0
		// One run of many steps, since the count is rounded down.
		allocations := testing.AllocsPerRun(1, func() {
			for range len(steps) / 2 {
				repeat(t, c, steps[k])
				k++
			}
		})
		if allocations > 0 {
			t.Errorf("%d %s steps allocate %g times", len(steps)/2, name, allocations)
		}
	}
}

// BenchmarkStep also makes the same move by a regulating and by a tracking controller.
func BenchmarkStep(b *testing.B) {
	const output = "\n[[output]]\nsignal = 'position'\nsetpoint = 0\n"
	paper := exampleText(b, "mass-spring")
	auto := strings.Replace(paper, "scale = 0.3", "", 1)
	for _, run := range [][2]string{
		{"mass-spring", paper}, {"position-only", exampleText(b, "position-only")},
		{"regulating", auto}, {"tracking", auto + output},
	} {
		b.Run(run[0], func(b *testing.B) { benchmarkSteps(b, designed(b, run[1])) })
	}
}

func benchmarkSteps(b *testing.B, d *mpc.Design) {
	c, steps, times := open(b, d), record(b, d), make([]time.Duration, 0, 1<<16)
	b.ReportAllocs()
	for k := 0; b.Loop(); k = (k + 1) % len(steps) {
		if k == 0 {
			b.StopTimer()
			testkit.Check(b, c.Reset())
			b.StartTimer()
		}
		start := time.Now()
		repeat(b, c, steps[k])
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(1e3*times[len(times)/2].Seconds(), "median-ms")
	b.ReportMetric(1e3*times[len(times)-1].Seconds(), "longest-ms")
}
