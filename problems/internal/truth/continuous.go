package truth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Parts is the number of equal parts of a sample, each of which may have its own disturbance and gains.
const Parts = 16

// Continuous is a continuous plant with its true Δ and its dead times. A block without memory acts at every
// instant, and any other takes q at the samples and holds its p.
type Continuous struct {
	// Restless lets the blocks that may change freely do so in each part of a sample.
	Restless bool

	*Plant
	problem *spec.Problem
	// flowing is Δ between the samples, where the held blocks give heldP. The free blocks may change at any time.
	flowing  *uncertainty
	heldP    []float64
	free     []int
	segments []segment
	// before is the input before the first sample, and past holds each sample since.
	before []float64
	past   []sample
}

// sample holds the signals of one sample, with a row of d for each of its parts, or one for all.
type sample struct {
	p, u []float64
	d    matrix.Dense
}

// at returns the disturbance at a share of the sample.
func (s sample) at(share float64) []float64 {
	return s.d.Row(min(int(share*float64(s.d.Rows())), s.d.Rows()-1))
}

// held stands for a block between the samples.
type held struct{ p []float64 }

func (h held) Output(p, _ []float64) { copy(p, h.p) }
func (held) Advance([]float64)       {}

// NewContinuous returns a problem's plant at the state x, with an operator for each block of Δ.
// The input has been u so far.
func NewContinuous(p *spec.Problem, operators []iqc.Operator, x, u []float64) *Continuous {
	blocks := p.Multipliers()
	g := &Continuous{
		Plant: NewPlant(p.Plant, blocks, operators, x), problem: p,
		heldP: make([]float64, p.Plant.Bp.Cols()), before: u,
	}
	between := slices.Clone(operators)
	for i, b := range blocks {
		static, ok := b.(interface {
			Within() (matrix.Dense, float64, bool)
		})
		if !ok || p.Held {
			between[i] = held{g.heldP[g.delta.pAt[i]:g.delta.pAt[i+1]]}
		} else if _, change, _ := static.Within(); math.IsInf(change, 1) {
			g.free = append(g.free, i)
		}
	}
	g.flowing = newUncertainty(blocks, between, p.Plant.Dqp)
	ends := floats.Span(make([]float64, Parts+1), 0, 1)
	for _, line := range p.DeadTimes {
		ends = append(ends, math.Mod(line.Time/p.SampleTime, 1))
	}
	slices.Sort(ends)
	ends, steps := slices.CompactFunc(ends, func(a, b float64) bool {
		return math.Abs(a-b) < instant
	}), map[float64]*step{}
	ends[len(ends)-1] = 1
	for k, end := range ends[1:] {
		length := end - ends[k]
		if steps[length] == nil {
			steps[length] = newStep(p.Plant.A, length*p.SampleTime)
		}
		g.segments = append(g.segments, segment{ends[k] + length/2, steps[length]})
	}
	return g
}

// instant is a share of a sample that only round-off tells from none.
const instant = 1e-9

// late returns what the dead times add to the state's derivative, to q and to y, at a time in samples.
func (g *Continuous) late(time float64) (slope, q, y []float64) {
	n := g.Sizes()
	slope, q, y = make([]float64, n.X), make([]float64, n.Q), make([]float64, n.Y)
	for _, line := range g.problem.DeadTimes {
		then := time - line.Time/g.problem.SampleTime
		w := sum(term{line.Su, g.before})
		if k := min(int(math.Floor(then)), len(g.past)-1); k >= 0 {
			s := g.past[k]
			w = sum(term{line.Sp, s.p}, term{line.Sd, s.at(then - float64(k))}, term{line.Su, s.u})
		}
		line.B.AddMulVec(slope, w)
		line.Dq.AddMulVec(q, w)
		line.Dy.AddMulVec(y, w)
	}
	return slope, q, y
}

// Measure returns the present y, and the part of it that comes straight from the dead times.
func (g *Continuous) Measure(d []float64) (y, late []float64, err error) {
	_, q, late := g.late(float64(len(g.past)) + instant)
	floats.Add(q, sum(term{g.Cq, g.X}, term{g.Dqd, d}))
	y = sum(term{g.Cy, g.X}, term{g.Dyd, d})
	floats.Add(y, late)
	if g.Dyp.MaxAbs() > 0 {
		_, p, err := g.delta.solve(q)
		if err != nil {
			return nil, nil, err
		}
		g.Dyp.AddMulVec(y, p)
	}
	return y, late, bounded(g.X, y)
}

