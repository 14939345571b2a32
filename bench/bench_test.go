package bench

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestAnswersAreComparedWithTheOptima(t *testing.T) {
	dir := folder(t, "a.dat-s", product(1), "b.dat-s", product(2), "c.dat-s", contradiction, "d.dat-s",
		contradiction, "e.dat-s", product(3),
		"optima.csv",
		optimaHeader+"a.dat-s,optimal,2,1e-6\nb.dat-s,optimal,5,0.1\nc.dat-s,infeasible,,\nd.dat-s,optimal,0,\n")
	records := run(t, dir, using("builtin")).doc.Records
	for k, want := range []outcome{solved, wrong, solved, wrong, solved} {
		if r := records[k]; r.Outcome != want || r.Repeats != 3 || (r.Reference == knownOptimum) != (k < 4) {
			t.Errorf("want %s: %+v", want, r)
		}
	}
	if got := float64(records[1].Error); math.Abs(got-0.2) > 1e-6 {
		t.Errorf("4 against 5 has the error %g", got)
	}
	alone := run(t, filepath.Join(dir, "b.dat-s"), using("builtin")).doc.Records
	if len(alone) != 1 || alone[0].Outcome != wrong {
		t.Errorf("one file gives %+v", alone)
	}
}

func TestFaultsCostOneResultEach(t *testing.T) {
	t.Parallel()
	want := map[string]outcome{
		"builtin": solved, "chatty": solved, "liar": wrong, "quitter": failed, "sleeper": timeout, "crasher": crashed,
		"picky": unsupported, "glutton": memory,
	}
	names := "sleeper crasher liar quitter picky builtin chatty"
	if runtime.GOOS == "linux" {
		names += " glutton"
	}
	o := using(names)
	o.TimeLimit, o.MemoryLimit, o.Repeats = 2, 0.5, 1
	d := run(t, folder(t, "a.dat-s", product(1)), o).doc
	for i, r := range d.Records {
		if r.Outcome != want[r.Backend] {
			t.Errorf("want %s: %+v", want[r.Backend], r)
		}
		if charged := math.Abs(float64(d.Summary[i].Mean)-o.TimeLimit) < 1e-12; charged == (r.Outcome == solved) {
			t.Errorf("%s is %s, with the mean %g", r.Backend, r.Outcome, d.Summary[i].Mean)
		}
		if (r.Reference == "builtin") == (r.Backend == "builtin") {
			t.Errorf("%s is compared with %s", r.Backend, r.Reference)
		}
	}
}

func TestOnlyTheCollectorsFaultMeansNoMemory(t *testing.T) {
	const fault = "SIGSEGV: segmentation violation\nPC=0x1 m=0 sigcode=1 addr=0x0\n\ngoroutine 0 [idle]:\n"
	for frame, want := range map[string]bool{
		"runtime.(*spanQueue).tryDrain(0x1)": true, "runtime.cgocall(0x1)": false,
	} {
		if got := outOfMemory.MatchString(fault + frame); got != want {
			t.Errorf("a fault in %s: got %v", frame, got)
		}
	}
}

