package clarabel_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/clarabel"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

type native = map[string]any

func TestConformance(t *testing.T) { backendtest.Run(t, clarabel.Backend{}, driver.Options{}) }

func TestVersionIsTheLockedOne(t *testing.T) {
	version := requireLibrary(t)
	lock, err := os.ReadFile("shim/Cargo.lock")
	must(t, err)
	if !strings.Contains(strings.Join(strings.Fields(string(lock)), " "), `name = "clarabel" version = "`+version+`"`) {
		t.Errorf("the library reports %q, which is not the version in Cargo.lock", version)
	}
}

func TestBadNativeOptionsAreNamed(t *testing.T) {
	requireLibrary(t)
	for key, value := range (native{
		"max_itr": int64(3), "max_iter": 2.5, "max_threads": int64(1) << 40, "verbose": "yes", "tol_feas": true,
		"tol_gap_abs": math.NaN(), "time_limit": -1.0, "direct_solve_method": "magic", "direct_kkt_solver": false,
	}) {
		_, err := clarabel.Backend{}.Probe(driver.Options{Native: native{key: value}})
		if !errors.Is(err, driver.ErrOption) || !strings.Contains(err.Error(), key) {
			t.Errorf("%s = %v: got %v", key, value, err)
		}
	}
}

func TestOptionsReachTheSolver(t *testing.T) {
	p := pathEigenvalue(10)
	usual := solve(t, prepare(t, p, driver.Options{})).Iterations
	for name, c := range map[string]struct {
		options driver.Options
		stop    conic.Stop
		early   bool
	}{
		"tolerance":  {driver.Options{Tolerance: 1e-2}, conic.Converged, true},
		"time limit": {driver.Options{TimeLimit: time.Nanosecond}, conic.TimeLimit, true},
		"native wins": {
			driver.Options{MaxIterations: 100, Native: native{"max_iter": int64(2)}}, conic.IterationLimit, true,
		},
		"each type": {driver.Options{Threads: 2, Native: native{
			"time_limit": math.Inf(1), "equilibrate_max_scaling": int64(10000), "direct_solve_method": "faer",
			"presolve_enable": false,
		}}, conic.Converged, false},
	} {
		if s := solve(t, prepare(t, p, c.options)); s.Stop != c.stop || (s.Iterations < usual) != c.early {
			t.Errorf("%s: %v after %d iterations, where %d are usual", name, s.Stop, s.Iterations, usual)
		}
	}
}

func TestBadPathIsUnavailable(t *testing.T) {
	notLibrary := filepath.Join(t.TempDir(), "text.so")
	must(t, os.WriteFile(notLibrary, []byte("text"), 0o600))
	for _, path := range []string{notLibrary, notLibrary + ".absent", t.TempDir()} {
		if _, err := (clarabel.Backend{}).Probe(driver.Options{Path: path}); !errors.Is(err, driver.ErrUnavailable) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

// A decomposed problem takes no updates, so its second solve must start afresh.
func TestResolvingWholeAndDecomposedCones(t *testing.T) {
	for _, side := range []int{8, 150} {
		p := pathEigenvalue(side)
		w := prepare(t, p, driver.Options{})
		for _, shift := range []float64{0, 3} {
			for i := range side {
				p.B[conic.TriangleIndex(i, i)] = 2 + shift
			}
			wantOptimum(t, p, solve(t, w), 2*math.Cos(math.Pi/float64(side+1))-2-shift)
		}
	}
}

// The problem is to maximise x ≤ b₀, b₁. Clarabel's presolve drops bounds of 1e20 and more.
func TestResolvingThroughHugeAndBrokenBounds(t *testing.T) {
	p := &conic.Problem{
		Q: []float64{-1}, A: conic.NewSparse(2, 1, []conic.Entry{{Row: 0, Value: 1}, {Row: 1, Value: 1}}),
		B: []float64{2, 0}, Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 2}},
	}
	w := prepare(t, p, driver.Options{})
	for _, bound := range []float64{1, 1e30, -1, math.NaN(), 5} {
		p.B[1] = bound
		if !math.IsNaN(bound) {
			wantOptimum(t, p, solve(t, w), -min(2, bound))
		} else if _, err := w.Solve(t.Context()); err == nil {
			t.Error("NaN gave no error")
		}
	}
}

func TestOverflowFailsAndLeavesTheWorkspaceUsable(t *testing.T) {
	p := pathEigenvalue(5)
	w := prepare(t, p, driver.Options{})
	p.B[1] = -1e308
	if s := solve(t, w); s.Status != conic.Failed {
		t.Errorf("the status is %v", s.Status)
	}
	p.B[1] = -math.Sqrt2
	wantOptimum(t, p, solve(t, w), math.Sqrt(3)-2)
}

