package sparse

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// system is a quasi-definite matrix under construction.
type system struct {
	rng     *rand.Rand
	signs   []int8
	entries []conic.Entry
}

func newSystem(seed uint64) *system { return &system{rng: rand.New(rand.NewPCG(seed, 1))} }

// grow adds count rows of one sign and returns the first.
func (s *system) grow(count int, sign int8) int {
	s.signs = append(s.signs, slices.Repeat([]int8{sign}, count)...)
	return len(s.signs) - count
}

// couple fills the rows×cols block at (i, j), apart from the diagonal.
func (s *system) couple(i, rows, j, cols int) {
	for a := i; a < i+rows; a++ {
		for b := j; b < j+cols; b++ {
			if a != b {
				s.entries = append(s.entries, conic.Entry{Row: min(a, b), Col: max(a, b), Value: s.rng.NormFloat64()})
			}
		}
	}
}

// upper adds a diagonal that dominates the entries between rows of equal sign.
func (s *system) upper() *conic.Sparse {
	n := len(s.signs)
	diagonal := slices.Repeat([]float64{1}, n)
	for _, e := range s.entries {
		if s.signs[e.Row] == s.signs[e.Col] {
			diagonal[e.Row] += math.Abs(e.Value)
			diagonal[e.Col] += math.Abs(e.Value)
		}
	}
	entries := slices.Clone(s.entries)
	for i, d := range diagonal {
		entries = append(entries, conic.Entry{Row: i, Col: i, Value: float64(s.signs[i]) * d})
	}
	m := conic.NewSparse(n, n, entries)
	return &m
}

func randomSystem(seed uint64, n, blocks, side int) *system {
	s := newSystem(seed)
	for range n {
		s.grow(1, int8(2*s.rng.IntN(2)-1))
	}
	for range blocks {
		rows, cols := 1+s.rng.IntN(min(n, side)), 1+s.rng.IntN(min(n, side))
		s.couple(s.rng.IntN(n-rows+1), rows, s.rng.IntN(n-cols+1), cols)
	}
	return s
}

// controlSystem is the KKT matrix of a predictive controller with bounds and a cone per stage.
func controlSystem(horizon, states, inputs int) *system {
	s, stage := newSystem(1), states+inputs
	first := s.grow((horizon+1)*stage, 1)
	for k := range horizon {
		at := first + k*stage
		dynamics := s.grow(states, -1)
		s.couple(dynamics, states, at, stage)
		for i := range states {
			s.couple(dynamics+i, 1, at+stage+i, 1)
		}
		for i := range 2 * stage {
			s.couple(s.grow(1, -1), 1, at+i/2, 1)
		}
		cone := s.grow(3, -1)
		s.couple(cone, 3, cone, 3)
		s.couple(cone, 3, at, stage)
	}
	return s
}

func gridSystem(side int) *system {
	s := newSystem(2)
	for i := range side * side {
		s.grow(1, int8(1-i%2*2))
		if i%side > 0 {
			s.couple(i, 1, i-1, 1)
		}
		if i >= side {
			s.couple(i, 1, i-side, 1)
		}
	}
	return s
}

// arrowSystem has a few rows, placed first, that meet all the others.
func arrowSystem(n, crowded int) *system {
	s := newSystem(3)
	s.couple(s.grow(crowded, -1), crowded, s.grow(n, 1), n)
	return s
}

func randomVector(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(7, 7)), make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func eachEntry(upper *conic.Sparse, visit func(i, j int, v float64)) {
	for j := range upper.Cols {
		rows, values := upper.Column(j)
		for k, i := range rows {
			visit(i, j, values[k])
			if i != j {
				visit(j, i, values[k])
			}
		}
	}
}

func mustFactor(tb testing.TB, f *LDL, values []float64) {
	tb.Helper()
	if regularised, ok := f.Factor(values, 1e-13, 1e-7); regularised != 0 || !ok {
		tb.Fatalf("Factor = %d, %v, want 0, true", regularised, ok)
	}
}