func TestCancellingStopsAStuckSolver(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err := Run(ctx, folder(t, "a.dat-s", product(1)), using("sleeper"))
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestChoosingBackends(t *testing.T) {
	dir := folder(t, "a.dat-s", contradiction, "s.toml",
		"[[file]]\npath = 'a.dat-s'\n[solver]\ntolerance = 1e-7\nbuiltin.native.linear_algebra = 'qr'\n")
	suite := filepath.Join(dir, "s.toml")
	if _, err := Run(t.Context(), suite, using("builtin unlicensed")); !errors.Is(err, backends.ErrNoAnswer) {
		t.Errorf("a chosen backend without a licence gives %v", err)
	}
	o := using("builtin")
	o.Overrides = append(o.Overrides, "solver.builtin.native.nonsense=1")
	if _, err := Run(t.Context(), suite, o); !errors.Is(err, driver.ErrOption) {
		t.Errorf("a bad option gives %v", err)
	}
	o.Overrides = []string{"solver.builtin.max_iterations=90"}
	d := run(t, suite, o).doc
	if !slices.ContainsFunc(d.Skipped, func(s skip) bool { return s.Name == "unlicensed" }) ||
		len(d.Solvers)+len(d.Skipped) != len(backends.Names()) {
		t.Errorf("ran %v and skipped %v", d.Solvers, d.Skipped)
	}
	if got := d.Solvers[0].Options; got != "tolerance=1e-07 max_iterations=90 linear_algebra=qr" {
		t.Errorf("the options are %s", got)
	}
}

func TestBadSuites(t *testing.T) {
	const file = "[[file]]\npath = 'a.dat-s'\n"
	for _, c := range []struct{ suite, optima, want string }{
		{"", "", "no problems"},
		{"repeat = 2\n" + file, "", "unknown key repeat"},
		{file + "optimum = 1", "", "unknown key file.optimum"},
		{"repeats = 0\n" + file, "", "repeats is 0"},
		{"time_limit = nan\n" + file, "", "time_limit is NaN"},
		{"threads = 'two'", "", "line 1"},
		{file + file, "", "two sources"},
		{file + "status = 'optimal'", "", "give an objective"},
		{file + "[solver]\ntolerence = 1e-3", "", "tolerence"},
		{file + "[solver.builtin]\nthreads = 2", "", "the same for all"},
		{"[[file]]\npath = 'bad.cbf'", "", "bad.cbf:1"},
		{"[[folder]]\npath = '.'\nmatch = ['[']", "", "pattern"},
		{"[[folder]]\npath = '.'", "file,status\n", "optima.csv:1"},
		{"[[folder]]\npath = '.'", optimaHeader + "a.dat-s,optimal,two,\n", `optima.csv:2: "two"`},
		{"[[folder]]\npath = '.'", optimaHeader + "z.dat-s,optimal,2,\n", "no file"},
		{"[[design]]", "", "design 1: give either"},
		{"[[mpc]]\nexample = 'mass-spring'\nhorizons = [-1]", "", "horizon"},
		{"[[chain]]\nmasses = [1]", "", "from 2 to 100"},
	} {
		dir := folder(t, "a.dat-s", product(1), "bad.cbf", "what\n", "s.toml", c.suite, "optima.csv", c.optima)
		_, err := Run(t.Context(), filepath.Join(dir, "s.toml"), using("builtin"))
		wantError(t, err, c.want)
	}
}

func TestBuiltinSuitesLoad(t *testing.T) {
	for name, want := range map[string]int{"design": 2, "mpc": 4, "chain": 3} {
		if s, err := loadSuite(name, Options{}); err != nil || len(s.sources) != want || s.chosen {
			t.Errorf("%s: %+v, %v", name, s, err)
		}
	}
}

func TestDesignedProblems(t *testing.T) {
	t.Parallel()
	dir := folder(t, "s.toml", "repeats = 2\n[[chain]]\nmasses = [2]\nstages = ['tube1-*', 'plan']\nsteps = 3\n"+
		"set = ['design.estimator=false']")
	records := run(t, filepath.Join(dir, "s.toml"), using("builtin liar")).doc.Records
	if len(records) != 6 {
		t.Fatalf("got %+v", records)
	}
	for k, prefix := range []string{"chain-2/tube1-x1-", "chain-2/plan-", "chain-2/steps"} {
		r := records[2*k]
		if !strings.HasPrefix(r.Problem, prefix) || r.Outcome != solved || r.Repeats != 2 || r.Slowest < r.Seconds {
			t.Errorf("want %s solved: %+v", prefix, r)
		}
	}
	if r := records[5]; r.Steps != 3 || r.Outcome != wrong || !strings.HasPrefix(r.Detail, "step 0") {
		t.Errorf("the liar's steps: %+v", r)
	}
}

// Each step must be solved with its own numbers, and compared with the reference's same step.
func TestStepsAreSolvedInTurn(t *testing.T) {
	var steps []*conic.Problem
	for _, least := range []float64{3, 5, 8} {
		steps = append(steps, &conic.Problem{
			Q: []float64{least}, Offset: 1, A: conic.NewSparse(1, 1, []conic.Entry{{Value: -least}}),
			B:     []float64{-least * least},
			Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 1}},
		})
	}
	r := runner{suite: &suite{settings: defaultSettings}, worker: using("").Worker, dir: t.TempDir()}
	file, err := store(r.dir, steps)
	if err != nil {
		t.Fatal(err)
	}
	in := instance{file: file, steps: len(steps)}
	first, err := r.try(t.Context(), "builtin", in)
	if err != nil || len(first.samples) != 9 {
		t.Fatal(first, err)
	}
	for k, s := range first.samples {
		if want := []float64{10, 26, 65}[k%3]; math.Abs(float64(s.Objective)-want) > 1e-5 {
			t.Errorf("solve %d gives %g, want %g", k, s.Objective, want)
		}
	}
	second := first
	second.backend, second.samples = "other", slices.Clone(first.samples)
	second.samples[4].Objective = 27
	got := grade(in, []trial{first, second}, 1e-4)
	if got[0].Outcome != solved || got[1].Outcome != wrong || !strings.HasPrefix(got[1].Detail, "step 1") {
		t.Errorf("got %+v", got)
	}
}

func TestChainFollowsNewton(t *testing.T) {
	const masses = 10
	text, err := Chain(masses)
	if err != nil {
		t.Fatal(err)
	}
	p, err := spec.Parse("chain", text)
	if err != nil {
		t.Fatal(err)
	}
	if n := p.Plant.Sizes(); n.X != 20 || n.U != 2 || len(p.Constraints) != 6 {
		t.Fatalf("%+v with %d constraints", n, len(p.Constraints))
	}
	// The slowest mode is a half sine between the walls.
	const angle = math.Pi / (masses + 1)
	x, rate := make([]float64, 2*masses), make([]float64, 2*masses)
	for i := range masses {
		x[i] = math.Sin(float64(i+1) * angle)
	}
	p.Plant.A.AddMulVec(rate, x)
	for i := range masses {
		if want := -(2 - 2*math.Cos(angle)) * x[i]; math.Abs(rate[masses+i]-want) > 1e-14 {
			t.Errorf("mass %d accelerates by %g, want %g", i+1, rate[masses+i], want)
		}
	}
}
