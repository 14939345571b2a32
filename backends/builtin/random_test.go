package builtin_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// family describes random problems.
type family struct {
	name string
	// matrices allows semidefinite cones, and long allows cones and rows too wide to eliminate.
	matrices, long, quadratic bool
	// dependent repeats some columns and equalities. The units of variables and cones are
	// spread over decades each way.
	dependent bool
	decades   float64
}

var families = []family{
	{name: "socp"},
	{name: "qp", quadratic: true},
	{name: "long", long: true, quadratic: true},
	{name: "socp dependent", dependent: true},
	{name: "socp in odd units", decades: 3},
	{name: "qp in odd units", quadratic: true, decades: 3},
	{name: "sdp", matrices: true},
	{name: "sdp quadratic", matrices: true, quadratic: true},
	{name: "sdp dependent", matrices: true, dependent: true, quadratic: true},
	{name: "sdp in odd units", matrices: true, dependent: true, decades: 3},
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func pack(m mat.Matrix) []float64 {
	side, _ := m.Dims()
	var v []float64
	for j := range side {
		for i := range j {
			v = append(v, math.Sqrt2*m.At(i, j))
		}
		v = append(v, m.At(j, j))
	}
	return v
}

// complementary returns s in the cone and z in its dual with s'z = 0.
func complementary(rng *rand.Rand, c conic.Cone) (s, z []float64) {
	s, z = make([]float64, c.Rows()), make([]float64, c.Rows())
	split := func() (float64, float64) {
		if v := 0.1 + rng.Float64(); rng.IntN(2) == 0 {
			return v, 0
		}
		return 0, 0.1 + rng.Float64()
	}
	switch {
	case c.Size == 0:
	case c.Kind == conic.Zero:
		z = normals(rng, c.Size)
	case c.Kind == conic.NonNegative || c.Size == 1:
		for i := range s {
			s[i], z[i] = split()
		}
	case c.Kind == conic.SecondOrder:
		axis := normals(rng, c.Size-1)
		floats.Scale(1/floats.Norm(axis, 2), axis)
		s1, z1 := split()
		s2, z2 := split()
		s[0], z[0] = s1+s2, z1+z2
		floats.ScaleTo(s[1:], s1-s2, axis)
		floats.ScaleTo(z[1:], z1-z2, axis)
	default:
		var qr mat.QR
		var q, outer mat.Dense
		qr.Factorize(mat.NewDense(c.Size, c.Size, normals(rng, c.Size*c.Size)))
		qr.QTo(&q)
		for k := range c.Size {
			outer.Outer(1, q.ColView(k), q.ColView(k))
			sk, zk := split()
			floats.AddScaled(s, sk, pack(&outer))
			floats.AddScaled(z, zk, pack(&outer))
		}
	}
	return s, z
}

func compress(m mat.Matrix, upper bool) conic.Sparse {
	rows, cols := m.Dims()
	var entries []conic.Entry
	for i := range rows {
		for j := range cols {
			if v := m.At(i, j); v != 0 && (!upper || i <= j) {
				entries = append(entries, conic.Entry{Row: i, Col: j, Value: v})
			}
		}
	}
	return conic.NewSparse(rows, cols, entries)
}

func (f family) cones(rng *rand.Rand) []conic.Cone {
	kinds, limit := 3, 6
	if f.long {
		limit = 40
	}
	cones := []conic.Cone{{Kind: conic.NonNegative, Size: 2}}
	if f.matrices {
		kinds = 4
		cones = append(cones, conic.Cone{Kind: conic.Semidefinite, Size: 2 + rng.IntN(7)})
	}
	for range 1 + rng.IntN(8) {
		cones = append(cones, conic.Cone{Kind: conic.Kind(rng.IntN(kinds)), Size: rng.IntN(limit)})
	}
	rng.Shuffle(len(cones), func(i, j int) { cones[i], cones[j] = cones[j], cones[i] })
	return cones
}

// draw returns a problem built around a known answer with the given status, and its objective if it has one.
func (f family) draw(rng *rand.Rand, status conic.Status) (*conic.Problem, float64) {
	p := &conic.Problem{Cones: f.cones(rng)}
	var s, z, interior []float64
	for _, c := range p.Cones {
		sk, zk := complementary(rng, c)
		s, z = append(s, sk...), append(z, zk...)
		if c.Kind == conic.Zero {
			interior = append(interior, sk...)
		} else {
			interior = append(interior, floats.AddTo(sk, sk, zk)...)
		}
	}
	m := len(s)
	n := 2 + rng.IntN(m)
	a, root := mat.NewDense(m, n, nil), mat.NewDense(1+rng.IntN(n), n, nil)
	density := 0.2 + 0.8*rng.Float64()
	a.Apply(func(int, int, float64) float64 { return rng.NormFloat64() * math.Floor(rng.Float64()+density) }, a)
	if f.quadratic {
		root.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, root)
	}
	if f.dependent {
		a.SetCol(0, floats.ScaleTo(make([]float64, m), -3, mat.Col(nil, 1, a)))
		root.SetCol(0, floats.ScaleTo(make([]float64, root.RawMatrix().Rows), -3, mat.Col(nil, 1, root)))
		from := 0
		for _, c := range p.Cones {
			if c.Kind == conic.Zero && c.Size > 2 {
				floats.AddScaledTo(a.RawRowView(from), a.RawRowView(from+1), 0.3, a.RawRowView(from+2))
			}
			from += c.Rows()
		}
	}

	x := normals(rng, n)
	switch status {
	case conic.Infeasible: // make A'z = 0
		z = floats.AddTo(z, z, interior)
		a.RankOne(a, -1/floats.Dot(z, z), vector(z), vector(times(a.T(), z)))
	case conic.Unbounded: // make −Ax = s and Px = 0
		a.RankOne(a, -1/floats.Dot(x, x), vector(floats.AddTo(make([]float64, m), times(a, x), interior)), vector(x))
		root.RankOne(root, -1/floats.Dot(x, x), vector(times(root, x)), vector(x))
	}
	var quadratic mat.Dense
	quadratic.Mul(root.T(), root)
	p.B = floats.AddTo(make([]float64, m), times(a, x), s)
	p.Q = floats.AddTo(make([]float64, n), times(&quadratic, x), times(a.T(), z))
	floats.Scale(-1, p.Q)
	switch status {
	case conic.Infeasible: // make b'z = −1
		floats.AddScaled(p.B, -(1+floats.Dot(p.B, z))/floats.Dot(z, z), z)
	case conic.Unbounded: // make q'x = −1
		p.B = floats.AddTo(p.B, times(a, normals(rng, n)), interior)
		floats.AddScaled(p.Q, -(1+floats.Dot(p.Q, x))/floats.Dot(x, x), x)
	}
	p.A = compress(a, false)
	if f.quadratic {
		p.P = compress(&quadratic, true)
	}
	objective := p.Objective(x)
	changeUnits(rng, p, f.decades)
	return p, objective
}

