package dense

import (
	"runtime/debug"
	"slices"
	"testing"
)

// workload runs a routine on fixed inputs with a number of threads, and returns its result.
type workload struct {
	name string
	run  func(threads int) Matrix
}

func (f *fixture) workloads(n int) []workload {
	a, b, definite, wide := f.matrix(n, n), f.matrix(n, n), f.definite(n), f.matrix(n, n+50)
	c, factored, x, perm := f.matrix(n, n), f.matrix(n, n+50), f.vector(n+50), make([]int, n)
	var lq LQ
	var e Eigen
	inPlace := func(name string, run func(Team)) workload {
		return workload{name, func(threads int) Matrix {
			c.CopyFrom(definite)
			run(Team{threads})
			return c
		}}
	}
	return []workload{
		inPlace("Gemm", func(t Team) { t.Gemm(false, false, 0.3, a, b, 0.7, c) }),
		inPlace("Gemm transposed", func(t Team) { t.Gemm(true, true, 0.3, a, b, 0, c) }),
		inPlace("GemmLower", func(t Team) { t.GemmLower(true, false, 0.3, a, b, 0.7, c) }),
		inPlace("Cholesky", func(t Team) { t.Cholesky(c) }),
		inPlace("PivotedCholesky", func(Team) { PivotedCholesky(c, perm, 0) }),
		inPlace("solves", func(Team) {
			Gemv(true, 1, a, b.Row(0), 1, c.Row(0))
			SolveLowerVec(definite, true, c.Row(0))
			SolveLower(definite, true, c)
			SolveLowerRight(definite, c)
		}),
		inPlace("Eigen", func(t Team) {
			e.Threads = t.Threads
			e.Decompose(c, x)
		}),
		inPlace("Smallest", func(Team) { c.Set(0, 0, e.Smallest(c)) }),
		{"LQ", func(threads int) Matrix {
			factored.CopyFrom(wide)
			lq.Threads = threads
			lq.Factor(factored)
			lq.Apply(false, x)
			return factored
		}},
	}
}

func TestThreadsDoNotChangeResults(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, w := range f.workloads(531) {
			want := clone(w.run(0))
			for _, threads := range []int{2, 5} {
				f.near(w.name, w.run(threads), want, 0)
			}
		}
	})
}

func TestLevelsAgree(t *testing.T) {
	want := map[string]Matrix{}
	eachLevel(t, func(f *fixture) {
		for _, w := range f.workloads(75) {
			got := w.run(0)
			if w.name == "Eigen" { // the signs of eigenvectors are arbitrary
				fill(got, func(i, j int) float64 { return got.At(i, j) * got.At(i, j) })
			}
			if level == portable {
				want[w.name] = clone(got)
			}
			f.near(w.name, got, want[w.name], 1e-11)
		}
	})
}

func TestLevelCap(t *testing.T) {
	for name, want := range map[string]kernelLevel{"portable": portable, "avx2": avx2, "": avx512} {
		if got := levelCap(name); got != want {
			t.Errorf("%q caps the level at %s", name, levelNames[got])
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	info, ok := debug.ReadBuildInfo()
	if ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes sync.Pool drop its items")
	}
	for _, n := range []int{3, 20, 200} {
		for _, w := range newFixture(t).workloads(n) {
			for _, threads := range []int{1, 2} {
				if allocs := testing.AllocsPerRun(10, func() { w.run(threads) }); allocs > 0 {
					t.Errorf("%s, side %d, %d threads: %v allocations", w.name, n, threads, allocs)
				}
			}
		}
	}
}