// Advance ends the sample under the input u, and returns p at its start. The disturbance has a row for each
// part of the sample, or one for all.
func (g *Continuous) Advance(d matrix.Dense, u []float64) ([]float64, error) {
	start := float64(len(g.past))
	_, open, _ := g.late(start + instant)
	floats.Add(open, sum(term{g.Cq, g.X}, term{g.Dqd, d.Row(0)}, term{g.Dqu, u}))
	q, p, err := g.delta.solve(open)
	if err != nil {
		return nil, err
	}
	copy(g.heldP, p)
	now := sample{p, slices.Clone(u), d.Clone()}
	g.past = append(g.past, now)
	for k, s := range g.segments {
		for _, i := range g.free {
			if g.Restless && k > 0 {
				g.delta.operators[i].Advance(q[g.delta.qAt[i]:g.delta.qAt[i+1]])
			}
		}
		pushed, known, _ := g.late(start + s.middle)
		floats.Add(pushed, sum(term{g.Bd, now.at(s.middle)}, term{g.Bu, u}))
		floats.Add(known, sum(term{g.Dqd, now.at(s.middle)}, term{g.Dqu, u}))
		g.X = s.take(g.X, func(x []float64) []float64 {
			open := sum(term{g.Cq, x})
			floats.Add(open, known)
			force := slices.Clone(pushed)
			if _, p, failure := g.flowing.solve(open); failure == nil {
				g.Bp.AddMulVec(force, p)
			} else {
				err = failure
			}
			return force
		})
		if err != nil {
			return nil, err
		}
	}
	g.delta.advance(q)
	return p, bounded(u, p)
}

// segment is a stretch of a sample in which no input jumps. Its middle is a share of the sample.
type segment struct {
	middle float64
	*step
}

// step integrates x' = Ax + f(x) by the exponential Runge–Kutta method of Cox and Matthews, which
// is of order four, and exact for a constant f however fast A is.
type step struct {
	half lti.Plant
	// whole is e^{Ah}, and the others weigh the value of f at the start, and its first and second derivative times h
	// and h².
	whole, value, slope, curve matrix.Dense
}

func newStep(a matrix.Dense, h float64) *step {
	n := a.Rows()
	sampled := func(a, b matrix.Dense, h float64) lti.Plant {
		return lti.Plant{A: a, Bp: b.SliceCols(0, 0), Bd: b.SliceCols(0, 0), Bu: b}.Sample(h)
	}
	chain := matrix.Zeros(3*n, 3*n)
	chain.SetBlock(0, 0, a)
	chain.SetBlock(0, n, matrix.Identity(n))
	chain.SetBlock(n, 2*n, matrix.Identity(n).Scale(1/h))
	all := sampled(chain, matrix.Selectors(2*n, n)[1].T().Scale(1/h), h)
	top := all.A.SliceRows(0, n)
	return &step{
		sampled(a, matrix.Identity(n), h/2), top.SliceCols(0, n), top.SliceCols(n, 2*n), top.SliceCols(2*n, 3*n),
		all.Bu.SliceRows(0, n),
	}
}

func (s *step) take(x []float64, f func(x []float64) []float64) []float64 {
	first := f(x)
	a := sum(term{s.half.A, x}, term{s.half.Bu, first})
	early := f(a)
	late := f(sum(term{s.half.A, x}, term{s.half.Bu, early}))
	slope, curve := make([]float64, len(x)), make([]float64, len(x))
	floats.AddScaledTo(slope, late, 1, floats.SubTo(curve, late, first))
	last := f(sum(term{s.half.A, a}, term{s.half.Bu, slope}))
	for i := range x {
		middle, end := (early[i]+late[i])/2-first[i], last[i]-first[i]
		slope[i], curve[i] = 4*middle-end, 4*end-8*middle
	}
	return sum(term{s.whole, x}, term{s.value, first}, term{s.slope, slope}, term{s.curve, curve})
}
