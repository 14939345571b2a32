package conic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

type vec = []float64

func fromRows(rows [][]float64) Sparse {
	var entries []Entry
	for i, row := range rows {
		for j, v := range row {
			if v != 0 {
				entries = append(entries, Entry{i, j, v})
			}
		}
	}
	return NewSparse(len(rows), len(rows[0]), entries)
}

// inequalities returns the problem of minimising q'x subject to rows of the form (a, b): a'x ≤ b.
func inequalities(q vec, rows ...vec) *Problem {
	p := &Problem{Q: q, Cones: []Cone{{Kind: NonNegative, Size: len(rows)}}}
	var a []vec
	for _, row := range rows {
		a, p.B = append(a, row[:len(q)]), append(p.B, row[len(q)])
	}
	p.A = fromRows(a)
	return p
}

func (p *Problem) in(kind Kind, size int) *Problem {
	p.Cones = []Cone{{Kind: kind, Size: size}}
	return p
}

func (p *Problem) withP(rows ...vec) *Problem {
	p.P = fromRows(rows)
	return p
}

// solvedProblem builds a problem around a random complementary pair, with the given number
// of copies of each cone.
func solvedProblem(rng *rand.Rand, copies int, semidefinite bool) (*Problem, *Solution) {
	p, sol := &Problem{Offset: rng.NormFloat64()}, &Solution{}
	add := func(kind Kind, size int, s, z vec) {
		p.Cones, p.B, sol.Z = append(p.Cones, Cone{Kind: kind, Size: size}), append(p.B, s...), append(sol.Z, z...)
	}
	for range copies {
		sin, cos := math.Sincos(7 * rng.Float64())
		add(Zero, 2, vec{0, 0}, vec{sin, cos})
		add(NonNegative, 2, vec{rng.Float64(), 0}, vec{0, rng.Float64()})
		add(SecondOrder, 3, vec{1, sin, cos}, vec{2, -2 * sin, -2 * cos})
		add(SecondOrder, 0, nil, nil)
		add(Semidefinite, 0, nil, nil)
		if semidefinite {
			add(Semidefinite, 2, vec{cos * cos, math.Sqrt2 * cos * sin, sin * sin},
				vec{sin * sin, -math.Sqrt2 * cos * sin, cos * cos})
		}
	}
	n := 3 * copies
	var a, quadratic []Entry
	for j := range n {
		sol.X = append(sol.X, rng.NormFloat64())
		p.Q = append(p.Q, -2*sol.X[j])
		quadratic = append(quadratic, Entry{j, j, 2})
		if j > 0 {
			quadratic = append(quadratic, Entry{j - 1, j, 0.5})
			p.Q[j-1] -= 0.5 * sol.X[j]
			p.Q[j] -= 0.5 * sol.X[j-1]
		}
	}
	for i := range p.B {
		for range 4 {
			e := Entry{i, rng.IntN(n), rng.NormFloat64()}
			a = append(a, e)
			p.B[i] += e.Value * sol.X[e.Col]
			p.Q[e.Col] -= e.Value * sol.Z[i]
		}
	}
	p.A, p.P = NewSparse(len(p.B), n, a), NewSparse(n, n, quadratic)
	return p, sol
}

func TestGradeFollowsTheError(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		p, exact := solvedProblem(rng, 1+rng.IntN(4), true)
		if err := p.Validate(); err != nil {
			t.Fatal(err)
		}
		c := NewChecker(p)
		if r := c.Residuals(exact.X, exact.Z); max(r.Primal, r.Dual, r.Gap) > 1e-12 {
			t.Fatalf("seed %d: the optimum has residuals %+v", seed, r)
		}
		for noise, want := range map[float64]Status{1e-9: Optimal, 0.1: Failed} {
			for part := range 2 {
				sol := &Solution{Status: Status(rng.IntN(3)), X: slices.Clone(exact.X), Z: slices.Clone(exact.Z)}
				floats.AddConst(noise, []vec{sol.X, sol.Z}[part])
				if got, r := c.Grade(sol); got != want {
					t.Fatalf("seed %d, noise %g: %v, %+v", seed, noise, got, r)
				}
			}
		}
		for _, exact.Status = range []Status{Infeasible, Unbounded} {
			if got, _ := c.Grade(exact); got != Failed {
				t.Fatalf("seed %d: a solvable problem is %v", seed, got)
			}
		}
	}
}

