package mpc_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

// BenchmarkHorizon shows how a step and the controller's memory grow with the horizon. Under "cold"
// it takes the first step, which has all limits. Under "warm" the controller replays the scenario,
// and the time per iteration is that of the steps that need the solver.
func BenchmarkHorizon(b *testing.B) {
	text, err := examples.File("mass-spring")
	testkit.Check(b, err)
	for _, horizon := range []int{45, 450} {
		b.Run(fmt.Sprint(horizon), func(b *testing.B) {
			d, err := design.Run(b.Context(), testkit.Problem(b, string(text), fmt.Sprint("mpc.horizon=", horizon)),
				design.Options{})
			testkit.Check(b, err)
			b.Run("cold", func(b *testing.B) { benchmarkCold(b, d) })
			b.Run("warm", func(b *testing.B) { benchmarkWarm(b, d) })
		})
	}
}

func benchmarkCold(b *testing.B, d *mpc.Design) {
	c, first, iterations := open(b, d), record(b, d)[0], 0
	for b.Loop() {
		testkit.Check(b, c.Reset())
		move, err := c.Step(first.Y)
		testkit.Check(b, err)
		iterations += move.Iterations
	}
	reportIterations(b, b.Elapsed(), iterations, b.N)
}

func benchmarkWarm(b *testing.B, d *mpc.Design) {
	steps, before := record(b, d), liveBytes()
	c := open(b, d)
	spent, iterations, solves := time.Duration(0), 0, 0
	for b.Loop() {
		testkit.Check(b, c.Reset())
		for _, step := range steps {
			start := time.Now()
			move, err := c.Step(step.Y)
			if move.Iterations > 0 {
				spent, iterations, solves = spent+time.Since(start), iterations+move.Iterations, solves+1
			}
			testkit.Check(b, err)
		}
	}
	reportIterations(b, spent, iterations, solves)
	b.ReportMetric(liveBytes()-before, "retained-B")
	runtime.KeepAlive(steps)
}

func reportIterations(b *testing.B, spent time.Duration, iterations, solves int) {
	b.ReportMetric(float64(spent.Nanoseconds())/float64(iterations), "ns/iteration")
	b.ReportMetric(float64(iterations)/float64(solves), "iterations/solve")
}

// liveBytes returns the size of the reachable heap. It collects twice, which empties the pools too.
func liveBytes() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
