package sums_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func open(t *testing.T, s sums.System, box []float64, change func(*sums.Tail)) (sums.Tail, *sums.Response) {
	t.Helper()
	tail, err := sums.Find(s, box)
	testkit.Check(t, err)
	change(&tail)
	r, err := tail.Open(s)
	testkit.Check(t, err)
	if norm := r.A.Norm(); !(norm < tail.Rate) {
		t.Fatalf("A has the norm %g, and the rate is %g", norm, tail.Rate)
	}
	return tail, r
}

func TestALagSumsToItsSteadyGain(t *testing.T) {
	for _, pole := range []float64{0, -0.5, 0.9, 0.9999} {
		one := matrix.Identity(1)
		_, r := open(t, sums.System{
			System: lti.System{A: one.Scale(pole), B: one, C: one, D: one.Scale(-2)}, Balls: sums.Balls{1},
		}, nil, func(*sums.Tail) {})
		table, rest := r.Table([]float64{0.5}, 2)
		testkit.Near(t, "the bound at rest", rest[0], 2+1/(1-math.Abs(pole)), 1e-3)
		testkit.Near(t, "the bound at step 1", table.At(1, 0), 3+0.5*math.Abs(pole), 1e-8)
	}
}

// However few terms are summed, the table and its envelope must cover every step.
func TestTablesBoundRandomSystemsInAnyUnits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		n, steps := 1+rng.IntN(5), rng.IntN(12)
		units := statespace.DiagonalBasis(testkit.WildUnits(rng, n))
		s := sums.System{System: units.System(testkit.System(rng, n, rng.IntN(3), 2, 0.97*rng.Float64()))}
		s.Balls = (sums.Balls{s.B.Cols()})
		if trial%2 == 0 {
			s.Balls = slices.Repeat(sums.Balls{1}, s.B.Cols())
		}
		box := units.Inverse.Mul(testkit.Random(rng, n, 1)).Data()[:rng.IntN(n+1)]
		for i := range box {
			box[i] = 5 * math.Abs(box[i])
		}
		short := trial%3 == 0
		tail, r := open(t, s, box, func(tail *sums.Tail) {
			if short {
				tail.Terms = rng.IntN(5)
			}
		})
		table, rest := r.Table(box, steps)
		for i := range rest {
			row, sum := s.C.SliceRows(i, i+1), s.Size(s.D.Row(i))
			for k := range 1500 {
				exact, bound := sum, rest[i]+math.Pow(tail.Rate, float64(k-steps))*(table.At(steps, i)-rest[i])
				for j, width := range box {
					exact += math.Abs(row.At(0, j)) * width
				}
				if k < steps {
					bound = table.At(k, i)
					testkit.Near(t, "an early bound", bound, exact, 1e-6)
				}
				if exact > bound+1e-150 {
					t.Fatalf("trial %d: output %d reaches %g at step %d, above its bound %g", trial, i, exact, k, bound)
				}
				sum, row = sum+s.Size(row.Mul(s.B).Data()), row.Mul(s.A)
			}
			if !short {
				testkit.Near(t, "the bound at rest", rest[i], sum, 1.1e-3)
			}
		}
	}
}
