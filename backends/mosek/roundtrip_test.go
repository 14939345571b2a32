package mosek

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/conic/conicfile"
	"github.com/iqcmpc/iqcmpc/model/testenv"
)

// roundTrip solves c in w, which s made, and checks the file, MOSEK's verdict and what is read back.
func (s *standIn) roundTrip(w *workspace, c backendtest.Case, tolerance float64) {
	t := s.t
	t.Helper()
	solution, err := w.Solve(t.Context())
	must(t, err)
	graded, residuals := conic.NewChecker(c.Problem).Grade(solution)
	if solution.Status != c.Status || graded != c.Status {
		t.Errorf("want %v, but read back %v, which the check finds %v (%+v)",
			c.Status, solution.Status, graded, residuals)
	}
	dualised := len(s.sections["PSDVAR"]) > 0
	if dualised != slices.ContainsFunc(c.Problem.Cones, isMatrix) || len(s.sections["PSDCON"]) > 0 {
		t.Errorf("the task has the matrix variables %v and the LMIs %v", s.sections["PSDVAR"], s.sections["PSDCON"])
	}
	if s.status != conic.Infeasible && !(s.primalViolation <= 1e-7*s.size) {
		t.Errorf("MOSEK finds a primal violation of %g in a solution of size %g", s.primalViolation, s.size)
	}
	if s.status != conic.Unbounded && !(s.dualViolation <= 1e-7*s.size) {
		t.Errorf("MOSEK finds a dual violation of %g in a solution of size %g", s.dualViolation, s.size)
	}
	if s.status == conic.Infeasible && s.dualObjective < 1e-3*s.size ||
		s.status == conic.Unbounded && s.primalObjective > -1e-3*s.size {
		t.Errorf("MOSEK finds the objectives %g and %g along a certificate that the task is %v",
			s.primalObjective, s.dualObjective, s.status)
	}
	if c.Status != conic.Optimal {
		return
	}
	sign := 1.0
	if dualised != c.Problem.Maximize {
		sign = -1
	}
	for what, got := range map[string]float64{
		"MOSEK's primal objective": sign * s.primalObjective, "MOSEK's dual objective": sign * s.dualObjective,
		"the objective read back": c.Problem.Objective(solution.X),
	} {
		if !(math.Abs(got-c.Objective) <= tolerance*max(1, math.Abs(c.Objective))) {
			t.Errorf("%s is %v, want %v", what, got, c.Objective)
		}
	}
}

func TestRoundTripOfConformanceCases(t *testing.T) {
	lib := requireLibrary(t)
	t.Log("MOSEK", lib.version)
	for _, c := range backendtest.Cases() {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			s := &standIn{testLibrary: lib, t: t}
			s.roundTrip(s.workspace(c.Problem), c, 1e-6)
		})
	}
}

func TestRoundTripOfTubeLMI(t *testing.T) {
	s := &standIn{testLibrary: requireLibrary(t), t: t}
	p, err := conicfile.ReadFile(testenv.Data(t, "benchmarks/iqc/tube.dat-s.gz"))
	must(t, err)
	s.roundTrip(s.workspace(p), backendtest.Case{Problem: p, Status: conic.Optimal, Objective: 0.948763}, 1e-4)
}

// plant fills p's A and P with random numbers, then chooses b and q so that a known point is optimal.
func plant(rng *rand.Rand, p *conic.Problem, weight float64) backendtest.Case {
	var slack, z []float64
	for _, cone := range p.Cones {
		s, y := make([]float64, cone.Rows()), make([]float64, cone.Rows())
		switch {
		case cone.Size == 0:
		case cone.Kind == conic.SecondOrder:
			s[0], s[cone.Size-1], y[0], y[cone.Size-1] = 1, 1, 2, -2
		case cone.Kind == conic.Semidefinite:
			for i := range cone.Size {
				s[conic.TriangleIndex(i, i)], y[conic.TriangleIndex(i, i)] = float64(i%2), float64(1-i%2)
			}
		case cone.Kind == conic.NonNegative:
			s[0], y[cone.Size-1] = 1, 1
		default:
			y[0] = -1
		}
		slack, z = append(slack, s...), append(z, y...)
	}
	copy(p.B, slack)
	x := make([]float64, len(p.Q))
	for j := range x {
		x[j], p.P.Value[j] = rng.NormFloat64(), weight*float64(j%3)
		p.Q[j] = -p.P.Value[j] * x[j]
		rows, values := p.A.Column(j)
		for k, i := range rows {
			values[k] = rng.NormFloat64()
			p.B[i] += values[k] * x[j]
			p.Q[j] -= values[k] * z[i]
		}
	}
	return backendtest.Case{Problem: p, Status: conic.Optimal, Objective: p.Objective(x)}
}

