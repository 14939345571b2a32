package builtin_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// margin is what stands for strictness in the LMIs of these tests.
const margin = 1e-7

// middleEntry puts value times a variable at (i, j) and (j, i) of a middle factor.
type middleEntry struct {
	i, j, variable int
	value          float64
}

// negative requires constant + outer' M outer ⪯ −margin·I, with Factors. The constant may be nil.
// All variables must have been added.
func (b *builder) negative(outer *mat.Dense, middle []middleEntry, constant mat.Matrix) {
	inner, side := outer.Dims()
	rows := make([]affine, side*(side+1)/2)
	for i := range side {
		rows[conic.TriangleIndex(i, i)].constant = -margin
	}
	if constant != nil {
		for k, v := range pack(constant) {
			rows[k].constant -= v
		}
	}
	var packed []conic.Entry
	var half, both mat.Dense
	for _, e := range middle {
		value := e.value * math.Sqrt2
		half.Outer(e.value, outer.RowView(e.i), outer.RowView(e.j))
		both.Add(&half, half.T())
		if e.i == e.j {
			value = e.value
			both.Copy(&half)
		}
		packed = append(packed, conic.Entry{Row: conic.TriangleIndex(e.i, e.j), Col: e.variable, Value: value})
		for k, v := range pack(&both) {
			if v != 0 {
				b.a = append(b.a, conic.Entry{Row: len(b.p.B) + k, Col: e.variable, Value: v})
			}
		}
	}
	b.constrain(conic.Semidefinite, rows...)
	b.p.Cones[len(b.p.Cones)-1].Factors = &conic.Factors{
		Inner: inner, Outer: mat.DenseCopyOf(outer).RawMatrix().Data,
		Middle: conic.NewSparse(inner*(inner+1)/2, len(b.p.Q), packed),
	}
}

// symmetricAt returns factor times the symmetric matrix of the first variables, placed on the diagonal at the
// given row.
func symmetricAt(row, side int, factor float64) (entries []middleEntry) {
	for j := range side {
		for i := range j + 1 {
			entries = append(entries, middleEntry{row + i, row + j, conic.TriangleIndex(i, j), factor})
		}
	}
	return entries
}

func identity(rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	for i := range min(rows, cols) {
		m.Set(i, i, 1)
	}
	return m
}

// plant is x⁺ = Ax + Bw, y = Cx with one input and output, and a spectral radius of 0.9.
type plant struct{ a, b, c *mat.Dense }

func randomPlant(rng *rand.Rand, n int) plant {
	g := plant{
		mat.NewDense(n, n, normals(rng, n*n)), mat.NewDense(n, 1, normals(rng, n)), mat.NewDense(1, n, normals(rng, n)),
	}
	var eigen mat.Eigen
	eigen.Factorize(g.a, mat.EigenNone)
	radius := 0.0
	for _, v := range eigen.Values(nil) {
		radius = max(radius, cmplx.Abs(v))
	}
	g.a.Scale(0.9/radius, g.a)
	return g
}

// squaredGain returns the squared H∞ norm, by a search over the frequency.
func (g plant) squaredGain() float64 {
	var response []float64
	for x := mat.DenseCopyOf(g.b); len(response) < 400; x.Mul(g.a, mat.DenseCopyOf(x)) {
		response = append(response, mat.Dot(g.c.RowView(0), x.ColView(0)))
	}
	best, at := 0.0, math.Pi/2
	for width := math.Pi / 2; width > 1e-6; width /= 100 {
		for centre, k := at, -300; k <= 300; k++ {
			omega, sum := centre+width*float64(k)/300, 0i
			for _, h := range response {
				sum = sum*cmplx.Rect(1, omega) + complex(h, 0)
			}
			if gain := cmplx.Abs(sum); gain > best {
				best, at = gain, omega
			}
		}
	}
	return best * best
}

// boundedReal minimises the squared gain for which the storage x'Px decays at the given rate.
// Its inner side is about twice its side.
func (g plant) boundedReal(rate float64) *conic.Problem {
	n, _ := g.a.Dims()
	var b builder
	gain := b.variables(n*(n+1)/2+1) + n*(n+1)/2
	b.p.Q[gain] = 1
	var step, outer, output, constant mat.Dense
	step.Augment(g.a, g.b)
	outer.Stack(&step, identity(n+1, n+1))
	output.Augment(g.c, mat.NewDense(1, 1, nil))
	constant.Mul(output.T(), &output)
	b.negative(&outer, slices.Concat(symmetricAt(0, n, 1), symmetricAt(n, n, -rate*rate),
		[]middleEntry{{2 * n, 2 * n, gain, -1}}), &constant)
	b.negative(identity(n, n), symmetricAt(0, n, -1), nil)
	return b.problem()
}

