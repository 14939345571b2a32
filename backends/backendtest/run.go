// Package backendtest is the conformance suite that every solver backend passes.
package backendtest

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// How far an answer may be from the known one. Where a cone is curved, an error of ε in the
// objective leaves the point free by about √ε.
const (
	objectiveTolerance = 1e-6
	pointTolerance     = 2e-3
)

// Run tests a backend on every case, and on the rest of the contract in package driver: solving
// again after numbers change, concurrent workspaces, limits, cancellation and unknown options.
// If the solver is not available, it skips as testenv.Require does.
func Run(t *testing.T, b driver.Backend, o driver.Options) {
	t.Helper()
	_, err := b.Probe(o)
	testenv.Require(t, err)
	s := suite{b, o}
	for k, c := range Cases() {
		t.Run(c.Name, func(t *testing.T) {
			s.solve(t, s.prepare(t, c.Problem), c)
			if !reflect.DeepEqual(c.Problem, Cases()[k].Problem) {
				t.Error("the backend changed the problem")
			}
		})
	}
	t.Run("numbers change between solves", s.resolve)
	t.Run("guesses", s.hints)
	t.Run("concurrent workspaces", s.concurrent)
	t.Run("iteration limit", s.iterationLimit)
	t.Run("cancellation", s.cancellation)
	t.Run("unknown option", s.unknownOption)
}

type suite struct {
	backend driver.Backend
	options driver.Options
}

func (s suite) prepare(t *testing.T, p *conic.Problem) driver.Workspace {
	t.Helper()
	w, err := s.backend.Prepare(p, s.options)
	if err != nil {
		t.Fatalf("Prepare: %v", err)
	}
	t.Cleanup(func() {
		if err := w.Close(); err != nil {
			t.Errorf("Close: %v", err)
		}
	})
	return w
}

// solve checks one answer. It may be called from any goroutine.
func (s suite) solve(t *testing.T, w driver.Workspace, c Case) {
	t.Helper()
	solution, err := w.Solve(t.Context())
	if err != nil {
		t.Errorf("%s: Solve: %v", c.Name, err)
		return
	}
	graded, residuals := conic.NewChecker(c.Problem).Grade(solution)
	if solution.Status != c.Status || graded != c.Status {
		t.Errorf("%s: want %v, but the backend says %v and the residual check %v (%+v)",
			c.Name, c.Status, solution.Status, graded, residuals)
		return
	}
	if c.Status != conic.Optimal {
		return
	}
	near := func(what string, got, want []float64, tolerance float64) {
		for k := range want {
			if !(math.Abs(got[k]-want[k]) <= tolerance*max(1, math.Abs(want[k]))) {
				t.Errorf("%s: %s is %v, want %v", c.Name, what, got, want)
				return
			}
		}
	}
	near("the objective", []float64{c.Problem.Objective(solution.X)}, []float64{c.Objective}, objectiveTolerance)
	near("x", solution.X, c.X, pointTolerance)
	near("z", solution.Z, c.Z, pointTolerance)
}

// resolve rewrites A, b, q and P in place, through stored zeros and an infeasible instance.
func (s suite) resolve(t *testing.T) {
	m := model.New()
	x, y := m.Scalar("x"), m.Scalar("y")
	slope, floor, weight := m.Parameter("slope", 1, 1), m.Parameter("floor", 1, 1), m.Parameter("weight", 1, 1)
	m.Require("floor", model.GreaterEqual(model.Mul(slope, x), floor))
	m.Require("ball", model.SecondOrder(number(10), model.VStack(x, y)))
	m.Require("lmi", model.Semidefinite(model.BlockDiag(y.Sub(x), matrix.Identity(2))))
	m.Minimize(model.Times(weight, model.SumSquares(x.Sub(number(1)))).Add(y).Sub(x))
	program := compile(m)
	w := s.prepare(t, program.Problem())
	for _, step := range []struct {
		slope, floor, weight float64
		Case
	}{
		{0, -1, 1, Case{Name: "idle row", Status: conic.Optimal, X: []float64{1, 1}}},
		{2, 6, 3, Case{Name: "active row", Status: conic.Optimal, Objective: 12, X: []float64{3, 3}}},
		{1, 20, 1, Case{Name: "out of the ball", Status: conic.Infeasible}},
		{-1, 1, 0.5, Case{Name: "other side", Status: conic.Optimal, Objective: 2, X: []float64{-1, -1}}},
	} {
		err := errors.Join(slope.Set(step.slope), floor.Set(step.floor), weight.Set(step.weight), program.Update())
		if err != nil {
			t.Fatal(err)
		}
		step.Problem = program.Problem()
		s.solve(t, w, step.Case)
	}
}

