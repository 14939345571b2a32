package reduce

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// demanding is the built-in solver, but accepts only the reduced form.
func demanding(t *testing.T) Solver {
	return func(ctx context.Context, p *conic.Problem) (*conic.Solution, error) {
		if err := p.Validate(); err != nil {
			return nil, err
		}
		a := mat.NewDense(len(p.B), len(p.Q), nil)
		for i, row := range rowsOf(&p.A) {
			for _, e := range row {
				a.Set(i, e.index, e.value)
			}
		}
		if hasKind(p, conic.Zero) || len(p.B) < len(p.Q) || mat.Cond(a, 2) > 1e8 {
			t.Errorf("the %d×%d problem has equalities or dependent columns", len(p.B), len(p.Q))
		}
		w, err := builtin.Backend{}.Prepare(p, driver.Options{})
		if err != nil {
			return nil, err
		}
		solution, err := w.Solve(ctx)
		return solution, errors.Join(err, w.Close())
	}
}

func check(t *testing.T, c backendtest.Case) {
	t.Helper()
	solution, err := Solve(t.Context(), c.Problem, demanding(t))
	if err != nil {
		t.Fatalf("%s: %v", c.Name, err)
	}
	if status, r := conic.NewChecker(c.Problem).Grade(solution); status != c.Status {
		t.Errorf("%s: %v (%+v), want %v", c.Name, status, r, c.Status)
	} else if status == conic.Optimal &&
		math.Abs(c.Problem.Objective(solution.X)-c.Objective) > 1e-6*max(1, math.Abs(c.Objective)) {
		t.Errorf("%s: objective %g, want %g", c.Name, c.Problem.Objective(solution.X), c.Objective)
	}
}

func TestKnownAnswers(t *testing.T) {
	for _, c := range backendtest.Cases() {
		if len(c.Problem.P.Value) == 0 {
			check(t, c)
		}
	}
}

// redundant returns a linear program built around its solution, in which the last equality and
// the first column are combinations of others.
func redundant(rng *rand.Rand) backendtest.Case {
	equalities, inequalities, n := 3+rng.IntN(5), 1+rng.IntN(12), 3+rng.IntN(12)
	m := equalities + inequalities
	a := mat.NewDense(m, n, nil)
	a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() * float64(rng.IntN(2)) }, a)
	floats.AddScaledTo(a.RawRowView(equalities-1), a.RawRowView(0), 0.3, a.RawRowView(1))
	p := &conic.Problem{
		Q:     make([]float64, n),
		Cones: []conic.Cone{{Kind: conic.Zero, Size: equalities}, {Kind: conic.NonNegative, Size: inequalities}},
	}
	x := make([]float64, n)
	for j := range x {
		x[j] = rng.NormFloat64()
	}
	var entries []conic.Entry
	for i := range m {
		row := a.RawRowView(i)
		row[0] = 0.7*row[1] - row[2]
		s, z := 0.0, 0.1+rng.Float64()
		if i >= equalities && rng.IntN(2) == 0 {
			s, z = z, s
		}
		p.B = append(p.B, floats.Dot(row, x)+s)
		floats.AddScaled(p.Q, -z, row)
		for j, value := range row {
			entries = append(entries, conic.Entry{Row: i, Col: j, Value: value})
		}
	}
	p.A = conic.NewSparse(m, n, entries)
	return backendtest.Case{Name: "redundant", Problem: p, Status: conic.Optimal, Objective: p.Objective(x)}
}

func TestRedundantProblems(t *testing.T) {
	for seed := range uint64(300) {
		c := redundant(rand.New(rand.NewPCG(seed, 0)))
		check(t, c)
		c.Problem.Q[0]++
		c.Status = conic.Unbounded
		check(t, c)
		c.Problem.B[c.Problem.Cones[0].Size-1]++
		c.Status = conic.Infeasible
		check(t, c)
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// The first three columns span the last two, but only with multiples of about 1e8.
func TestNearlyParallelColumnsHideNoDependence(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	p := &conic.Problem{
		Q: make([]float64, 5), B: make([]float64, 8), Cones: []conic.Cone{{Kind: conic.NonNegative, Size: 8}},
	}
	var entries []conic.Entry
	for i := range p.B {
		u, v, w := rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()
		for j, value := range []float64{u, u + 1e-8*v, u + 1e-8*w, v, w} {
			entries = append(entries, conic.Entry{Row: i, Col: j, Value: value})
		}
		p.B[i] = 1
	}
	p.A = conic.NewSparse(8, 5, entries)
	check(t, backendtest.Case{Name: "nearly parallel", Problem: p, Status: conic.Optimal})
}

func TestZeroRowsLeaveCones(t *testing.T) {
	// Minimise x with [x 0 1; 0 0 0; 1 0 x] semidefinite and x ≥ ‖(0, 2)‖, beside a constant cone.
	p := &conic.Problem{
		Q: []float64{1}, B: []float64{0, 0, 0, math.Sqrt2, 0, 0, 0, 0, 2, 5, 3},
		A: conic.NewSparse(11, 1,
			[]conic.Entry{{Row: 0, Value: -1}, {Row: 2}, {Row: 5, Value: -1}, {Row: 6, Value: -1}}),
		Cones: []conic.Cone{
			{Kind: conic.Semidefinite, Size: 3}, {Kind: conic.SecondOrder, Size: 3}, {Kind: conic.SecondOrder, Size: 2},
		},
	}
	check(t, backendtest.Case{Name: "true constant", Problem: p, Status: conic.Optimal, Objective: 2})
	if _, err := Solve(t.Context(), p, func(_ context.Context, reduced *conic.Problem) (*conic.Solution, error) {
		if len(reduced.B) != 5 {
			t.Errorf("the cones are %v, want two of size 2", reduced.Cones)
		}
		return &conic.Solution{}, nil
	}); err != nil {
		t.Error(err)
	}
	p.B[9] = 2
	check(t, backendtest.Case{Name: "false constant", Problem: p, Status: conic.Infeasible})
}

func BenchmarkReduce(b *testing.B) {
	for _, name := range []string{
		"iqc/joint3", "sdplib/control6", "sdplib/gpp250-1", "sdplib/mcp500-1", "sdplib/qap7", "sdplib/ss30",
		"sdplib/theta3", "sdplib/truss8",
	} {
		b.Run(name, func(b *testing.B) {
			p, err := conicfile.ReadFile(testenv.Data(b, "benchmarks/"+name+".dat-s.gz"))
			for err == nil && b.Loop() {
				_, err = Solve(b.Context(), p, func(context.Context, *conic.Problem) (*conic.Solution, error) {
					return &conic.Solution{}, nil
				})
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