func withoutFactors(p *conic.Problem) *conic.Problem {
	plain := *p
	plain.Cones = slices.Clone(p.Cones)
	for k := range plain.Cones {
		plain.Cones[k].Factors = nil
	}
	return &plain
}

// violation returns how far the semidefinite constraints are from holding at x, in the problem's own units.
func violation(p *conic.Problem, x []float64) float64 {
	slack := slices.Clone(p.B)
	for j := range x {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			slack[i] -= values[k] * x[j]
		}
	}
	worst := 0.0
	for _, c := range p.Cones {
		if c.Kind == conic.Semidefinite {
			m := mat.NewSymDense(c.Size, nil)
			for j := range c.Size {
				for i := range j {
					m.SetSym(i, j, slack[conic.TriangleIndex(i, j)]/math.Sqrt2)
				}
				m.SetSym(j, j, slack[conic.TriangleIndex(j, j)])
			}
			var eigen mat.EigenSym
			eigen.Factorize(m, false)
			worst = max(worst, -eigen.Values(nil)[0])
		}
		slack = slack[c.Rows():]
	}
	return worst
}

func TestBoundedRealLemmaGivesThePeakGain(t *testing.T) {
	for _, n := range []int{2, 5, 9, 14} {
		g := randomPlant(rand.New(rand.NewPCG(uint64(n), 3)), n)
		factored, want := g.boundedReal(1), g.squaredGain()
		for _, p := range []*conic.Problem{factored, withoutFactors(factored)} {
			for _, name := range []string{"auto", "qr"} {
				sol := solve(t, p, algebra(name))
				if got := p.Objective(sol.X); sol.Status != conic.Optimal || math.Abs(got-want) > 1e-5*want {
					t.Errorf("%d states, %s: %v with %.9g, want %.9g", n, name, sol.Status, got, want)
				}
				if v := violation(p, sol.X); v > margin/10 {
					t.Errorf("%d states, %s: violation %g", n, name, v)
				}
			}
		}
	}
}

func TestTooFastADecayIsSoonFoundInfeasible(t *testing.T) {
	for seed := range uint64(10) {
		g := randomPlant(rand.New(rand.NewPCG(seed, 4)), 2+int(seed))
		for _, rate := range []float64{0.3, 0.8, 0.89, 0.899} {
			sol := solve(t, g.boundedReal(rate), driver.Options{})
			if sol.Status != conic.Infeasible || sol.Iterations > 30 {
				t.Errorf("seed %d, rate %g: %v after %d iterations", seed, rate, sol.Status, sol.Iterations)
			}
		}
		if sol := solve(t, g.boundedReal(0.901), driver.Options{}); sol.Status != conic.Optimal {
			t.Errorf("seed %d, rate 0.901: %v after %d iterations", seed, sol.Status, sol.Iterations)
		}
	}
}

// The least trace of X with U'XU ⪰ U'CU − I, for U with orthonormal rows, is that of C − I.
func TestFactorsWithASmallInnerSide(t *testing.T) {
	const inner, side = 8, 20
	rng := rand.New(rand.NewPCG(5, 5))
	var qr mat.QR
	var q, constant mat.Dense
	qr.Factorize(mat.NewDense(side, side, normals(rng, side*side)))
	qr.QTo(&q)
	outer, c := mat.DenseCopyOf(q.Slice(0, inner, 0, side)), mat.NewDense(inner, inner, normals(rng, inner*inner))
	c.Add(c, mat.DenseCopyOf(c.T()))
	constant.Product(outer.T(), c, outer)
	constant.Sub(&constant, identity(side, side))

	var b builder
	b.variables(inner * (inner + 1) / 2)
	for i := range inner {
		b.p.Q[conic.TriangleIndex(i, i)] = 1
	}
	b.negative(outer, symmetricAt(0, inner, -1), &constant)
	p, want := b.problem(), mat.Trace(c)-inner*(1-margin)
	for _, name := range []string{"cholesky", "qr"} {
		if sol := solve(t, p, algebra(name)); sol.Status != conic.Optimal || math.Abs(p.Objective(sol.X)-want) > 1e-6 {
			t.Errorf("%s: %v with %.9g, want %.9g", name, sol.Status, p.Objective(sol.X), want)
		}
	}
}

func BenchmarkBoundedReal(b *testing.B) {
	for _, n := range []int{10, 20, 36, 76} {
		b.Run(fmt.Sprint("states=", n), func(b *testing.B) {
			benchmarkOnce(b, randomPlant(rand.New(rand.NewPCG(1, 3)), n).boundedReal(1))
		})
	}
}
