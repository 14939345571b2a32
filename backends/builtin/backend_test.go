package builtin_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func smallLMI() *conic.Problem { return randomPlant(rand.New(rand.NewPCG(1, 1)), 4).boundedReal(1) }

func TestBadOptionsAreRefused(t *testing.T) {
	for _, o := range []driver.Options{
		{Native: map[string]any{"max_iter": int64(3)}},
		{Native: map[string]any{"verbose": "yes"}},
		{Native: map[string]any{"linear_algebra": true}},
		algebra("lu"), algebra("sparse"),
		{Tolerance: math.NaN()}, {MaxIterations: -1},
	} {
		if _, err := (builtin.Backend{}).Prepare(smallLMI(), o); !errors.Is(err, driver.ErrOption) {
			t.Errorf("%+v: the error is %v", o, err)
		}
	}
	if _, err := (builtin.Backend{}).Probe(algebra("lu")); !errors.Is(err, driver.ErrOption) {
		t.Errorf("Probe's error is %v", err)
	}
}

func TestLimits(t *testing.T) {
	p := smallLMI()
	full := solve(t, p, driver.Options{}).Iterations
	sol := solve(t, p, driver.Options{MaxIterations: 2})
	if sol.Status != conic.Failed || sol.Stop != conic.IterationLimit || sol.Iterations != 2 {
		t.Errorf("with two iterations: %v, %v after %d", sol.Status, sol.Stop, sol.Iterations)
	}
	if sol := solve(t, p, driver.Options{MaxIterations: full - 1}); sol.Status == conic.Failed ||
		sol.Stop != conic.IterationLimit {
		t.Errorf("one iteration short: %v, %v", sol.Status, sol.Stop)
	}
	if sol := solve(t, p, driver.Options{Tolerance: 1e-3}); sol.Stop != conic.Converged || sol.Iterations >= full {
		t.Errorf("with a loose tolerance: %v after %d of %d iterations", sol.Stop, sol.Iterations, full)
	}
	if sol := solve(t, p, driver.Options{Tolerance: 1e-30}); sol.Status != conic.Optimal || sol.Stop != conic.Stalled {
		t.Errorf("with an impossible tolerance: %v, %v", sol.Status, sol.Stop)
	}
	// The problem is large enough to outlast a tick of any clock.
	if sol := solve(t, newTubeMPC(4, 2000).Problem,
		driver.Options{TimeLimit: time.Nanosecond}); sol.Stop != conic.TimeLimit {
		t.Errorf("with no time: %v", sol.Stop)
	}
}

// expiring is a context that ends once it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellingLeavesTheWorkspaceUsable(t *testing.T) {
	for _, p := range []*conic.Problem{smallLMI(), newTubeMPC(4, 5).Problem} {
		w := prepare(t, p, driver.Options{})
		want := slices.Clone(resolve(t, w, p).X)
		for left := range 4 {
			if _, err := w.Solve(&expiring{t.Context(), left}); !errors.Is(err, context.Canceled) {
				t.Errorf("the error is %v", err)
			}
			if got := resolve(t, w, p).X; !slices.Equal(got, want) {
				t.Error("the solution depends on the solves before it")
			}
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	p := randomPlant(rand.New(rand.NewPCG(1, 1)), 30).boundedReal(1)
	one, three := solve(t, p, driver.Options{Threads: 1}), solve(t, p, driver.Options{Threads: 3})
	if !slices.Equal(one.X, three.X) {
		t.Error("the solutions differ")
	}
}

// With 5050 variables, this would take minutes if it were not solved as its dual.
func TestPrimalForm(t *testing.T) {
	const side = 100
	c := mat.NewSymDense(side, normals(rand.New(rand.NewPCG(2, 2)), side*side))
	var eigen mat.EigenSym
	eigen.Factorize(c, false)
	least := eigen.Values(nil)[0]

	// Minimise ⟨C, X⟩ + price·t for X ⪰ I and t ≤ 1 with tr X = trace + t, and a free copy of t.
	for _, want := range []struct {
		trace, price, sign float64
		status             conic.Status
	}{{side + 2, 0, 1, conic.Optimal}, {side - 2, 0, 1, conic.Infeasible}, {side, 1, -1, conic.Unbounded}} {
		var b builder
		b.variables(side * (side + 1) / 2)
		copy(b.p.Q, pack(c))
		entries, trace := make([]affine, len(b.p.Q)), terms{}
		for k := range entries {
			entries[k] = variable(k)
		}
		for i := range side {
			entries[conic.TriangleIndex(i, i)].constant, trace[conic.TriangleIndex(i, i)] = -1, 1
		}
		extra, free := b.variables(1), b.variables(1)
		b.p.Q[free], trace[extra] = want.price, -want.sign
		b.constrain(conic.Zero, affine{-want.trace, trace}, affine{0, terms{extra: 1, free: -1}})
		b.constrain(conic.Semidefinite, entries...)
		b.constrain(conic.NonNegative, affine{1, terms{extra: -1}}, affine{7, terms{extra: -2, 0: 1}})
		p := b.problem()
		sol := solve(t, p, driver.Options{})
		if sol.Status != want.status {
			t.Errorf("%+v: %v", want, sol.Status)
		}
		got, best := p.Objective(sol.X), mat.Trace(c)+3*least
		if sol.Status == conic.Optimal && math.Abs(got-best) > 1e-6 {
			t.Errorf("objective %.9g, want %.9g", got, best)
		}
	}
}
