package dense

import (
	"math"
	"slices"
	"testing"
)

func TestCholesky(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range append(sides, 401) {
			a := f.definite(n)
			l := f.lowerOf(a)
			if !(Team{}).Cholesky(l) {
				f.Fatalf("side %d: rejected", n)
			}
			f.near("upper triangle", l, lowerPart(l), 0)
			f.near("L L'", times(false, true, l, l), a, 1e-12)
		}
	})
}

func TestCholeskyRejects(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range sides[1:] {
			for _, bad := range []float64{-1e3, math.NaN(), math.Inf(1), math.Inf(-1)} {
				a, i := f.definite(n), f.rng.IntN(n)
				j := f.rng.IntN(i + 1)
				a.Set(i, j, bad)
				if (Team{}).Cholesky(a) {
					f.Errorf("side %d: accepted %v at (%d, %d)", n, bad, i, j)
				}
			}
			if (Team{}).Cholesky(New(n, n)) {
				f.Errorf("side %d: accepted zero", n)
			}
		}
	})
}

func TestPivotedCholesky(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range sides {
			for _, want := range []int{0, n / 3, 3 * n / 4, n} {
				g := f.matrix(n, want)
				a := times(false, true, g, g)
				l, perm := f.lowerOf(a), make([]int, n)
				if rank := PivotedCholesky(l, perm, 1e-9); rank != want {
					f.Fatalf("side %d: rank %d, want %d", n, rank, want)
				}
				f.near("upper triangle", l, lowerPart(l), 0)
				f.near("unused columns", l.Sub(0, want, n, n-want), New(n, n-want), 0)
				f.near("L L'", times(false, true, l, l), build(n, n, func(i, j int) float64 {
					return a.At(perm[i], perm[j])
				}), 1e-10)
				for i, p := range slices.Sorted(slices.Values(perm)) {
					if p != i || i > 0 && l.At(i, i) > l.At(i-1, i-1) {
						f.Fatalf("side %d: pivot %d is out of order in %v", n, i, perm)
					}
				}
			}
		}
	})
}

func TestPivotedCholeskyStopsAtTolerance(t *testing.T) {
	perm := make([]int, 4)
	if rank := PivotedCholesky(diagonalOf([]float64{1, 9, 0, 4}), perm, 1); rank != 2 || perm[0] != 1 || perm[1] != 3 {
		t.Errorf("rank %d and order %v, want rank 2 starting with 1 and 3", rank, perm)
	}
}

func TestTriangularSolves(t *testing.T) {
	eachLevel(t, func(f *fixture) {
		for _, n := range sides {
			want := lowerPart(f.definite(n))
			l := f.lowerOf(want)
			for _, m := range []int{0, 1, 2, f.side(), f.side(), 261} {
				for _, trans := range []bool{false, true} {
					x := f.matrix(n, m)
					b := clone(x)
					SolveLower(l, trans, x)
					f.near("SolveLower", times(trans, false, want, x), b, 1e-13)

					v := f.vector(n)
					b = clone(column(v))
					SolveLowerVec(l, trans, v)
					f.near("SolveLowerVec", times(trans, false, want, column(v)), b, 1e-13)
				}
				x := f.matrix(m, n)
				b := clone(x)
				SolveLowerRight(l, x)
				f.near("SolveLowerRight", times(false, true, x, want), b, 1e-13)
			}
		}
	})
}
