package iqc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// maxRateOrder bounds the window of a rate-bounded parameter. Each further sample more than doubles its LMIs.
	maxRateOrder = 4
	// ticks is the width of an interval in the whole units in which vertices are found without round-off.
	ticks = 1 << 30
)

// rateBoundedParameter is p = δq, with one δ in the interval for all channels, which changes by at most
// MaxChange from one step to the next. The multiplier sees the present step and FilterOrder earlier ones.
type rateBoundedParameter struct {
	interval
	MaxChange   float64 `json:"max_change"`
	FilterOrder int     `json:"filter_order"`
	everyStep
}

func newRateBoundedParameter() Multiplier {
	return &rateBoundedParameter{interval: interval{Size: 1}, FilterOrder: defaultOrder}
}

func (u *rateBoundedParameter) Validate() error {
	return cmp.Or(u.interval.Validate(), validateChange(u.MaxChange),
		validateCount("filter_order", u.FilterOrder, maxRateOrder),
		validateWindow(u.Size, "filter_order", u.FilterOrder))
}

func validateChange(change float64) error {
	switch {
	case !(change > 0):
		return errors.New(`max_change must be given and positive: it is the most that δ changes in one sample; ` +
			`for a constant δ, use type = "parameter"`)
	case math.IsInf(change, 1):
		return errors.New(`max_change must be finite; for a δ without this limit, use type = "time-varying-parameter"`)
	}
	return nil
}

// change returns the most that δ can change in a sample, which the interval limits too.
func (u *rateBoundedParameter) change() float64 { return min(u.MaxChange, *u.Max-*u.Min) }

func (u *rateBoundedParameter) Filter(float64) lti.System { return u.filter(history(u.FilterOrder, 1)) }

// Declare uses that each sample of the window has (u, v) = (1−x, x)·r, where x = (δ−l)/(h−l) and r is a multiple
// of q, whatever ρ is. The form is concave in the x's, so it is least at a vertex of the set that they lie in.
// Samples before time 0 are zero, and so fit a δ that has been at its first value.
func (u *rateBoundedParameter) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	n := (u.FilterOrder + 1) * u.Size
	weight, eye := m.Symmetric("M", 2*n), matrix.Identity(n)
	m.Require("concave", model.NegSemidefinite(model.Congruence(matrix.VStack(eye.Scale(-1), eye), weight)))
	for i, vertex := range pathVertices(u.FilterOrder+1, u.stride()) {
		x := matrix.Kron(matrix.Diagonal(vertex...), matrix.Identity(u.Size))
		graph := matrix.VStack(eye.Sub(x), x)
		m.Require(fmt.Sprint("vertex ", i+1), model.Semidefinite(model.Congruence(graph, weight)))
	}
	states := 2 * u.FilterOrder * u.Size
	return weight, model.Zeros(states, states)
}

// stride returns the largest change in ticks. It is rounded up, which only admits more δ's.
func (u *rateBoundedParameter) stride() int64 {
	if width := *u.Max - *u.Min; u.MaxChange < width {
		return max(int64(math.Ceil(u.MaxChange/width*ticks)), 1)
	}
	return ticks
}

// pathVertices returns the vertices of the set of paths of the given length in [0, 1] whose neighbours differ
// by at most stride/ticks.
//
// Call neighbours tied if they differ by the whole stride. A run of tied samples can move both ways unless it
// touches 0 or 1, so a path is a vertex just if every run does. Each sample is then whole strides from an end.
func pathVertices(length int, stride int64) (vertices [][]float64) {
	var levels []int64
	for k := int64(0); k < int64(length) && k*stride <= ticks; k++ {
		levels = append(levels, k*stride, ticks-k*stride)
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)

	// extend continues a path that ends at last. Its last run touches an end if fixed, and all earlier runs do.
	var extend func(path []float64, last int64, fixed bool)
	extend = func(path []float64, last int64, fixed bool) {
		path, fixed = append(path, float64(last)/ticks), fixed || last == 0 || last == ticks
		if len(path) == length {
			if fixed {
				vertices = append(vertices, slices.Clone(path))
			}
			return
		}
		for _, next := range levels {
			if gap := max(next-last, last-next); gap == stride {
				extend(path, next, fixed)
			} else if gap < stride && fixed {
				extend(path, next, false)
			}
		}
	}
	for _, first := range levels {
		extend(nil, first, false)
	}
	return vertices
}

// Sample draws a δ that sweeps to and fro between two values, or heads for one of them by a schedule.
// An extreme one has the ends for those values, and moves at full speed.
func (u *rateBoundedParameter) Sample(rng *rand.Rand, extreme bool) Operator {
	goals, speed := [2]float64{*u.Min, *u.Max}, u.MaxChange
	if !extreme {
		goals, speed = [2]float64{u.draw(rng, false), u.draw(rng, false)}, speed*rng.Float64()
	}
	next, heading := schedule(rng, 2), rng.IntN(2)
	goal := func(t int, _ float64) float64 { return goals[next(t)] }
	if rng.IntN(3) == 0 {
		goal = func(_ int, now float64) float64 {
			if now == goals[heading] {
				heading = 1 - heading
			}
			return goals[heading]
		}
	}
	return &driftingGain{gain: u.draw(rng, extreme && rng.IntN(4) > 0), speed: speed, goal: goal}
}

// driftingGain is p = gain·q. After each step, the gain moves towards a goal by at most speed.
type driftingGain struct {
	gain, speed float64
	goal        func(t int, gain float64) float64
	t           int
}

func (d *driftingGain) Output(p, q []float64) { floats.ScaleTo(p, d.gain, q) }

func (d *driftingGain) Advance([]float64) {
	d.gain = min(max(d.goal(d.t, d.gain), d.gain-d.speed), d.gain+d.speed)
	d.t++
}
