package sdpa

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

func solveOnce(ctx context.Context, b driver.Backend, p *conic.Problem, o driver.Options) (*conic.Solution, error) {
	w, err := b.Prepare(p, o)
	if err != nil {
		return nil, err
	}
	solution, err := w.Solve(ctx)
	return solution, errors.Join(err, w.Close())
}

func withEachInstalled(t *testing.T, test func(*testing.T, driver.Backend)) {
	for _, b := range []driver.Backend{CSDP{}, SDPA{}} {
		t.Run(b.Name(), func(t *testing.T) {
			_, err := b.Probe(driver.Options{})
			testenv.Require(t, err)
			test(t, b)
		})
	}
}

// nearest returns the problem of minimising ½‖x − target‖² over x ≤ 0.
func nearest(target ...float64) *conic.Problem {
	n := len(target)
	p := &conic.Problem{B: make([]float64, n), Cones: []conic.Cone{{Kind: conic.NonNegative, Size: n}}}
	var identity []conic.Entry
	for j, c := range target {
		identity = append(identity, conic.Entry{Row: j, Col: j, Value: 1})
		p.Q, p.Offset = append(p.Q, -c), p.Offset+c*c/2
	}
	p.P, p.A = conic.NewSparse(n, n, identity), conic.NewSparse(n, n, identity)
	return p
}

func wantAnswer(t *testing.T, b driver.Backend, p *conic.Problem, want conic.Status, objective float64) {
	t.Helper()
	solution, err := solveOnce(t.Context(), b, p, driver.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	if status, r := conic.NewChecker(p).Grade(solution); status != want {
		t.Errorf("%v (%+v), want %v %g", status, r, want, objective)
	} else if want == conic.Optimal && math.Abs(p.Objective(solution.X)-objective) > 1e-5*max(1, math.Abs(objective)) {
		t.Errorf("the objective is %g, want %g", p.Objective(solution.X), objective)
	}
}

func TestQuadraticsOfManySizes(t *testing.T) {
	withEachInstalled(t, func(t *testing.T, b driver.Backend) {
		for _, size := range []float64{1e-3, 1, 30, 1e3} {
			wantAnswer(t, b, nearest(2*size, -size, 0, -3*size), conic.Optimal, 2*size*size)
		}
	})
}

func TestPublishedProblems(t *testing.T) {
	withEachInstalled(t, func(t *testing.T, b driver.Backend) {
		for _, c := range []struct {
			name      string
			status    conic.Status
			objective float64
		}{
			{"control1", conic.Optimal, 17.78463}, {"theta1", conic.Optimal, 23}, {"truss1", conic.Optimal, -8.999996},
			{"infp1", conic.Infeasible, 0}, {"infd1", conic.Unbounded, 0},
		} {
			p, err := conicfile.ReadFile(testenv.Data(t, "benchmarks/sdplib/"+c.name+".dat-s.gz"))
			if err != nil {
				t.Fatal(err)
			}
			wantAnswer(t, b, p, c.status, c.objective)
		}
	})
}

func TestOptionsReachTheProgram(t *testing.T) {
	withEachInstalled(t, func(t *testing.T, b driver.Backend) {
		p := nearest(-1, -2)
		p.P = conic.Sparse{}
		p.Q, p.B = []float64{-1, -2}, []float64{1, 1}
		iterations := func(o driver.Options) int {
			solution, err := solveOnce(t.Context(), b, p, o)
			if err != nil {
				t.Fatal(err)
			}
			return solution.Iterations
		}
		if loose, usual := iterations(driver.Options{Tolerance: 1e-2}), iterations(driver.Options{}); loose >= usual {
			t.Errorf("a loose tolerance takes %d iterations, and the usual one %d", loose, usual)
		}
		key := map[string]string{"csdp": "maxiter", "sdpa": "maxIteration"}[b.Name()]
		got := iterations(driver.Options{MaxIterations: 50, Native: map[string]any{key: int64(2)}})
		if got < 1 || got > 3 {
			t.Errorf("%s = 2 gives %d iterations", key, got)
		}
	})
}

func TestBadOptionsAreRefusedWithoutTheProgram(t *testing.T) {
	for want, o := range map[string]driver.Options{
		`no option "maxIteration"; it has axtol`: {Native: map[string]any{"maxIteration": int64(1)}},
		"maxiter is 1.5; use a positive whole":   {Native: map[string]any{"maxiter": 1.5}},
		`axtol is "small"; use a positive`:       {Native: map[string]any{"axtol": "small"}},
		"affine is 2; use 0 or 1":                {Native: map[string]any{"affine": int64(2)}},
		"no limit may be negative":               {Threads: -1},
	} {
		o.Path = filepath.Join(t.TempDir(), "absent")
		if _, err := (CSDP{}).Probe(o); !errors.Is(err, driver.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMissingProgramSaysHowToGetIt(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for want, b := range map[string]driver.Backend{"apt install coinor-csdp": CSDP{}, "apt install sdpa": SDPA{}} {
		_, probeErr := b.Probe(driver.Options{})
		_, prepareErr := b.Prepare(nearest(1), driver.Options{Path: t.TempDir()})
		for _, err := range []error{probeErr, prepareErr} {
			if !errors.Is(err, driver.ErrUnavailable) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}