func (s suite) concurrent(t *testing.T) {
	var group sync.WaitGroup
	for _, c := range Cases() {
		w := s.prepare(t, c.Problem)
		group.Go(func() { s.solve(t, w, c) })
	}
	group.Wait()
}

// slow returns a problem that no solver finishes in one iteration.
func slow() *conic.Problem {
	m := model.New()
	leastEigenvalue(secondDifference(12))(m)
	return compile(m).Problem()
}

func (s suite) iterationLimit(t *testing.T) {
	s.options.MaxIterations = 1
	solution, err := s.prepare(t, slow()).Solve(t.Context())
	if err != nil {
		t.Fatalf("reaching a limit is no error, but got %v", err)
	}
	if solution.Status == conic.Optimal || solution.Stop != conic.IterationLimit {
		t.Errorf("after one iteration the status is %v and the stop %v", solution.Status, solution.Stop)
	}
}

func (s suite) cancellation(t *testing.T) {
	c := Case{Name: "after cancelling", Problem: slow(), Status: conic.Optimal, Objective: 2 - 2*math.Cos(math.Pi/13)}
	w := s.prepare(t, c.Problem)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := w.Solve(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("Solve with a cancelled context returned %v", err)
	}
	s.solve(t, w, c)
}

func (s suite) unknownOption(t *testing.T) {
	s.options.Native = map[string]any{"no_such_option": int64(1)}
	if _, err := s.backend.Probe(s.options); !errors.Is(err, driver.ErrOption) {
		t.Errorf("Probe returned %v, want an ErrOption", err)
	}
	w, err := s.backend.Prepare(slow(), s.options)
	if err == nil {
		err = w.Close()
	}
	if !errors.Is(err, driver.ErrOption) {
		t.Errorf("Prepare returned %v, want an ErrOption", err)
	}
}

// hints gives every case its solution, with more and more noise, as a guess. None may change the answer.
func (s suite) hints(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range Cases() {
		w, ok := s.prepare(t, c.Problem).(driver.HintedWorkspace)
		if !ok {
			return
		}
		first, err := w.Solve(t.Context())
		if err != nil {
			t.Fatalf("%s: %v", c.Name, err)
		}
		x, z := slices.Clone(first.X), slices.Clone(first.Z)
		for _, noise := range []float64{0, 1e-3, 1, 1e3, math.NaN()} {
			guess := &conic.Solution{X: make([]float64, len(c.Problem.Q)), Z: make([]float64, len(c.Problem.B))}
			copy(guess.X, x)
			copy(guess.Z, z)
			for _, v := range [][]float64{guess.X, guess.Z} {
				for k := range v {
					v[k] += noise * rng.NormFloat64()
				}
			}
			s.solve(t, hinted{w, driver.Hint{Guess: guess}}, c)
		}
	}
}

// hinted is a workspace that always solves with the same hint.
type hinted struct {
	driver.HintedWorkspace
	hint driver.Hint
}

func (h hinted) Solve(ctx context.Context) (*conic.Solution, error) { return h.SolveWith(ctx, h.hint) }