func vector(v []float64) *mat.VecDense { return mat.NewVecDense(len(v), v) }

func times(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, vector(v))
	return out.RawVector().Data
}

// changeUnits rescales the variables and cones, which keeps the optimal value.
func changeUnits(rng *rand.Rand, p *conic.Problem, decades float64) {
	unit := func() float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	var rows, columns []float64
	for _, c := range p.Cones {
		shared, roots := unit(), []float64(nil)
		for range c.Size {
			switch c.Kind {
			case conic.SecondOrder:
				rows = append(rows, shared)
			case conic.Semidefinite:
				roots = append(roots, math.Sqrt(unit()))
				rows = append(rows, floats.ScaleTo(make([]float64, len(roots)), roots[len(roots)-1], roots)...)
			default:
				rows = append(rows, unit())
			}
		}
	}
	for range p.Q {
		columns = append(columns, unit())
	}
	floats.Mul(p.B, rows)
	floats.Mul(p.Q, columns)
	rescale := func(m *conic.Sparse, rows []float64) {
		for j := range m.Cols {
			index, values := m.Column(j)
			for k, i := range index {
				values[k] *= rows[i] * columns[j]
			}
		}
	}
	rescale(&p.A, rows)
	rescale(&p.P, columns)
}

func algebra(name string) driver.Options {
	return driver.Options{Native: map[string]any{"linear_algebra": name}}
}

func TestRandomProblemsWithKnownAnswers(t *testing.T) {
	for _, f := range families {
		for _, want := range []conic.Status{conic.Optimal, conic.Infeasible, conic.Unbounded} {
			t.Run(fmt.Sprintf("%s %v", f.name, want), func(t *testing.T) {
				for seed := range uint64(40) {
					p, objective := f.draw(rand.New(rand.NewPCG(seed, 1)), want)
					for _, name := range []string{"auto", "qr"} {
						sol := solve(t, p, algebra(name))
						if sol.Status != want {
							t.Errorf("seed %d, %s: %v (%v after %d iterations)",
								seed, name, sol.Status, sol.Stop, sol.Iterations)
						} else if got := p.Objective(sol.X); want == conic.Optimal &&
							math.Abs(got-objective) > 1e-5*max(1, math.Abs(objective)) {
							t.Errorf("seed %d, %s: objective %g, want %g", seed, name, got, objective)
						}
					}
				}
			})
		}
	}
}
