package synthesis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// channels returns the task's channels, or else the goal as the only one.
func (t Task) channels() []Channel {
	if len(t.Channels) == 0 {
		return []Channel{{Gain: t.Goal.Gain}}
	}
	return t.Channels
}

func (t Task) checkChannels() error {
	n := t.Goal.Plant.Sizes()
	outside := func(indices []int, size int) bool {
		return slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= size })
	}
	for i, c := range t.channels() {
		switch {
		case c.Gain != analysis.L2 && c.Gain != analysis.EnergyToPeak && c.Gain != analysis.PeakToPeak:
			return fmt.Errorf("channel %d: cannot synthesise for %q: use l2, e2p or p2p", i+1, c.Gain)
		case outside(c.Inputs, n.D) || outside(c.Outputs, n.Z):
			return fmt.Errorf("channel %d: an index is out of range: d has %d entries and z has %d", i+1, n.D, n.Z)
		case !(c.Weight >= 0 && c.Bound >= 0) || math.IsInf(c.Weight+c.Bound, 1):
			return fmt.Errorf("channel %d: the weight and the bound must be finite and not negative", i+1)
		}
	}
	return nil
}

// open returns channel i's analysis of the open loop.
func (t Task) open(i int) analysis.Problem {
	pick := func(indices []int, size int) matrix.Dense {
		m := matrix.Zeros(len(indices), size)
		for row, index := range indices {
			m.Set(row, index, 1)
		}
		return m
	}
	p, c := t.Goal, t.channels()[i]
	g, n := &p.Plant, p.Plant.Sizes()
	if len(c.Inputs) > 0 {
		d := pick(c.Inputs, n.D).T()
		g.Bd, g.Dqd, g.Dzd, g.Dyd = g.Bd.Mul(d), g.Dqd.Mul(d), g.Dzd.Mul(d), g.Dyd.Mul(d)
	}
	if len(c.Outputs) > 0 {
		z := pick(c.Outputs, n.Z)
		g.Cz, g.Dzp, g.Dzd, g.Dzu = z.Mul(g.Cz), z.Mul(g.Dzp), z.Mul(g.Dzd), z.Mul(g.Dzu)
	}
	p.Gain = c.Gain
	return p
}

// closed returns channel i's analysis of the loop with k, with the given pole in the open filters.
func (t Task) closed(i int, k lti.System, pole float64) analysis.Problem {
	p := t.open(i)
	p.Blocks, _ = analysis.WithPole(p.Blocks, pole)
	p.Plant = p.Plant.Close(k)
	return p
}

// score returns a result's excess and cost, given each channel's gain.
func (t Task) score(gains []float64) (excess, cost float64) {
	for i, c := range t.channels() {
		if c.Bound > 0 {
			excess = max(excess, gains[i]/c.Bound)
		} else {
			cost += cmp.Or(c.Weight, 1) * gains[i]
		}
	}
	return max(excess, 1), cmp.Or(cost, excess)
}

// merit is the smooth function that a descent minimises, given each channel's gain.
// With a barrier of zero it stands for the logarithm of the largest ratio of a gain to its bound.
// Otherwise it is the logarithm of the cost, plus that much of a barrier at each bound.
func (t Task) merit(gains []float64, barrier float64) float64 {
	const sharpness = 200
	var ratios []float64
	for i, c := range t.channels() {
		if c.Bound > 0 {
			ratios = append(ratios, math.Log(gains[i]/c.Bound))
		}
	}
	if barrier == 0 || len(ratios) == len(gains) {
		largest, sum := slices.Max(ratios), 0.0
		for _, ratio := range ratios {
			sum += math.Exp(sharpness * (ratio - largest))
		}
		return largest + math.Log(sum)/sharpness
	}
	_, cost := t.score(gains)
	value := math.Log(cost)
	for _, ratio := range ratios {
		value -= barrier * math.Log(max(-math.Expm1(ratio), 0))
	}
	return value
}

// bounded reports whether any channel has a bound.
func (t Task) bounded() bool {
	return slices.ContainsFunc(t.Channels, func(c Channel) bool { return c.Bound > 0 })
}

// unmetBound returns the error for the bound that r misses by most, or nil if it meets them all.
func (t Task) unmetBound(r *Result) error {
	var worst error
	ratio := 1.0
	for i, c := range t.Channels {
		if gain := r.Channels[i].Gamma; c.Bound > 0 && gain > ratio*c.Bound {
			worst, ratio = &BoundError{Channel: i, Gain: c.Gain, Bound: c.Bound, Least: gain}, gain/c.Bound
		}
	}
	return worst
}
