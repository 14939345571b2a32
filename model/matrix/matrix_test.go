package matrix_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

func random(rng *rand.Rand, rows, cols int) matrix.Dense {
	m := matrix.Zeros(rows, cols)
	for k := range m.Data() {
		m.Data()[k] = rng.NormFloat64()
	}
	return m
}

func rows(r ...[]float64) matrix.Dense { return matrix.FromRows(r) }

func same(t *testing.T, what string, got, want matrix.Dense) {
	t.Helper()
	if got.Rows() != want.Rows() || got.Cols() != want.Cols() ||
		!(got.Sub(want).MaxAbs() <= 1e-9*max(1, want.MaxAbs())) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func succeeds(t *testing.T) func(matrix.Dense, error) matrix.Dense {
	return func(m matrix.Dense, err error) matrix.Dense {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
}

func TestClosedForms(t *testing.T) {
	a := rows([]float64{1, 2}, []float64{3, 4})
	same(t, "a²", a.Mul(a), rows([]float64{7, 10}, []float64{15, 22}))
	same(t, "the symmetric part", a.Sym(), rows([]float64{1, 2.5}, []float64{2.5, 4}))
	same(t, "a Kronecker product", matrix.Kron(rows([]float64{1, -1}), a), matrix.HStack(a, a.Scale(-1)))
	same(t, "a block diagonal", matrix.BlockDiag(matrix.Zeros(0, 1), matrix.Column(5), matrix.Zeros(1, 0)),
		rows([]float64{0, 5}, []float64{0, 0}))
	same(t, "an inverse in mixed units",
		succeeds(t)(matrix.Diagonal(1e-200, 1e200).Inverse()).Mul(matrix.Diagonal(1e-200, 1e200)), matrix.Identity(2))
	for _, angle := range []float64{0, 0.01, 0.2, 0.9, 2, 5, 40} {
		sin, cos := math.Sincos(angle)
		same(t, "a rotation",
			rows([]float64{0, -angle}, []float64{angle, 0}).Exp(), rows([]float64{cos, -sin}, []float64{sin, cos}))
	}
	same(t, "spectral figures",
		matrix.Column(a.SpectralRadius(), a.Norm(), a.Sym().MinEigenvalue(), a.Scale(-1).MaxAbs()),
		matrix.Column((5+math.Sqrt(33))/2, math.Sqrt(15+math.Sqrt(221)), (5-math.Sqrt(34))/2, 4))
}

func TestIdentitiesInEveryShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		m, n, k := rng.IntN(5), rng.IntN(5), rng.IntN(5)
		a, b, c, x := random(rng, m, n), random(rng, n, k), random(rng, m, k), random(rng, n, 1)
		same(t, "(ab)'", a.Mul(b).T(), b.T().Mul(a.T()))
		same(t, "the mixed product", matrix.Kron(a, c).Mul(matrix.Kron(b, b.T())), matrix.Kron(a.Mul(b), c.Mul(b.T())))
		same(t, "columns of a stack", matrix.HStack(a, c).SliceCols(n, n+k), c)
		same(t, "rows of a stack", matrix.VStack(b, c).SliceRows(n, n+m), c)
		same(t, "a selection", matrix.Selectors(n, m)[1].Mul(matrix.VStack(b, c)), c)
		same(t, "a copy", matrix.From(a), a)
		y := random(rng, m, 1)
		want := y.Add(a.Mul(x))
		a.AddMulVec(y.Data(), x.Data())
		same(t, "y + ax", y, want)

		u, singular, v := a.SVD()
		same(t, "the SVD's product", u.Mul(matrix.Diagonal(singular...)).Mul(v.T()), a)
		s := a.T().Mul(a).Add(matrix.Identity(n))
		r := succeeds(t)(s.Cholesky())
		same(t, "R'R", r.T().Mul(r), s)
		values, vectors := s.SymEigen()
		same(t, "the eigendecomposition", vectors.Mul(matrix.Diagonal(values...)).Mul(vectors.T()), s)
		square := random(rng, n, n)
		same(t, "a solution", succeeds(t)(square.Solve(square.Mul(b))), b)
		same(t, "exp(a)·exp(−a)", square.Exp().Mul(square.Scale(-1).Exp()), matrix.Identity(n))
	}
}

func TestBadNumbers(t *testing.T) {
	for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		m := matrix.Diagonal(1, v)
		_, solveErr := m.Inverse()
		_, choleskyErr := m.Cholesky()
		eigenvalues, _ := m.SymEigen()
		_, singular, _ := m.SVD()
		if m.Finite() || solveErr == nil || choleskyErr == nil {
			t.Errorf("%v is taken for a number", v)
		}
		for k, got := range []float64{
			m.MinEigenvalue(), m.SpectralRadius(), m.Norm(), m.Exp().At(0, 0), eigenvalues[0], singular[0],
		} {
			if !math.IsNaN(got) {
				t.Errorf("figure %d of a matrix with %v is %v", k, v, got)
			}
		}
	}
	ones := rows([]float64{1, 1}, []float64{1, 1})
	if _, err := ones.Inverse(); err == nil {
		t.Error("a singular matrix has an inverse")
	}
	if _, err := ones.Cholesky(); err == nil {
		t.Error("a singular matrix has a Cholesky factor")
	}
}

func TestMismatchedShapesPanic(t *testing.T) {
	wide := matrix.Zeros(1, 2)
	for name, misuse := range map[string]func(){
		"New":       func() { matrix.New(2, 2, nil) },
		"At":        func() { matrix.New(1, 1, make([]float64, 1, 2)).At(1, 0) },
		"Add":       func() { wide.Add(wide.T()) },
		"Mul":       func() { wide.Mul(wide) },
		"AddMulVec": func() { wide.AddMulVec(nil, nil) },
		"HStack":    func() { matrix.HStack(wide, wide.T()) },
		"VStack":    func() { matrix.VStack(wide, wide.T()) },
		"Sym":       func() { wide.Sym() },
		"Solve":     func() { _, _ = matrix.Identity(2).Solve(wide) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}

func TestJSON(t *testing.T) {
	for _, text := range []string{"[]", "[[],[]]", "[[0.1,-2],[3e+300,4]]"} {
		var m matrix.Dense
		if err := json.Unmarshal([]byte(text), &m); err != nil {
			t.Fatal(err)
		}
		if got, err := json.Marshal(m); err != nil || string(got) != text {
			t.Errorf("%s came back as %s, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"[1]": "array of rows", "[[1],[2,3]]": "row 2 of a matrix has 2", "[[null]]": "holds null",
		"[null]": "row 1 of a matrix is null",
	} {
		if err := json.Unmarshal([]byte(text), new(matrix.Dense)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave the error %v, want %q", text, err, want)
		}
	}
}
