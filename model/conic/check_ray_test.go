package conic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

type certificateCase struct {
	p     *Problem
	ray   vec
	holds bool
}

// gradeCertificates checks each verdict under several scalings of the ray, b and q.
func gradeCertificates(t *testing.T, claim Status, cases map[string]certificateCase) {
	t.Helper()
	for name, c := range cases {
		checker := NewChecker(c.p)
		for _, scale := range []float64{1, 1e-12, 1e30} {
			ray := slices.Clone(c.ray)
			floats.Scale(1/scale/scale, ray)
			floats.Scale(scale, c.p.B)
			floats.Scale(scale, c.p.Q)
			want := Failed
			if c.holds {
				want = claim
			}
			if got, r := checker.Grade(&Solution{Status: claim, X: ray, Z: ray}); got != want {
				t.Errorf("%s, scale %g: %v, want %v; %+v", name, scale, got, want, r)
			}
		}
	}
}

func TestInfeasibilityCertificates(t *testing.T) {
	x, xy, xyw := func() vec { return vec{0} }, func() vec { return vec{0, 0} }, func() vec { return vec{0, 0, 0} }
	const r = math.Sqrt2
	gradeCertificates(t, Infeasible, map[string]certificateCase{
		"strict margins": {
			inequalities(x(), vec{-1, -1e-7}, vec{0.21, -1e-7}), vec{0.7, 0.7 / 0.21 * (1 + 1e-15)}, true,
		},
		"noise on other rows": {
			inequalities(xy(), vec{-1, 0, -1}, vec{1, 0, 0}, vec{0, 1, 1e8}), vec{1, 1, 1e-17}, true,
		},
		"noise of a solver": {
			inequalities(xy(), vec{-1, 0, -1}, vec{1, 0, 0}, vec{0, 1, 5}), vec{1, 1 + 1e-9, 1e-9}, true,
		},
		"narrow":       {inequalities(x(), vec{-1, -1 - 1e-8}, vec{1, 1}), vec{1, 1 + 1e-15}, true},
		"constant row": {inequalities(x(), vec{0, -1}, vec{1, 1}), vec{1, 1e-9}, true},
		"equalities":   {inequalities(x(), vec{1, 1}, vec{2, 1}).in(Zero, 2), vec{-2, 1}, true},
		"second-order": {
			inequalities(x(), vec{0, 1}, vec{-1, 0}, vec{0, 2}).in(SecondOrder, 3), vec{1, 1e-9, -1}, true,
		},
		"semidefinite": {
			inequalities(x(), vec{-1, 0}, vec{0, r}, vec{1, 0}).in(Semidefinite, 2), vec{1, -r, 1}, true,
		},

		"large solution": {inequalities(x(), vec{-1, -1e8}), vec{1e-8}, false},
		"small coefficient": {
			inequalities(xy(), vec{-1e-9, -1, -1}, vec{0, 1, 0}, vec{-1, 0, 0}), vec{1, 1, 0}, false,
		},
		"tiny negative z": {
			inequalities(xy(), vec{-1e-9, -1, -1}, vec{0, 1, 0}, vec{-1, 0, 0}), vec{1, 1, -1e-9}, false,
		},
		"variable in large units": {
			inequalities(xyw(), vec{-1, 0, -1e9, -1}, vec{0, 0, 1e9, 0}, vec{1, -1, 0, 0}), vec{1, 1, 1}, false,
		},
		"large solution in an LMI": {
			inequalities(x(), vec{-1, 0}, vec{0, 1e4 * r}, vec{0, 1}).in(Semidefinite, 2),
			vec{1e-8, -1e-4 * r, 1}, false,
		},
		"single point":     {inequalities(x(), vec{-1, -0.1 * 3}, vec{1, 0.3}), vec{1, 1 - 1e-15}, false},
		"outside the cone": {inequalities(x(), vec{1, 1}, vec{1, 2}), vec{1, -1}, false},
		"outside in an LMI": {
			inequalities(x(), vec{0, 2}, vec{0, r}, vec{0, 2}).in(Semidefinite, 2), vec{1, -3 * r, 1}, false,
		},
		"zero":                {inequalities(x(), vec{0, -1}), vec{0}, false},
		"NaN":                 {inequalities(x(), vec{0, -1}), vec{math.NaN()}, false},
		"of the wrong length": {inequalities(x(), vec{0, -1}), vec{1, 1}, false},
	})
}

func TestUnboundednessCertificates(t *testing.T) {
	gradeCertificates(t, Unbounded, map[string]certificateCase{
		"half line":         {inequalities(vec{-1}, vec{-1, 0}), vec{1}, true},
		"noise of a solver": {inequalities(vec{-1, 1}, vec{-1, 0, 0}, vec{0, 1, 1}), vec{1, 1e-9}, true},
		"unconstrained":     {inequalities(vec{-1, 1}, vec{0, 1, 1}), vec{1, 1e-9}, true},
		"null space of P": {
			inequalities(vec{-1, 0}, vec{-1, 0, 0}).withP(vec{1, -1}, vec{0, 1}), vec{1, 1 + 1e-10}, true,
		},
		"edge of a cone": {
			inequalities(vec{0, -1}, vec{-1, 0, 0}, vec{0, -1, 0}).in(SecondOrder, 2), vec{1, 1 + 1e-10}, true,
		},
		"outside a cone": {
			inequalities(vec{0, -1}, vec{-1, 0, 0}, vec{0, -1, 0}).in(SecondOrder, 2), vec{1, 1.001}, false,
		},
		"distant bound": {inequalities(vec{-1}, vec{1e-9, 1}, vec{-1, 0}), vec{1}, false},
		"row in large units": {
			inequalities(vec{-1, 0}, vec{-1e9, 0, 0}, vec{1, -1, 0}, vec{0, 1, 1}), vec{1, 1}, false,
		},
		"slight curvature": {inequalities(vec{-1}, vec{-1, 0}).withP(vec{1e-12}), vec{1}, false},
		"ascent":           {inequalities(vec{1}, vec{-1, 0}), vec{1}, false},
		"Inf":              {inequalities(vec{-1}, vec{-1, 0}), vec{math.Inf(1)}, false},
		"missing":          {inequalities(vec{-1}, vec{-1, 0}), nil, false},
	})
}

// Random rows and a last one that cancels them are infeasible. Without the last they are not.
func TestInfeasibilityVerdictsSurviveChangesOfUnits(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := 2 + rng.IntN(6)
		rows, z := make([]vec, n+1), make(vec, n+1)
		for i := range rows {
			rows[i], z[i] = append(make(vec, n), -1), 1
		}
		for _, row := range rows[:n] {
			for j := range n {
				row[j] = rng.NormFloat64()
				rows[n][j] -= row[j]
			}
		}
		for k := range n {
			rowUnit, columnUnit := math.Pow(10, 16*rng.Float64()-8), math.Pow(10, 16*rng.Float64()-8)
			floats.Scale(rowUnit, rows[k])
			z[k] /= rowUnit
			for _, row := range rows {
				row[k] *= columnUnit
			}
		}
		gradeCertificates(t, Infeasible, map[string]certificateCase{
			"all rows":     {inequalities(make(vec, n), rows...), z, true},
			"one left out": {inequalities(make(vec, n), rows[:n]...), z[:n], false},
		})
	}
}
