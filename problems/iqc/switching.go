package iqc

import (
	"math"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// maxDwell bounds the steps between two switches of a periodic schedule.
const maxDwell = 20

// schedule draws a sequence of choices among n, which is constant one time in four.
// The function must be called once for each step, in order.
func schedule(rng *rand.Rand, n int) func(t int) int {
	if rng.IntN(4) > 0 {
		return switches(rng, n)
	}
	fixed := rng.IntN(n)
	return func(int) int { return fixed }
}

// switches draws a schedule that is random at every step, alternates between two choices, or
// cycles through all. Short periods are the likeliest.
func switches(rng *rand.Rand, n int) func(t int) int {
	order, dwell := rng.Perm(n), int(math.Pow(maxDwell+1, rng.Float64()*rng.Float64()))
	switch rng.IntN(3) {
	case 0:
		return func(int) int { return rng.IntN(n) }
	case 1:
		order = order[:min(n, 2)]
	}
	return func(t int) int { return order[t/dwell%len(order)] }
}

// sampleHull draws a gain that switches among the vertices if extreme, and else among a few
// points of their convex hull.
func sampleHull(rng *rand.Rand, vertices []matrix.Dense, extreme bool) Operator {
	gains := vertices
	if !extreme {
		gains = make([]matrix.Dense, 2+rng.IntN(7))
		for i := range gains {
			gains[i] = mixture(rng, vertices)
		}
	}
	next := schedule(rng, len(gains))
	return &switchingGain{gains: gains, next: next, active: next(0)}
}

// mixture draws a convex combination, with weights that are uniform on the simplex.
func mixture(rng *rand.Rand, vertices []matrix.Dense) matrix.Dense {
	sum, total := matrix.Zeros(vertices[0].Dims()), 0.0
	for _, v := range vertices {
		weight := rng.ExpFloat64()
		sum, total = sum.Add(v.Scale(weight)), total+weight
	}
	return sum.Scale(1 / total)
}

// switchingGain is p = gains[active]·q.
type switchingGain struct {
	gains     []matrix.Dense
	next      func(t int) int
	t, active int
}

func (s *switchingGain) Output(p, q []float64) {
	clear(p)
	s.gains[s.active].AddMulVec(p, q)
}

func (s *switchingGain) Advance([]float64) {
	s.t++
	s.active = s.next(s.t)
}
