package reform

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

func TestFactorReproducesSingularAndBadlyScaledMatrices(t *testing.T) {
	for seed := range uint64(500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n, rank, density := 1+rng.IntN(30), 1+rng.IntN(30), rng.Float64()
		g := mat.NewDense(rank, n, nil)
		for j := range n {
			unit := math.Pow(10, 12*rng.Float64()-6)
			for i := range rank {
				if rng.Float64() < density {
					g.Set(i, j, unit*rng.NormFloat64()*math.Pow(10, -3*rng.Float64()))
				}
			}
		}
		var p mat.Dense
		p.Mul(g.T(), g)
		triangle := upper(&p)
		f, err := Factor(t.Context(), &triangle)
		if err != nil {
			t.Fatal(err)
		}
		if f.Rows > rank {
			t.Errorf("seed %d: %d rows for a rank of at most %d", seed, f.Rows, rank)
		}
		dense := mat.NewDense(f.Rows+1, n, nil)
		for j := range n {
			rows, values := f.Column(j)
			for k, i := range rows {
				dense.Set(i, j, values[k])
			}
			for i := range j + 1 {
				got := mat.Dot(dense.ColView(i), dense.ColView(j))
				if !(math.Abs(got-p.At(i, j)) <= 1e-11*math.Sqrt(p.At(i, i)*p.At(j, j))) {
					t.Fatalf("seed %d: entry (%d, %d) of F'F is %g, want %g", seed, i, j, got, p.At(i, j))
				}
			}
		}
	}
}

func TestFactorRefusesIndefiniteMatrices(t *testing.T) {
	for _, p := range [][]float64{{1, 0, 0, -1e-20}, {0, 1, 1, 0}, {1, 2, 2, 1}, {0, 1, 1, 1}} {
		triangle := upper(mat.NewDense(2, 2, p))
		if _, err := Factor(t.Context(), &triangle); err == nil {
			t.Errorf("%v was factorised", p)
		}
	}
}

// stagedCost couples each variable with the next and with the first, which fills in completely
// if the variables are eliminated in their own order.
func stagedCost(n int) conic.Sparse {
	upper := []conic.Entry{{Value: float64(n)}}
	for j := 1; j < n; j++ {
		upper = append(upper, conic.Entry{Row: j, Col: j, Value: 4}, conic.Entry{Row: j - 1, Col: j, Value: -1},
			conic.Entry{Col: j, Value: 0.5})
	}
	return conic.NewSparse(n, n, upper)
}

func TestFactorGrowsInProportionToTheHorizon(t *testing.T) {
	p := stagedCost(1000)
	f, err := Factor(t.Context(), &p)
	if err != nil {
		t.Fatal(err)
	}
	if f.Rows != p.Cols || len(f.Value) > len(p.Value) {
		t.Errorf("the factor has %d rows and %d entries, and P has %d and %d",
			f.Rows, len(f.Value), p.Rows, len(p.Value))
	}
}

func TestFactorEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := stagedCost(3)
	if _, err := Factor(ctx, &p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkFactorOfChain(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		var upper []conic.Entry
		for j := range n {
			upper = append(upper, conic.Entry{Row: j, Col: j, Value: 4},
				conic.Entry{Row: max(j-1, 0), Col: j, Value: -1})
		}
		p := conic.NewSparse(n, n, upper)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				_, err := Factor(b.Context(), &p)
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
