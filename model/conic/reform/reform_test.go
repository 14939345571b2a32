package reform

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

func upper(m mat.Matrix) conic.Sparse {
	n, _ := m.Dims()
	var entries []conic.Entry
	for j := range n {
		for i := range j + 1 {
			entries = append(entries, conic.Entry{Row: i, Col: j, Value: m.At(i, j)})
		}
	}
	return conic.NewSparse(n, n, entries)
}

func TestFactorFindsTheRankInAnyUnits(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 1 + rng.IntN(12)
		rank := 1 + rng.IntN(n)
		root := mat.NewDense(rank, n, nil)
		for j := range n {
			unit := math.Pow(10, 12*rng.Float64()-6)
			for i := range rank {
				root.Set(i, j, unit*rng.NormFloat64())
			}
		}
		var p, got mat.Dense
		p.Mul(root.T(), root)
		triangle := upper(&p)
		f, err := Factor(t.Context(), &triangle)
		if err != nil || f.Rows != rank {
			t.Fatalf("seed %d: rank %d, want %d: %v", seed, f.Rows, rank, err)
		}
		dense := mat.NewDense(rank, n, nil)
		for _, e := range appendEntries(nil, &f, 0) {
			dense.Set(e.Row, e.Col, e.Value)
		}
		got.Mul(dense.T(), dense)
		for _, e := range appendEntries(nil, &triangle, 0) {
			if math.Abs(got.At(e.Row, e.Col)-e.Value) > 1e-11*math.Sqrt(p.At(e.Row, e.Row)*p.At(e.Col, e.Col)) {
				t.Fatalf("seed %d: F'F has %g in place of %v", seed, got.At(e.Row, e.Col), e)
			}
		}
	}
}

func TestFactorStaysSparse(t *testing.T) {
	const n = 3000
	for name, neighbour := range map[string]func(j int) int{
		"blocks": func(j int) int {
			return j &^ 1
		}, "band": func(j int) int { return max(0, j-1) }, "arrowhead": func(int) int { return 0 },
	} {
		var entries []conic.Entry
		for j := range n {
			i := neighbour(j)
			entries = append(entries, conic.Entry{Row: j, Col: j, Value: 2}, conic.Entry{Row: i, Col: j, Value: -1},
				conic.Entry{Row: i, Col: i, Value: 2})
		}
		p := conic.NewSparse(n, n, entries)
		if f, err := Factor(t.Context(), &p); err != nil || f.Rows != n || len(f.Value) > 2*n {
			t.Errorf("%s: %d rows and %d entries: %v", name, f.Rows, len(f.Value), err)
		}
	}
}

func TestLinearRefusesWhatIsNotConvex(t *testing.T) {
	for _, entries := range [][]float64{{1, 2, 2, 1}, {0, 1, 1, 0}, {1, 0, 0, -1e-20}, {1, 1e-9, 1e-9, 0}} {
		p := &conic.Problem{P: upper(mat.NewDense(2, 2, entries)), Q: make([]float64, 2), A: conic.NewSparse(0, 2, nil)}
		if _, err := Linear(p); err == nil || !strings.Contains(err.Error(), "not convex") {
			t.Errorf("%v: got %v", entries, err)
		}
	}
}

func TestLinearIsFeasibleFromTheObjectiveUp(t *testing.T) {
	p := &conic.Problem{
		P: upper(mat.NewDense(2, 2, []float64{1, 2, 2, 4})), Q: []float64{1, -1}, Offset: 3,
		A: conic.NewSparse(0, 2, nil),
	}
	linear, err := Linear(p)
	if err != nil {
		t.Fatal(err)
	}
	x, checker := []float64{2, 1, 8}, conic.NewChecker(linear)
	if got, want := linear.Objective(x), p.Objective(x[:2]); got != want || checker.Residuals(x, nil).Primal > 1e-14 {
		t.Errorf("at t = ½x'Px the objective is %g, want %g and feasibility", got, want)
	}
	x[2] = 7.9
	if checker.Residuals(x, nil).Primal < 1e-4 {
		t.Error("a t below ½x'Px is feasible")
	}
}

// For any z, the two problems have the same b'z, and the same A'z in the original variables.
func TestLMIMapsMultipliersBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	p := &conic.Problem{Q: []float64{1}, Cones: []conic.Cone{
		{Kind: conic.Zero, Size: 2}, {Kind: conic.SecondOrder, Size: 1}, {Kind: conic.NonNegative},
		{Kind: conic.Semidefinite, Size: 3},
		{Kind: conic.SecondOrder, Size: 4}, {Kind: conic.SecondOrder, Size: 2000}, {Kind: conic.NonNegative, Size: 2},
	}}
	var entries []conic.Entry
	for _, cone := range p.Cones {
		for range cone.Rows() {
			entries = append(entries, conic.Entry{Row: len(p.B), Value: rng.NormFloat64()})
			p.B = append(p.B, rng.NormFloat64())
		}
	}
	p.A = conic.NewSparse(len(p.B), 1, entries)
	lmi, dual := LMI(p)
	if err := lmi.Validate(); err != nil || len(lmi.B) > longestArrow*len(p.B) {
		t.Fatalf("%d rows: %v", len(lmi.B), err)
	}
	z := make([]float64, len(lmi.B))
	for i := range z {
		z[i] = rng.NormFloat64()
	}
	product := 0.0
	rows, values := lmi.A.Column(0)
	for k, i := range rows {
		product += values[k] * z[i]
	}
	got := []float64{floats.Dot(p.B, dual(z)), floats.Dot(p.A.Value, dual(z))}
	if want := []float64{floats.Dot(lmi.B, z), product}; !floats.EqualApprox(got, want, 1e-10) {
		t.Errorf("b'z and A'z are %v, want %v", got, want)
	}
}