func TestPrimalResidual(t *testing.T) {
	identity := func() *Problem {
		return inequalities(vec{0, 0, 0}, vec{-1, 0, 0, 0}, vec{0, -1, 0, 0}, vec{0, 0, -1, 0})
	}
	for name, c := range map[string]struct {
		p    *Problem
		x    vec
		want float64
	}{
		"zero":                    {identity().in(Zero, 3), vec{0.1, 0.3, -0.2}, 0.3},
		"non-negative":            {identity(), vec{0.1, 0.3, -0.2}, 0.2},
		"inside second-order":     {identity().in(SecondOrder, 3), vec{6, 3, 4}, 0},
		"beside second-order":     {identity().in(SecondOrder, 3), vec{1, 3, 4}, 4 / math.Sqrt2},
		"opposite second-order":   {identity().in(SecondOrder, 3), vec{-12, 3, 4}, 13},
		"inside semidefinite":     {identity().in(Semidefinite, 2), vec{3, 2 * math.Sqrt2, 3}, 0},
		"outside semidefinite":    {identity().in(Semidefinite, 2), vec{1, 3 * math.Sqrt2, 1}, 2},
		"large bound elsewhere":   {inequalities(vec{0}, vec{1, 1e8}, vec{1, 1}), vec{1.5}, 0.5},
		"large row":               {inequalities(vec{0}, vec{1e8, 1e8}), vec{1.5}, 0.5},
		"small row":               {inequalities(vec{0}, vec{1e-8, 1e-8}), vec{1.5}, 0.5},
		"idle large coefficient":  {inequalities(vec{0, 0}, vec{1e8, 1, 1}), vec{0, 1.5}, 0.5},
		"large x that cancels":    {inequalities(vec{0, 0}, vec{1, -1, -1}), vec{1e9, 1e9}, 1},
		"round-off of a large x":  {inequalities(vec{0, 0}, vec{1, -1, 0}), vec{1e12 + 1e-3, 1e12}, 0},
		"violated constant bound": {inequalities(vec{0}, vec{0, -0.5}), vec{0}, 0.5},
	} {
		if got := NewChecker(c.p).Residuals(c.x, nil).Primal; !(math.Abs(got-c.want) <= 1e-4*c.want) {
			t.Errorf("%s: %g, want %g", name, got, c.want)
		}
	}
}

func TestGradePoints(t *testing.T) {
	box := inequalities(vec{1}, vec{-1, -1}, vec{1, 2}) // minimise x over [1, 2]
	idle := func() *Problem { return inequalities(vec{0}, vec{0, 0}, vec{0, 0}, vec{0, 0}) }
	for name, c := range map[string]struct {
		p    *Problem
		x, z vec
		want Status
	}{
		"optimum":                {box, vec{1}, vec{1, 0}, Optimal},
		"small gap":              {box, vec{1 + 1e-5}, vec{1, 0}, Inaccurate},
		"large gap":              {box, vec{1.001}, vec{1, 0}, Failed},
		"maximum, negative z":    {box, vec{2}, vec{0, -1}, Failed},
		"z outside second-order": {idle().in(SecondOrder, 3), vec{0}, vec{1, 1, 1}, Failed},
		"z outside semidefinite": {idle().in(Semidefinite, 2), vec{0}, vec{1, 2, 1}, Failed},
		"tiny negative z":        {inequalities(vec{1}, vec{1e9, 0}), vec{0}, vec{-1e-9}, Failed},
		"large cost elsewhere": {
			inequalities(vec{1e8, -1}, vec{-1, 0, 0}, vec{0, 1, 1}), vec{0, 0}, vec{1e8, 0}, Failed,
		},
		"tiny cost, unbounded": {inequalities(vec{-1e-9}, vec{-1, 0}), vec{0}, vec{0}, Failed},
		"large z that cancels": {
			inequalities(vec{1, 0}, vec{1, 1, 0}, vec{-1, -1, 0}), vec{0, 0}, vec{1e20, 1e20}, Failed,
		},
		"empty problem": {&Problem{}, nil, nil, Optimal},
		"no point":      {box, nil, nil, Failed},
		"long z":        {box, vec{1}, vec{1, 0, 0}, Failed},
		"NaN":           {box, vec{math.NaN()}, vec{1, 0}, Failed},
		"Inf":           {box, vec{1}, vec{1, math.Inf(1)}, Failed},
		"overflow":      {inequalities(vec{0}, vec{1e200, 0}), vec{1e200}, vec{0}, Failed},
	} {
		got, r := NewChecker(c.p).Grade(&Solution{Status: Optimal, X: c.x, Z: c.z})
		if got != c.want || math.IsNaN(r.Primal+r.Dual+r.Gap) {
			t.Errorf("%s: %v, want %v; %+v", name, got, c.want, r)
		}
	}
	if got, _ := NewChecker(box).Grade(nil); got != Failed {
		t.Errorf("no solution: %v", got)
	}
}

func TestCheckerReadsCurrentNumbersWithoutAllocating(t *testing.T) {
	p, sol := solvedProblem(rand.New(rand.NewPCG(1, 1)), 5, false)
	c := NewChecker(p)
	for _, number := range []*float64{&p.B[0], &p.Q[0], &p.A.Value[0], &p.P.Value[0]} {
		*number++
		changed, _ := c.Grade(sol)
		*number--
		if restored, _ := c.Grade(sol); changed != Failed || restored != Optimal {
			t.Errorf("changed: %v, restored: %v", changed, restored)
		}
	}
	for _, sol.Status = range []Status{Optimal, Infeasible, Unbounded} {
		if allocs := testing.AllocsPerRun(3, func() { c.Grade(sol) }); allocs != 0 {
			t.Errorf("%v: %v allocations", sol.Status, allocs)
		}
	}
}

func BenchmarkGrade(b *testing.B) {
	p, sol := solvedProblem(rand.New(rand.NewPCG(1, 1)), 100, false)
	c := NewChecker(p)
	for b.Loop() {
		c.Grade(sol)
	}
	b.ReportMetric(float64(len(p.A.Value)), "entries")
}
