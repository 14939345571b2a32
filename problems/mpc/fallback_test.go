package mpc_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// faults turn the built-in solver's answer into a bad one.
var faults = map[string]func(s conic.Solution) (*conic.Solution, error){
	"error":      func(conic.Solution) (*conic.Solution, error) { return nil, errors.New("broken") },
	"nothing":    func(conic.Solution) (*conic.Solution, error) { return nil, nil },
	"late":       func(conic.Solution) (*conic.Solution, error) { return &conic.Solution{Stop: conic.TimeLimit}, nil },
	"short":      func(s conic.Solution) (*conic.Solution, error) { s.X = s.X[:1]; return &s, nil },
	"infeasible": func(s conic.Solution) (*conic.Solution, error) { s.Status = conic.Infeasible; return &s, nil },
	"garbage":    filledWith(math.NaN()),
	"bad plan":   filledWith(50),
}

func filledWith(v float64) func(conic.Solution) (*conic.Solution, error) {
	return func(s conic.Solution) (*conic.Solution, error) {
		s.Status, s.X = conic.Optimal, slices.Repeat([]float64{v}, len(s.X))
		return &s, nil
	}
}

// faulty is the built-in solver, except that its native option "fault" strikes at the solves
// that have an x in its option "steps", which repeats.
type faulty struct{ builtin.Backend }

func (faulty) Name() string { return "faulty" }

func (faulty) Probe(driver.Options) (string, error) { return "", nil }

func (f faulty) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	inner, err := f.Backend.Prepare(p, driver.Options{})
	// A controller solves once before its first step.
	return &faultyWorkspace{
		Workspace: inner, problem: p, fault: o.Native["fault"].(string), steps: o.Native["steps"].(string), step: -2,
	}, err
}

type faultyWorkspace struct {
	driver.Workspace
	problem      *conic.Problem
	fault, steps string
	step         int
}

// solves counts the solves of the latest faulty workspace, since steps that no limit holds back need none.
var solves int

func strikes(steps string, step int) bool { return step >= 0 && steps[step%len(steps)] == 'x' }

func (w *faultyWorkspace) Solve(ctx context.Context) (*conic.Solution, error) {
	w.step++
	if w.fault == "loose" && w.step == 0 {
		loosen(w.problem, looseness)
	}
	solves = w.step + 1
	s, err := w.Workspace.Solve(ctx)
	if err != nil || !strikes(w.steps, w.step) {
		return s, err
	}
	return faults[w.fault](*s)
}

const looseness = 0.2

// loosen widens the limits in the conic problem itself, so that plans which break the true
// limits pass the residual check.
func loosen(p *conic.Problem, by float64) {
	row := 0
	for _, cone := range p.Cones {
		for range cone.Size {
			if cone.Kind == conic.NonNegative {
				p.B[row] += by
			}
			row++
		}
	}
}

// tight is the built-in solver, which first restores the limits that the fault "loose" has widened.
type tight struct{ builtin.Backend }

func (tight) Name() string { return "tight" }

// Prepare is called when the first problem is passed on.
func (b tight) Prepare(p *conic.Problem, o driver.Options) (driver.Workspace, error) {
	loosen(p, -looseness)
	return b.Backend.Prepare(p, o)
}

// absent is a solver that is not installed.
type absent struct{ builtin.Backend }

func (absent) Name() string { return "absent" }

func (absent) Prepare(*conic.Problem, driver.Options) (driver.Workspace, error) {
	return nil, driver.ErrUnavailable
}

func init() {
	err := errors.Join(backends.Register(faulty{}), backends.Register(tight{}), backends.Register(absent{}))
	if err != nil {
		panic(err)
	}
}

// withFault simulates an extreme scenario, and checks that the limits and the tubes hold.
func withFault(t *testing.T, fault, steps, chain string, seed uint64) *sim.Result {
	t.Helper()
	d := tank(t, "solver.backends="+chain, fmt.Sprintf("solver.faulty.native={fault=%q, steps=%q}", fault, steps))
	s, err := sim.Sample(d.Problem(), seed, true)
	testkit.Check(t, err)
	r, err := sim.Run(t.Context(), d, s)
	testkit.Check(t, err)
	if r.Violations > 0 || r.TubeExits > 0 {
		t.Errorf("%d violations and %d exits from a tube", r.Violations, r.TubeExits)
	}
	return r
}

