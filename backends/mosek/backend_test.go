package mosek

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

func TestConformance(t *testing.T) {
	if _, err := (Backend{}).Probe(driver.Options{}); err != nil {
		t.Skipf("the suite needs a licensed MOSEK: %v", err)
	}
	backendtest.Run(t, Backend{}, driver.Options{})
}

func TestWithoutALicence(t *testing.T) {
	lib := requireLibrary(t)
	if lib.licensed() == nil {
		t.Skip("MOSEK has a licence")
	}
	p := caseNamed(t, "mixed/all cones").Problem
	_, probe := Backend{}.Probe(driver.Options{})
	_, prepare := Backend{}.Prepare(p, driver.Options{})
	_, solve := (&workspace{lib: lib.library, problem: p}).Solve(t.Context())
	for _, err := range []error{probe, prepare, solve} {
		if !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), "has no licence") ||
			!strings.Contains(err.Error(), "MOSEKLM_LICENSE_FILE") {
			t.Errorf("got %v, want an ErrUnavailable that says where a licence belongs", err)
		}
	}
}

func TestRefusedLicenceIsRememberedForAWhile(t *testing.T) {
	lib, asked := &library{}, 0
	lib.getcodedesc = func(int32, []byte, []byte) int32 { return responseOK }
	lib.checkoutlicense = func(uintptr, int32) int32 { asked++; return 1008 }
	for want := 1; want <= 2; want++ {
		if first, second := lib.licensed(), lib.licensed(); first == nil || second == nil || asked != want {
			t.Errorf("asked %d times, want %d refusals", asked, want)
		}
		lib.askedAt = lib.askedAt.Add(-2 * licenceRetry)
	}
}

func TestOptionsReachTheTask(t *testing.T) {
	lib := requireLibrary(t)
	parameters, err := parametersOf(driver.Options{
		Tolerance: 1e-20, MaxIterations: 17, TimeLimit: 1500 * time.Millisecond, Threads: 3,
		Native: map[string]any{
			"MSK_DPAR_INTPNT_CO_TOL_PFEAS": 1.25e-5, "MSK_DPAR_UPPER_OBJ_CUT": int64(9),
			"MSK_SPAR_DATA_FILE_NAME":    "task",
			"MSK_IPAR_INTPNT_SOLVE_FORM": "MSK_SOLVE_DUAL", "MSK_IPAR_PRESOLVE_USE": false, "MSK_IPAR_LOG": int64(2),
		},
	})
	must(t, err)
	task, err := lib.newTask(parameters)
	must(t, err)
	defer task.close()
	for name, want := range map[string]float64{
		"MSK_DPAR_INTPNT_CO_TOL_REL_GAP": leastTolerance, "MSK_DPAR_INTPNT_TOL_DFEAS": leastTolerance,
		"MSK_DPAR_INTPNT_CO_TOL_PFEAS": 1.25e-5, "MSK_DPAR_OPTIMIZER_MAX_TIME": 1.5, "MSK_DPAR_UPPER_OBJ_CUT": 9,
	} {
		var got float64
		task.check(lib.getnadouparam(task.id, name, &got))
		if got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
	for name, want := range map[string]int32{
		"MSK_IPAR_INTPNT_MAX_ITERATIONS": 17, "MSK_IPAR_NUM_THREADS": 3, "MSK_IPAR_INTPNT_SOLVE_FORM": 2,
		"MSK_IPAR_PRESOLVE_USE": 0,
	} {
		var got int32
		task.check(lib.getnaintparam(task.id, name, &got))
		if got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
	must(t, task.err)
}

func TestBadOptionsAreRefusedWithOrWithoutALicence(t *testing.T) {
	requireLibrary(t)
	for _, o := range []driver.Options{{Tolerance: math.NaN()}, {Tolerance: 1}, {Threads: -1}, {TimeLimit: -1}} {
		if _, err := (Backend{}).Probe(o); !errors.Is(err, driver.ErrOption) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
	for name, values := range map[string][]any{
		"presolve":                     {true},
		"MSK_IPAR_NO_SUCH_THING":       {int64(1)},
		"MSK_IPAR_NUM_THREADS":         {1.5, "2", int64(-1), int64(1 << 32), nil},
		"MSK_IPAR_PRESOLVE_USE":        {"MSK_NO_SUCH_MODE", int64(77)},
		"MSK_DPAR_INTPNT_CO_TOL_PFEAS": {"0.1", true, 7.0, math.NaN()},
		"MSK_SPAR_DATA_FILE_NAME":      {int64(1), "a\x00b"},
	} {
		for _, value := range values {
			_, err := Backend{}.Prepare(&conic.Problem{}, driver.Options{Native: map[string]any{name: value}})
			if !errors.Is(err, driver.ErrOption) || !strings.Contains(err.Error(), name) {
				t.Errorf("%s = %#v: got %v", name, value, err)
			}
		}
	}
}

// countingContext counts the times that it is asked whether it has ended.
type countingContext struct {
	context.Context
	asked atomic.Int32
}

func (c *countingContext) Err() error {
	c.asked.Add(1)
	return c.Context.Err()
}

// MOSEK calls the progress callback while it reads a file, too, and that needs no licence.
func TestCallbackStopsMOSEK(t *testing.T) {
	lib := requireLibrary(t)
	task, err := lib.newTask(nil)
	must(t, err)
	defer task.close()
	putDual(task, linearProblem{Problem: caseNamed(t, "mixed/all cones").Problem})
	path := filepath.Join(t.TempDir(), "task.ptf")
	task.check(lib.writedata(task.id, path))
	inner, cancel := context.WithCancel(t.Context())
	defer cancel()
	ctx := &countingContext{Context: inner}
	var code int32
	read := func() int32 { code = lib.readdata(task.id, path); return code }
	must(t, task.interruptibly(ctx, read))
	if ctx.asked.Load() < 2 {
		t.Error("MOSEK never called back")
	}
	for range 2500 { // more than there are callbacks
		must(t, task.interruptibly(ctx, func() int32 { return responseOK }))
	}
	cancel()
	if err := task.interruptibly(ctx, read); !errors.Is(err, context.Canceled) || code == responseOK {
		t.Errorf("after cancelling, MOSEK returned %d and the error is %v", code, err)
	}
}

func TestStopWithoutASolution(t *testing.T) {
	lib := requireLibrary(t)
	for code, want := range map[int32]conic.Stop{
		100000: conic.IterationLimit, 100001: conic.TimeLimit, 100006: conic.Stalled,
	} {
		stopping := &library{api: lib.api, env: lib.env}
		stopping.optimizetrm = func(_ uintptr, termination *int32) int32 { *termination = code; return responseOK }
		solution, err := (&workspace{lib: stopping, problem: caseNamed(t, "linear/vertex").Problem}).Solve(t.Context())
		must(t, err)
		if solution.Status != conic.Failed || solution.Stop != want {
			t.Errorf("termination %d gives %v and %v", code, solution.Status, solution.Stop)
		}
	}
}

func BenchmarkProbe(b *testing.B) {
	requireLibrary(b)
	for b.Loop() {
		_, _ = Backend{}.Probe(driver.Options{})
	}
}
