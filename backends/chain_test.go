package backends_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// scripted is a backend that answers whatever its function says.
type scripted struct {
	name   string
	answer func(ctx context.Context, o driver.Options) (*conic.Solution, error)
	given  driver.Options
}

func (s scripted) Name() string                       { return s.name }
func (scripted) Probe(driver.Options) (string, error) { return "1", nil }
func (scripted) Close() error                         { return nil }

func (s scripted) Prepare(_ *conic.Problem, o driver.Options) (driver.Workspace, error) {
	s.given = o
	return s, nil
}

func (s scripted) Solve(ctx context.Context) (*conic.Solution, error) { return s.answer(ctx, s.given) }

var registered int

func register(t *testing.T, answer func(context.Context, driver.Options) (*conic.Solution, error)) string {
	t.Helper()
	registered++
	name := fmt.Sprint("scripted", registered)
	if err := backends.Register(scripted{name: name, answer: answer}); err != nil {
		t.Fatal(err)
	}
	return name
}

func answering(t *testing.T, s *conic.Solution, err error) string {
	t.Helper()
	return register(t, func(context.Context, driver.Options) (*conic.Solution, error) { return s, err })
}

// atLeastTwo is: minimise x subject to x ≥ 2. Its dual solution is 1.
func atLeastTwo() *conic.Problem {
	return &conic.Problem{
		Q: []float64{1}, A: conic.NewSparse(1, 1, []conic.Entry{{Value: -1}}), B: []float64{-2},
		Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 1}},
	}
}

func point(status conic.Status, x float64) *conic.Solution {
	return &conic.Solution{Status: status, X: []float64{x}, Z: []float64{1}}
}

func chain(t *testing.T, names ...string) *backends.Chain {
	t.Helper()
	c, err := backends.New(backends.Config{Backends: names})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestChainMovesOnAndSaysWhy(t *testing.T) {
	for reason, first := range map[string]string{
		"no licence":          answering(t, nil, fmt.Errorf("%w: no licence", driver.ErrUnavailable)),
		"no such cone":        answering(t, nil, fmt.Errorf("%w: no such cone", driver.ErrUnsupported)),
		"crashed":             answering(t, nil, errors.New("crashed")),
		"neither":             answering(t, nil, nil),
		"reported optimal":    answering(t, point(conic.Optimal, 1), nil),
		"reported infeasible": answering(t, point(conic.Infeasible, 2), nil),
		"reported unbounded":  answering(t, point(conic.Unbounded, -1), nil),
		"found inaccurate":    answering(t, point(conic.Optimal, 2.00002), nil),
		"primal +Inf":         answering(t, point(conic.Optimal, math.NaN()), nil),
		"time limit":          answering(t, &conic.Solution{Stop: conic.TimeLimit}, nil),
	} {
		t.Run(reason, func(t *testing.T) {
			c := chain(t, first, "builtin")
			s, err := c.Solve(t.Context(), atLeastTwo())
			if err != nil || s.Status != conic.Optimal || math.Abs(s.X[0]-2) > 1e-6 {
				t.Fatalf("got %+v, %v", s, err)
			}
			u := c.Usage()
			if u[0].Passed != 1 || u[0].Answered != 0 || !strings.Contains(u[0].Reason, reason) || u[1].Answered != 1 {
				t.Errorf("the record is %+v", u)
			}
		})
	}
}

func TestChainStopsAtTheFirstConfirmedAnswer(t *testing.T) {
	// The status comes from the residuals, even where the backend is too modest.
	c := chain(t, answering(t, point(conic.Failed, 2), nil), "builtin")
	s, err := c.Solve(t.Context(), atLeastTwo())
	if u := c.Usage(); err != nil || s.Status != conic.Optimal || u[0].Answered != 1 || u[1].Answered+u[1].Passed != 0 {
		t.Errorf("got %+v, %v, with the record %+v", s, err, u)
	}
}

func TestChainKeepsTheBestUnconfirmedAnswer(t *testing.T) {
	c := chain(t, answering(t, point(conic.Optimal, 3), nil), answering(t, point(conic.Optimal, 2.00002), nil),
		answering(t, point(conic.Infeasible, 0), nil))
	s, err := c.Solve(t.Context(), atLeastTwo())
	if err != nil || s.Status != conic.Inaccurate || s.X[0] != 2.00002 || c.Usage()[1].Answered != 1 {
		t.Errorf("got %+v, %v, with the record %+v", s, err, c.Usage())
	}
}

func TestChainWithoutAnyAnswerNamesEveryCause(t *testing.T) {
	c := chain(t, answering(t, nil, driver.ErrUnavailable), answering(t, nil, errors.New("crashed")))
	_, err := c.Solve(t.Context(), atLeastTwo())
	if !errors.Is(err, backends.ErrNoAnswer) || !errors.Is(err, driver.ErrUnavailable) ||
		!strings.Contains(err.Error(), "crashed") {
		t.Errorf("got %v", err)
	}
}

func TestCancellingEndsTheChain(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	first := register(t, func(ctx context.Context, _ driver.Options) (*conic.Solution, error) {
		cancel()
		return nil, ctx.Err()
	})
	c := chain(t, first, answering(t, point(conic.Optimal, 2), nil))
	if s, err := c.Solve(ctx, atLeastTwo()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestOwnOptionsOverrideTheDefaults(t *testing.T) {
	var got driver.Options
	name := register(t, func(_ context.Context, o driver.Options) (*conic.Solution, error) {
		got = o
		return point(conic.Optimal, 2), nil
	})
	c, err := backends.New(backends.Config{
		Backends: []string{name}, Options: map[string]driver.Options{name: {Tolerance: 1e-5, Path: "here"}},
		Defaults: driver.Options{Tolerance: 1e-9, MaxIterations: 7, TimeLimit: time.Hour, Threads: 3},
	})
	if err == nil {
		_, err = c.Solve(t.Context(), atLeastTwo())
	}
	want := driver.Options{Tolerance: 1e-5, MaxIterations: 7, TimeLimit: time.Hour, Threads: 3, Path: "here"}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMistakesInTheConfigurationShowAtOnce(t *testing.T) {
	for _, config := range []backends.Config{
		{Backends: []string{"biultin"}},
		{Options: map[string]driver.Options{"biultin": {}}},
		{
			Backends: []string{answering(t, nil, nil)},
			Options:  map[string]driver.Options{"builtin": {Native: map[string]any{"typo": true}}},
		},
	} {
		if _, err := backends.New(config); !errors.Is(err, driver.ErrOption) {
			t.Errorf("%+v gave %v", config, err)
		}
	}
	if err := backends.Register(scripted{name: "builtin"}); err == nil {
		t.Error("a second backend took the name builtin")
	}
}