func TestSolveMatchesDenseSolve(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n, side := 1+rng.IntN(1+int(seed)), 1<<rng.IntN(7)
		s := randomSystem(seed, n, rng.IntN(2+4*n/side), side)
		upper := s.upper()
		f := Analyze(upper, s.signs)
		mustFactor(t, f, upper.Value)
		floats.Scale(3, upper.Value)
		mustFactor(t, f, upper.Value)

		full, got := mat.NewDense(n, n, nil), randomVector(n)
		eachEntry(upper, full.Set)
		var want mat.VecDense
		if err := want.SolveVec(full, mat.NewVecDense(n, got)); err != nil {
			t.Fatal(err)
		}
		f.Solve(got)
		if d := floats.Distance(got, want.RawVector().Data, 2); !(d < 1e-10) {
			t.Fatalf("seed %d: the solution is %g from the dense one", seed, d)
		}
	}
}

func structuredSystems() map[string]*system {
	return map[string]*system{
		"empty":         newSystem(0),
		"small stages":  controlSystem(50, 4, 1),
		"large stages":  controlSystem(10, 30, 8),
		"grid":          gridSystem(70),
		"arrow":         arrowSystem(2000, 3),
		"thick arrow":   arrowSystem(400, 150),
		"random sparse": randomSystem(4, 1500, 4000, 1),
	}
}

func TestStructuredSystemsSolveWithoutAllocating(t *testing.T) {
	// The race detector empties the pool that package dense borrows from.
	info, ok := debug.ReadBuildInfo()
	race := ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	for name, s := range structuredSystems() {
		upper := s.upper()
		f, want := Analyze(upper, s.signs), randomVector(upper.Cols)
		x := make([]float64, len(want))
		eachEntry(upper, func(i, j int, v float64) { x[i] += v * want[j] })
		mustFactor(t, f, upper.Value)
		f.Solve(x)
		if d := floats.Distance(x, want, 2); !(d < 1e-8) {
			t.Errorf("%s: the error is %g", name, d)
		}
		if allocs := testing.AllocsPerRun(2, func() { f.Factor(upper.Value, 0, 0); f.Solve(x) }); allocs != 0 && !race {
			t.Errorf("%s: %v allocations", name, allocs)
		}
	}
}

func TestWorkAndStorageAreLinearInTheHorizon(t *testing.T) {
	for _, states := range []int{2, 6, 20} {
		short, long := controlSystem(40, states, 2), controlSystem(400, states, 2)
		a, b := Analyze(short.upper(), short.signs), Analyze(long.upper(), long.signs)
		if b.Flops() > 11*a.Flops() || len(b.values)+len(b.plan) > 11*(len(a.values)+len(a.plan)) {
			t.Errorf("%d states: flops grow from %g to %g, values from %d to %d",
				states, a.Flops(), b.Flops(), len(a.values), len(b.values))
		}
	}
}

func TestOrderingAvoidsFill(t *testing.T) {
	const n = 3000
	tree := randomSystem(5, n, 0, 1)
	for i := 1; i < n; i++ {
		tree.couple(i, 1, tree.rng.IntN(i), 1)
	}
	// Without fill each column but the last has one entry, which takes three operations.
	for name, s := range map[string]*system{"tree": tree, "arrow": arrowSystem(n-1, 1)} {
		if got := Analyze(s.upper(), s.signs).Flops(); got != 3*(n-1) {
			t.Errorf("%s: %g flops, want %d", name, got, 3*(n-1))
		}
	}
	// Nested dissection takes about 20k³ on a k×k grid, and the natural order k⁴.
	if grid := gridSystem(100); Analyze(grid.upper(), grid.signs).Flops() > 20e6 {
		t.Error("the grid takes more work than nested dissection")
	}
}