// Without regularisation, a variable that nothing sees is a zero pivot, at which Clarabel panics.
func TestPanicIsAFailedSolution(t *testing.T) {
	p := pathEigenvalue(3)
	p.Q, p.A.Cols, p.A.Start = append(p.Q, 0), 2, append(p.A.Start, len(p.A.Value))
	w := prepare(t, p,
		driver.Options{Native: native{"static_regularization_enable": false, "dynamic_regularization_eps": 0.0}})
	for range 2 {
		if s := solve(t, w); s.Status != conic.Failed || s.X != nil {
			t.Errorf("got %+v", s)
		}
	}
	wantOptimum(t, p, solve(t, prepare(t, p, driver.Options{})), math.Sqrt2-2)
}

func TestConeBeyondAnyMemoryIsRefused(t *testing.T) {
	w := prepare(t, pathEigenvalue(2500), driver.Options{Native: native{"chordal_decomposition_enable": false}})
	if _, err := w.Solve(t.Context()); !errors.Is(err, driver.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}

// With steps this short, nothing but the context ends the solve.
func TestCancellingARunningSolve(t *testing.T) {
	w := prepare(t, pathEigenvalue(10), driver.Options{
		MaxIterations: math.MaxInt32, Native: native{"max_step_fraction": 1e-9, "min_terminate_step_length": 0.0},
	})
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := w.Solve(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

// Each problem asks for a point of the unit ball in a half-space that misses it.
func TestCertificatesPassTheResidualCheck(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 100 {
		n := 2 + random.IntN(8)
		p := &conic.Problem{
			B:     make([]float64, n+2),
			Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 1}, {Kind: conic.SecondOrder, Size: n + 1}},
		}
		var entries []conic.Entry
		for j := range n {
			entries = append(entries, conic.Entry{Col: j, Value: 2*random.Float64() - 1},
				conic.Entry{Row: 2 + j, Col: j, Value: -1})
			p.Q = append(p.Q, 50*random.NormFloat64())
		}
		p.A, p.B[0], p.B[1] = conic.NewSparse(n+2, n, entries), -4-20*random.Float64(), 1
		status, r := conic.NewChecker(p).Grade(solve(t, prepare(t, p, driver.Options{})))
		if status != conic.Infeasible {
			t.Fatalf("trial %d: %v, %+v", trial, status, r)
		}
	}
}

// Chordal decomposition spoils these.
func TestControlLMIs(t *testing.T) {
	for name, want := range map[string]float64{
		"iqc/tube": 0.948763, "iqc/joint1": 0.14859, "sdplib/control1": 17.78463,
	} {
		p, err := conicfile.ReadFile(testenv.Data(t, "benchmarks/"+name+".dat-s.gz"))
		must(t, err)
		wantOptimum(t, p, solve(t, prepare(t, p, driver.Options{})), want)
	}
}

// pathEigenvalue minimises −t with T − tI ⪰ 0, where T is the second difference matrix.
func pathEigenvalue(side int) *conic.Problem {
	cone := conic.Cone{Kind: conic.Semidefinite, Size: side}
	b := make([]float64, cone.Rows())
	var entries []conic.Entry
	for i := range side {
		b[conic.TriangleIndex(i, i)] = 2
		if i > 0 {
			b[conic.TriangleIndex(i-1, i)] = -math.Sqrt2
		}
		entries = append(entries, conic.Entry{Row: conic.TriangleIndex(i, i), Value: 1})
	}
	return &conic.Problem{Q: []float64{-1}, A: conic.NewSparse(len(b), 1, entries), B: b, Cones: []conic.Cone{cone}}
}

func wantOptimum(t *testing.T, p *conic.Problem, s *conic.Solution, want float64) {
	t.Helper()
	if status, r := conic.NewChecker(p).Grade(s); status != conic.Optimal {
		t.Errorf("want the optimum %v, but the check says %v: %+v", want, status, r)
	} else if got := p.Objective(s.X); math.Abs(got-want) > 1e-4*max(1, math.Abs(want)) {
		t.Errorf("the optimum is %v, want %v", got, want)
	}
}

func requireLibrary(t *testing.T) (version string) {
	t.Helper()
	version, err := clarabel.Backend{}.Probe(driver.Options{})
	testenv.Require(t, err)
	return version
}

func prepare(t *testing.T, p *conic.Problem, o driver.Options) driver.Workspace {
	t.Helper()
	requireLibrary(t)
	w, err := clarabel.Backend{}.Prepare(p, o)
	must(t, err)
	t.Cleanup(func() { must(t, w.Close()) })
	return w
}

func solve(t *testing.T, w driver.Workspace) *conic.Solution {
	t.Helper()
	s, err := w.Solve(t.Context())
	must(t, err)
	return s
}
