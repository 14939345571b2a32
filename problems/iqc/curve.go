package iqc

import (
	"math"
	"math/rand/v2"
)

// A sampler does not know the size of q. So a lone knee is drawn from a wide range, and a
// staircase has knees at every scale of a still wider one.
const (
	minKnee, maxKnee   = 1e-3, 1e1
	minStair, maxStair = 1e-9, 1e9
)

// ray is a continuous piecewise-linear function of x ≥ 0 that starts at zero. Its last piece ends at +Inf.
type ray []piece

type piece struct{ slope, end float64 }

func (r ray) at(x float64) float64 {
	y, start := 0.0, 0.0
	for _, p := range r {
		y += p.slope * (min(x, p.end) - start)
		if x <= p.end {
			break
		}
		start = p.end
	}
	return y
}

// sampleRay draws a straight line, a saturation or dead zone, or a staircase.
// The slopes of an extreme one alternate between the interval's ends.
func sampleRay(rng *rand.Rand, slopes interval, extreme bool) ray {
	var knees []float64
	switch rng.IntN(3) {
	case 0:
		knees = append(knees, minKnee*math.Pow(maxKnee/minKnee, rng.Float64()))
	case 1:
		for knee := minStair; knee < maxStair; knee *= 1.1 + 4*rng.Float64() {
			knees = append(knees, knee)
		}
	}
	var r ray
	for i, end := range append(knees, math.Inf(1)) {
		slope := slopes.draw(rng, extreme)
		if extreme && i > 0 {
			slope = *slopes.Min
			if r[i-1].slope == slope {
				slope = *slopes.Max
			}
		}
		r = append(r, piece{slope, end})
	}
	return r
}

// curve is the scalar function that is right(q) for q ≥ 0, and −left(−q) below.
type curve struct{ left, right ray }

// sampleCurve draws a function whose slopes lie in the interval. One that need not be odd is odd
// one time in three.
func sampleCurve(rng *rand.Rand, slopes interval, odd, extreme bool) Operator {
	right := sampleRay(rng, slopes, extreme)
	if odd || rng.IntN(3) == 0 {
		return curve{right, right}
	}
	return curve{sampleRay(rng, slopes, extreme), right}
}

func (c curve) Output(p, q []float64) {
	if q[0] < 0 {
		p[0] = -c.left.at(-q[0])
	} else {
		p[0] = c.right.at(q[0])
	}
}

func (curve) Advance([]float64) {}

// channelwise applies a scalar operator to each channel.
type channelwise []Operator

func (c channelwise) Output(p, q []float64) {
	for i, o := range c {
		o.Output(p[i:i+1], q[i:i+1])
	}
}

func (c channelwise) Advance(q []float64) {
	for i, o := range c {
		o.Advance(q[i : i+1])
	}
}
