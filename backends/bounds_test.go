package backends_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/lang"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// picky is the built-in solver, except that it refuses the constants that MOSEK refuses as costs.
type picky struct{ builtin.Backend }

type pickyWorkspace struct {
	driver.Workspace
	problem *conic.Problem
}

func (picky) Name() string { return "picky" }

func (b picky) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	w, err := b.Backend.Prepare(p, o)
	return pickyWorkspace{w, p}, err
}

func (w pickyWorkspace) Solve(ctx context.Context) (*conic.Solution, error) {
	if slices.Max(w.problem.B) >= 1e17 {
		return nil, fmt.Errorf("the constants %v are too large", w.problem.B)
	}
	return w.Workspace.Solve(ctx)
}

func init() {
	if err := backends.Register(picky{}); err != nil {
		panic(err)
	}
}

// withEachBackend runs a test on every shipped backend that is available, and on picky.
func withEachBackend(t *testing.T, test func(*testing.T, *backends.Chain)) {
	for _, name := range []string{"builtin", "clarabel", "csdp", "sdpa", "picky"} {
		t.Run(name, func(t *testing.T) {
			backend, err := backends.Lookup(name)
			if err == nil {
				_, err = backend.Probe(driver.Options{})
			}
			testenv.Require(t, err)
			test(t, chain(t, name))
		})
	}
}

// limited is atLeastTwo, with one more cone that holds b − ax.
func limited(cone conic.Cone, a, b []float64) *conic.Problem {
	p, entries := atLeastTwo(), []conic.Entry{{Value: -1}}
	for i, value := range a {
		entries = append(entries, conic.Entry{Row: 1 + i, Value: value})
	}
	p.A, p.B, p.Cones = conic.NewSparse(1+len(a), 1, entries), append(p.B, b...), append(p.Cones, cone)
	return p
}

// atMost is atLeastTwo with ax ≤ b.
func atMost(a, b float64) *conic.Problem {
	return limited(conic.Cone{Kind: conic.NonNegative, Size: 1}, []float64{a}, []float64{b})
}

// inMatrix is atLeastTwo with [bound − x, −x; −x, x − 3] semidefinite, stated with factors too.
func inMatrix(bound float64) *conic.Problem {
	factors := &conic.Factors{Inner: 2, Outer: []float64{1, 0, 0, 1}, Middle: conic.NewSparse(3, 1,
		[]conic.Entry{{Value: 1}, {Row: 1, Value: math.Sqrt2}, {Row: 2, Value: -1}})}
	return limited(conic.Cone{Kind: conic.Semidefinite, Size: 2, Factors: factors},
		[]float64{1, math.Sqrt2, -1}, []float64{bound, 0, -3})
}

func TestHugeBoundsMeanNone(t *testing.T) {
	withEachBackend(t, func(t *testing.T, c *backends.Chain) {
		for _, bound := range []float64{1e17, 1e30, math.MaxFloat64} {
			norm := limited(conic.Cone{Kind: conic.SecondOrder, Size: 2}, []float64{0, 1}, []float64{bound, 5})
			for p, want := range map[*conic.Problem]float64{atMost(1, bound): 2, norm: 2, inMatrix(bound): 3} {
				before := p.Clone()
				s, err := c.Solve(t.Context(), p)
				if err != nil || s.Status != conic.Optimal || math.Abs(s.X[0]-want) > 1e-5 {
					t.Errorf("%v cone, bound %g: got %+v, %v", p.Cones[1].Kind, bound, s, err)
				}
				if !reflect.DeepEqual(p.Clone(), before) {
					t.Error("the caller's problem has changed")
				}
			}
		}
	})
}

func TestASlackBoundInAnLMIFile(t *testing.T) {
	source, err := os.ReadFile(testenv.Data(t, "cases/lmi-habits/slack-bound.lmi"))
	if err != nil {
		t.Fatal(err)
	}
	script, err := lang.Parse("slack-bound.lmi", source)
	if err != nil {
		t.Fatal(err)
	}
	withEachBackend(t, func(t *testing.T, c *backends.Chain) {
		for _, bound := range []float64{1e6, 1e8, 1e17, 1e30} {
			s, err := script.Solve(t.Context(), c, map[string]matrix.Dense{"bound": matrix.Column(bound)})
			if err != nil || s.Status != conic.Optimal || math.Abs(s.Objective-2) > 1e-5 {
				t.Errorf("bound %g: got %+v, %v", bound, s, err)
			}
		}
	})
}

func TestInfeasibilityShowsBesideAHugeBound(t *testing.T) {
	withEachBackend(t, func(t *testing.T, c *backends.Chain) {
		p := limited(conic.Cone{Kind: conic.NonNegative, Size: 2}, []float64{1, 1}, []float64{1, 1e20})
		s, err := c.Solve(t.Context(), p)
		if err != nil || s.Status != conic.Infeasible {
			t.Errorf("got %+v, %v", s, err)
		}
	})
}

func TestABrokenHugeBoundIsNeverOptimal(t *testing.T) {
	withEachBackend(t, func(t *testing.T, c *backends.Chain) {
		s, err := c.Solve(t.Context(), atMost(1e17, 1e17))
		if err == nil && s.Status != conic.Infeasible && s.Status != conic.Failed {
			t.Errorf("2 ≤ x ≤ 1 gives %+v", s)
		}
	})
}

func TestAHugeBoundThatBindsIsKept(t *testing.T) {
	p := atMost(1e17, 5e17)
	p.Q[0] = -1
	s, err := chain(t, "builtin").Solve(t.Context(), p)
	if err != nil || s.Status != conic.Optimal || math.Abs(s.X[0]-5) > 1e-5 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestAHugeBoundHidesNoViolationInItsMatrix(t *testing.T) {
	wrong := &conic.Solution{Status: conic.Optimal, X: []float64{2}, Z: []float64{1, 0, 0, 0}}
	s, err := chain(t, answering(t, wrong, nil)).Solve(t.Context(), inMatrix(1e20))
	if err != nil || s.Status != conic.Failed {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestBoundsComeAndGoWithoutAllocation(t *testing.T) {
	p := limited(conic.Cone{Kind: conic.NonNegative, Size: 2}, []float64{1, 1}, []float64{1e20, 9})
	p.Q[0] = -1
	session, err := chain(t, "picky").Open(p)
	if err != nil {
		t.Fatal(err)
	}
	allocations := testing.AllocsPerRun(3, func() {
		for _, b := range [][2]float64{{1e20, 9}, {4, 1e17}, {7, 6}, {3, 1e30}} {
			copy(p.B[1:], b[:])
			s, err := session.Solve(t.Context())
			if err != nil || s.Status != conic.Optimal || math.Abs(s.X[0]-min(b[0], b[1])) > 1e-5 {
				t.Fatalf("bounds %g and %g: got %+v, %v", b[0], b[1], s, err)
			}
		}
	})
	err = session.Close()
	if allocations > 0 || err != nil {
		t.Errorf("%g allocations, %v", allocations, err)
	}
}
