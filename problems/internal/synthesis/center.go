package synthesis

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// center returns the constant Δ that counts as nominal. That is zero, except in a block that
// does not admit zero, such as a gain from 1 to 10. A tube's nominal Δ is always zero.
func (t Task) center() matrix.Dense {
	var center matrix.Dense
	for _, b := range t.Goal.Blocks {
		nq, np := b.Channels()
		block := matrix.Zeros(np, nq)
		if sampler, ok := b.(iqc.Sampler); ok && t.Goal.Tube == nil {
			if gains := firstGains(sampler, nq, np); !surroundZero(gains) {
				for _, gain := range gains {
					floats.AddScaled(block.Data(), 1/float64(len(gains)), gain)
				}
			}
		}
		center = matrix.BlockDiag(center, block)
	}
	return center
}

// firstGains returns the distinct gains that some extreme Δ's have at their first step, row by row.
func firstGains(sampler iqc.Sampler, nq, np int) [][]float64 {
	const samples = 128
	var gains [][]float64
	rng, inputs := rand.New(rand.NewPCG(1, 1)), matrix.Identity(nq)
	for range samples {
		delta, transposed := sampler.Sample(rng, true), matrix.Zeros(nq, np)
		for j := range nq {
			delta.Output(transposed.Row(j), inputs.Row(j))
		}
		gain := transposed.T().Data()
		if !slices.ContainsFunc(gains, func(g []float64) bool { return slices.Equal(g, gain) }) {
			gains = append(gains, gain)
		}
	}
	return gains
}

// surroundZero reports whether zero is in the hull of the points, or next to it. It walks towards
// the hull's nearest point to zero (Gilbert's algorithm) until it finds a plane between the two.
func surroundZero(points [][]float64) bool {
	const steps = 200
	nearest, step := slices.Clone(points[0]), make([]float64, len(points[0]))
	for range steps {
		farthest := points[0]
		for _, p := range points {
			if floats.Dot(p, nearest) < floats.Dot(farthest, nearest) {
				farthest = p
			}
		}
		if floats.Dot(farthest, nearest) > 0 {
			return false
		}
		floats.SubTo(step, farthest, nearest)
		if length := floats.Dot(step, step); length > 0 {
			floats.AddScaled(nearest, -floats.Dot(nearest, step)/length, step)
		}
	}
	return true
}

// shrunk returns the search with each Δ moved to center + fraction·(Δ − center). It reports false
// if the plant would then feed u through to y, or have no solution, and scales Δ about zero instead.
func (s search) shrunk(fraction float64) (search, bool) {
	s.seen = nil
	g, n := s.Goal.Plant, s.Goal.Plant.Sizes()
	pick, all := matrix.Selectors(n.X, n.P, n.D, n.U), signalsOf(g)
	fixed := s.center.Scale(1 - fraction)
	withoutP := all.q.Sub(g.Dqp.Mul(pick[1]))
	p, err := matrix.Identity(n.P).Sub(fixed.Mul(g.Dqp)).Solve(pick[1].Scale(fraction).Add(fixed.Mul(withoutP)))
	if err == nil {
		g, dyu := all.after(matrix.VStack(pick[0], p, pick[2], pick[3])).plant(pick[0], pick[1], pick[2], pick[3])
		if dyu.MaxAbs() == 0 {
			s.Goal.Plant = g
			return s, true
		}
	}
	s.Task = s.withUncertainty(fraction)
	return s, false
}

// withUncertainty returns the task with Δ scaled by the given fraction.
func (t Task) withUncertainty(fraction float64) Task {
	g := &t.Goal.Plant
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Scale(fraction), g.Dqp.Scale(fraction), g.Dzp.Scale(fraction),
		g.Dyp.Scale(fraction)
	return t
}