func TestFaultySolverCausesFallbackAndNoViolation(t *testing.T) {
	for fault := range faults {
		for seed, steps := range []string{"x", "x.", "..xxx", "." + strings.Repeat("x", 40)} {
			t.Run(fmt.Sprint(fault, seed), func(t *testing.T) {
				r := withFault(t, fault, steps, "['faulty']", uint64(seed))
				if solves < 5 {
					t.Fatalf("only %d steps needed the solver", solves)
				}
				// The limits bind from the first step until they no longer do.
				for k, step := range r.Steps {
					fell := step.Status == mpc.Fallback
					if fell != (k < solves && strikes(steps, k)) || fell != (step.Reason != nil) ||
						fell && step.Nu != 1 {
						t.Fatalf("step %d is %s with ν = %g: %v", k, step.Status, step.Nu, step.Reason)
					}
				}
			})
		}
	}
}

func TestPlanThatFoolsTheResidualCheckIsNotApplied(t *testing.T) {
	first := withFault(t, "loose", ".", "['faulty']", 1).Steps[0]
	if first.Status != mpc.Fallback || !strings.Contains(first.Reason.Error(), "plan failed the check") {
		t.Errorf("the first step is %s: %v", first.Status, first.Reason)
	}
}

func TestPlanThatFoolsTheResidualCheckGoesToTheNextSolver(t *testing.T) {
	r := withFault(t, "loose", ".", "['faulty', 'tight']", 1)
	if r.Steps[0].Status != mpc.Optimal || r.Fallbacks > 0 {
		t.Errorf("the first step is %s (%v), and %d fell back", r.Steps[0].Status, r.Steps[0].Reason, r.Fallbacks)
	}
	loose, next := r.Usage[0], r.Usage[1]
	if loose.Passed != 1 || !strings.Contains(loose.Reason, "plan failed the check") || next.Answered != 1 {
		t.Errorf("the usage is %+v", r.Usage)
	}
}

func TestNextSolverPreventsFallback(t *testing.T) {
	r := withFault(t, "bad plan", "x.", "['absent', 'faulty', 'builtin']", 1)
	if r.Fallbacks > 0 || r.Usage[2].Answered != (solves+1)/2 {
		t.Errorf("%d steps fell back, with the usage %+v", r.Fallbacks, r.Usage)
	}
}

func TestAMissedDeadlineFallsBackAndTheNextStepRecovers(t *testing.T) {
	for _, backend := range []string{"['builtin']", "['faulty']"} {
		d := tank(t, "solver.backends="+backend, `solver.faulty.native={fault="late", steps="."}`)
		c, steps := open(t, d), record(t, d)
		late, err := c.StepBy(steps[0].Y, time.Now().Add(-time.Hour))
		testkit.Check(t, err)
		level := late.Center[1] - late.HalfWidth[1]
		if late.Status != mpc.Fallback || !errors.Is(late.Reason, mpc.ErrLate) || level < -1 {
			t.Errorf("%s: the late step gave %+v", backend, late)
		}
		next, err := c.StepBy(steps[1].Y, time.Now().Add(time.Hour))
		if err != nil || next.Status != mpc.Optimal {
			t.Errorf("%s: the next step gave %+v, %v", backend, next, err)
		}
	}
}

// The faulty backend solves the DSL's program from scratch at each step.
func TestTheStagewiseSolverChangesNothingButTheWork(t *testing.T) {
	warm := tank(t)
	cold := open(t, tank(t, "solver.backends=['faulty']", `solver.faulty.native={fault="late", steps="."}`))
	c, warmWork, coldWork := open(t, warm), 0, 0
	for k, step := range record(t, warm) {
		got, errWarm := c.Step(step.Y)
		want, errCold := cold.Step(step.Y)
		testkit.Check(t, errors.Join(errWarm, errCold))
		if want.Iterations > 0 {
			testkit.Near(t, fmt.Sprint("the cost at step ", k), got.Cost, want.Cost, 1e-5)
		}
		warmWork, coldWork = warmWork+got.Iterations, coldWork+want.Iterations
	}
	if 2*warmWork > coldWork {
		t.Errorf("%d iterations stage by stage, and %d from scratch", warmWork, coldWork)
	}
}