func TestRoundTripOfShuffledConesAsNumbersChange(t *testing.T) {
	lib := requireLibrary(t)
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			const n = 6
			rng := rand.New(rand.NewPCG(seed, 0))
			p := &conic.Problem{Q: make([]float64, n), Offset: 3}
			for kind := range conic.Semidefinite + conic.Kind(seed%2) {
				p.Cones = append(p.Cones, conic.Cone{Kind: kind}, conic.Cone{Kind: kind, Size: 2},
					conic.Cone{Kind: kind, Size: 3 + int(kind)})
			}
			rng.Shuffle(len(p.Cones), func(i, j int) { p.Cones[i], p.Cones[j] = p.Cones[j], p.Cones[i] })
			for _, cone := range p.Cones {
				p.B = append(p.B, make([]float64, cone.Rows())...)
			}
			var a, diagonal []conic.Entry
			for j := range n {
				diagonal = append(diagonal, conic.Entry{Row: j, Col: j})
				for i := range p.B {
					a = append(a, conic.Entry{Row: i, Col: j})
				}
			}
			p.A, p.P = conic.NewSparse(len(p.B), n, a), conic.NewSparse(n, n, diagonal)
			must(t, p.Validate())
			s := &standIn{testLibrary: lib, t: t}
			w := s.workspace(p)
			for _, weight := range []float64{1, 1, 0, 2} {
				s.roundTrip(w, plant(rng, p, weight), 1e-6)
			}
		})
	}
}

// The round trips prove nothing unless MOSEK's measures can fail.
func TestMOSEKNoticesAWrongSolution(t *testing.T) {
	lib := *requireLibrary(t)
	lib.putbarxj, lib.putbarsj = lib.putbarsj, lib.putbarxj
	s := &standIn{testLibrary: &lib, t: t}
	p := caseNamed(t, "mixed/all cones").Problem
	solution, err := s.workspace(p).Solve(t.Context())
	must(t, err)
	graded, _ := conic.NewChecker(p).Grade(solution)
	if graded != conic.Failed || s.primalViolation < 0.1 || s.dualViolation < 0.1 {
		t.Errorf("with X and S swapped, the check says %v and MOSEK's violations are %g and %g",
			graded, s.primalViolation, s.dualViolation)
	}
}

func caseNamed(t *testing.T, name string) backendtest.Case {
	t.Helper()
	cases := backendtest.Cases()
	k := slices.IndexFunc(cases, func(c backendtest.Case) bool { return c.Name == name })
	if k < 0 {
		t.Fatalf("the conformance suite has no case %q", name)
	}
	return cases[k]
}

func TestSharpenedProblemsYieldCertificates(t *testing.T) {
	s := &standIn{testLibrary: requireLibrary(t), t: t}
	for _, name := range []string{"infeasible/second-order and quadratic", "unbounded/flat direction of a quadratic"} {
		c := caseNamed(t, name)
		w := s.workspace(c.Problem)
		s.roundTrip(w, c, 0)
		solution, err := w.sharpen(t.Context(), &conic.Solution{Status: c.Status}, 0)
		must(t, err)
		if graded, residuals := conic.NewChecker(c.Problem).Grade(solution); graded != c.Status {
			t.Errorf("%s: the second answer is %v (%+v)", name, graded, residuals)
		}
	}
}