// Each pair has one row that meets the crowded rows. Eliminating it first would fill the other.
func TestOrderingCountsCrowdedNeighbours(t *testing.T) {
	const pairs, crowded = 1000, 20
	for first := range 2 {
		s := newSystem(0)
		s.grow(crowded, -1)
		for range pairs {
			at := s.grow(2, 1)
			s.couple(at, 1, at+1, 1)
			s.couple(at+first, 1, 0, crowded)
		}
		if got, want := Analyze(s.upper(), s.signs).Flops(), 1.1*pairs*crowded*(crowded+2); got > want {
			t.Errorf("%g flops, want at most %g", got, want)
		}
	}
}

func TestSmallAndWrongPivotsAreReplaced(t *testing.T) {
	upper := conic.Sparse{Rows: 5, Cols: 5, Start: []int{0, 1, 2, 3, 4, 5}, Index: []int{0, 1, 2, 3, 4}}
	f := Analyze(&upper, []int8{1, 1, -1, -1, 1})
	regularised, ok := f.Factor([]float64{2, 0, 3, -4, 0.125}, 0.125, 0.5)
	x := []float64{1, 1, 1, 1, 1}
	f.Solve(x)
	if want := []float64{0.5, 2, -2, -0.25, 2}; regularised != 3 || !ok || !slices.Equal(x, want) {
		t.Errorf("got %d, %v, %v, want 3, true, %v", regularised, ok, x, want)
	}
	if _, ok := f.Factor(make([]float64, 5), 0, 0); ok {
		t.Error("a zero pivot was accepted")
	}
}

func TestRankOneMatrixHasOneGoodPivot(t *testing.T) {
	for _, n := range []int{2, 3, 4, 9, 150} {
		s := newSystem(0)
		s.couple(s.grow(n, 1), n, 0, n)
		upper := s.upper()
		ones := slices.Repeat([]float64{1}, len(upper.Value))
		if regularised, ok := Analyze(upper, s.signs).Factor(ones, 1e-13, 1e-7); regularised != n-1 || !ok {
			t.Errorf("n = %d: Factor = %d, %v", n, regularised, ok)
		}
	}
}

func TestNonFiniteValuesFailAndLeaveNoTrace(t *testing.T) {
	for _, s := range []*system{controlSystem(4, 3, 1), arrowSystem(100, 90)} {
		upper := s.upper()
		f := Analyze(upper, s.signs)
		for trial := range 150 {
			values, k := slices.Clone(upper.Value), s.rng.IntN(len(upper.Value))
			values[k] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[trial%3]
			if _, ok := f.Factor(values, 1e-13, 1e-7); ok {
				t.Fatalf("%v in entry %d went unnoticed", values[k], k)
			}
		}
		mustFactor(t, f, upper.Value)
	}
}

func benchmark(b *testing.B, upper *conic.Sparse, signs []int8) {
	f, rhs := Analyze(upper, signs), randomVector(upper.Cols)
	mustFactor(b, f, upper.Value)
	b.Run("analyze", func(b *testing.B) {
		for b.Loop() {
			Analyze(upper, signs)
		}
		b.ReportMetric(float64(upper.Cols), "rows")
		b.ReportMetric(float64(len(f.values))/float64(upper.Cols), "stored/row")
	})
	b.Run("factor", func(b *testing.B) {
		for b.Loop() {
			f.Factor(upper.Value, 1e-13, 1e-7)
		}
		b.ReportMetric(f.Flops()*float64(b.N)/float64(b.Elapsed()), "Gflop/s")
	})
	b.Run("solve", func(b *testing.B) {
		x := slices.Clone(rhs)
		for b.Loop() {
			copy(x, rhs)
			f.Solve(x)
		}
	})
}

func BenchmarkControl(b *testing.B) {
	for _, c := range [][3]int{{25, 6, 1}, {250, 6, 1}, {50, 12, 3}, {25, 40, 10}} {
		b.Run(fmt.Sprintf("horizon=%d,states=%d", c[0], c[1]), func(b *testing.B) {
			s := controlSystem(c[0], c[1], c[2])
			benchmark(b, s.upper(), s.signs)
		})
	}
}
