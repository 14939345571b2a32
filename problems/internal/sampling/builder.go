package sampling

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// builder holds the signals of a continuous plant as rows over ξ = [state; p; d; u] of its model.
type builder struct {
	*spec.Problem
	flow     *flow
	blocks   []block
	sources  []source
	coupling coupling
	// means is the plant with held inputs, as withMeans describes it.
	means lti.Plant

	// sizes has the lengths of ξ's parts, and balls splits its d.
	sizes lti.Sizes
	balls sums.Balls
	fine  Disturbance
	// These give the continuous plant's p and the sources' entries: their means, and their values at the sample.
	meanP, nowP, meanD, nowD matrix.Dense
	// shift is what the deviations add to the state's mean.
	shift matrix.Dense
}

func newBuilder(p *spec.Problem) *builder {
	b := &builder{
		Problem: withoutLateDisturbance(p), flow: newFlow(p.Plant.A, p.SampleTime), blocks: classify(p),
		sources: sourcesOf(p),
	}
	b.coupling = b.couple()
	for i, k := range b.blocks {
		if k.moves {
			b.blocks[i].remainders = b.remaindersOf(k)
		}
	}
	return b
}

// withMeans returns the sampled plant with the state [x; the integral of q; past values], and with the
// sources' entries as d. Its q goes on with each dead time's output at the start of a sample, and at its end.
func (b *builder) withMeans() lti.Plant {
	g, n, lines := b.Plant, b.Plant.Sizes(), len(b.DeadTimes)
	all := joined(b.sources, n)
	integrated := func(ofState, ofQ matrix.Dense) matrix.Dense { return matrix.VStack(ofState, ofQ) }
	wide := func(c matrix.Dense) matrix.Dense { return matrix.HStack(c, matrix.Zeros(c.Rows(), n.Q)) }
	long := func(d matrix.Dense) matrix.Dense { return matrix.VStack(d, matrix.Zeros(2*lines, d.Cols())) }
	p := spec.Problem{Continuous: true, SampleTime: b.SampleTime, Plant: lti.Plant{
		A: wide(integrated(g.A, g.Cq)), Bp: integrated(g.Bp, g.Dqp), Bd: integrated(all.B, all.Dq),
		Bu: integrated(g.Bu, g.Dqu),
		Cq: long(wide(g.Cq)), Dqp: long(g.Dqp), Dqd: long(all.Dq), Dqu: long(g.Dqu),
		Cz: matrix.Zeros(0, n.X+n.Q), Dzp: matrix.Zeros(0, n.P), Dzd: matrix.Zeros(0, all.B.Cols()),
		Dzu: matrix.Zeros(0, n.U),
		Cy:  wide(g.Cy), Dyp: g.Dyp, Dyd: all.Dy,
	}}
	for k, line := range b.DeadTimes {
		line.Sd, line.B, line.Dq = matrix.Zeros(1, all.B.Cols()), integrated(line.B, line.Dq), long(line.Dq)
		line.Dq.Set(n.Q+2*k, 0, 1)
		end := line
		end.Time = b.SampleTime * math.Floor(line.Time/b.SampleTime+1e-9)
		end.B, end.Dq, end.Dy = matrix.Zeros(n.X+n.Q, 1), matrix.Zeros(n.Q+2*lines, 1), matrix.Zeros(n.Y, 1)
		end.Dq.Set(n.Q+2*k+1, 0, 1)
		p.DeadTimes = append(p.DeadTimes, line, end)
	}
	return p.Discrete()
}

// channels hands out the entries of ξ in order, as the rows that read them. The rows are as long as
// ξ is so far, and widen pads them later.
type channels struct{ count int }

func (c *channels) take(n int) matrix.Dense {
	c.count += n
	return matrix.Selectors(c.count-n, n)[1]
}

func widen(rows matrix.Dense, width int) matrix.Dense {
	return matrix.HStack(rows, matrix.Zeros(rows.Rows(), width-rows.Cols()))
}

// accumulate adds rows to a sum, either of which may be the shorter.
func accumulate(sum *matrix.Dense, rows matrix.Dense) {
	width := max(sum.Cols(), rows.Cols())
	*sum = widen(*sum, width).Add(widen(rows, width))
}

// layOut gives the model its p and d, in the order in which assemble lists the blocks.
func (b *builder) layOut() {
	n := b.Plant.Sizes()
	b.means = b.withMeans()
	entries := b.means.Sizes().D
	b.meanP, b.nowP, b.shift = matrix.Zeros(n.P, 0), matrix.Zeros(n.P, 0), matrix.Zeros(n.X, 0)
	b.meanD, b.nowD = matrix.Zeros(entries, 0), matrix.Zeros(entries, 0)
	b.sizes = lti.Sizes{X: b.means.A.Rows() - n.Q, U: n.U}
	xi := channels{b.sizes.X}
	act := func(effect matrix.Dense) {
		rows := effect.Mul(xi.take(effect.Cols()))
		accumulate(&b.shift, rows.SliceRows(0, n.X))
		accumulate(&b.meanP, rows.SliceRows(n.X, n.X+n.P))
	}
	for _, k := range b.blocks {
		own := k.p.T().Mul(xi.take(k.p.Rows()))
		accumulate(&b.meanP, own)
		if !k.moves {
			accumulate(&b.nowP, own)
		} else if k.free() {
			act(k.remainders[0].effect.SliceCols(0, k.deviations()))
		}
	}
	for _, k := range b.blocks {
		if k.moves && k.read {
			accumulate(&b.nowP, k.p.T().Mul(xi.take(k.p.Rows())))
		}
		for j := 0; j < len(k.remainders) && !k.free(); j++ {
			act(k.remainders[j].effect)
		}
	}
	b.sizes.P = xi.count - b.sizes.X

	from := 0
	for i, s := range b.sources {
		own := matrix.Identity(entries).SliceCols(from, from+s.B.Cols())
		flowing, both, read := b.usesOf(s)
		from += s.B.Cols()
		first := xi.count
		accumulate(&b.meanD, own.Mul(flowing).Mul(xi.take(flowing.Cols())))
		effect, alone := b.effectOf(i)
		act(effect)
		accumulate(&b.nowD, own.Mul(read).Mul(xi.take(read.Cols())))
		b.balls = append(b.balls, xi.count-first, both.Cols())
		size, balls := matrix.Identity(xi.count-first), sums.Balls{xi.count - first}
		if alone && effect.Cols() > 0 && xi.count-b.sizes.X-b.sizes.P <= mostRefined {
			size, balls = b.flow.inPieces(s.B.Mul(flowing), effect.SliceRows(0, n.X), read.Cols())
		}
		b.fine.Size = matrix.BlockDiag(b.fine.Size, size, matrix.Identity(both.Cols()))
		b.fine.Balls = append(append(b.fine.Balls, balls...), both.Cols())
		accumulate(&b.nowD, own.Mul(both).Mul(xi.take(both.Cols())))
	}
	empty := func(length int) bool { return length == 0 }
	b.balls, b.fine.Balls = slices.DeleteFunc(b.balls, empty), slices.DeleteFunc(b.fine.Balls, empty)
	b.sizes.D = xi.count - b.sizes.X - b.sizes.P
	for _, rows := range []*matrix.Dense{&b.meanP, &b.nowP, &b.meanD, &b.nowD, &b.shift} {
		*rows = widen(*rows, xi.count+n.U)
	}
}

// assemble returns the model, once it is laid out.
func (b *builder) assemble() Plant {
	g, n, h := b.Plant, b.Plant.Sizes(), b.means
	pick := matrix.Selectors(b.sizes.X, b.sizes.P, b.sizes.D, n.U)
	x, past := pick[0].SliceRows(0, n.X), pick[0].SliceRows(n.X, b.sizes.X)
	state := matrix.VStack(x, matrix.Zeros(n.Q, x.Cols()), past)
	next := matrix.HStack(h.A, h.Bp, h.Bd, h.Bu).Mul(matrix.VStack(state, b.meanP, b.meanD, pick[3]))
	now := matrix.VStack(state, b.nowP, b.nowD, pick[3])
	nowQ := matrix.HStack(h.Cq, h.Dqp, h.Dqd, h.Dqu).Mul(now)
	meanQ := next.SliceRows(n.X, n.X+n.Q).Scale(1 / b.SampleTime).Add(g.Cq.Mul(b.shift))

	all := joined(b.sources, n)
	slope := matrix.HStack(g.A, g.Bp, all.B, g.Bu).Mul(matrix.VStack(x, b.meanP, b.meanD, pick[3]))
	jumps := matrix.Zeros(0, x.Cols())
	for k, line := range b.DeadTimes {
		first, last := nowQ.SliceRows(n.Q+2*k, n.Q+2*k+1), nowQ.SliceRows(n.Q+2*k+1, n.Q+2*k+2)
		slope, jumps = slope.Add(line.B.Mul(last)), matrix.VStack(jumps, first.Sub(last))
	}
	blocks, q := b.blocksOf(meanQ, nowQ.SliceRows(0, n.Q), b.drives(slope, meanQ, jumps))

	next = matrix.VStack(next.SliceRows(0, n.X).Add(g.A.Mul(b.shift).Scale(b.SampleTime)),
		next.SliceRows(n.X+n.Q, next.Rows()))
	y := matrix.HStack(h.Cy, h.Dyp, h.Dyd, matrix.Zeros(n.Y, n.U)).Mul(now)
	part := func(rows matrix.Dense, k int) matrix.Dense { return rows.Mul(pick[k].T()) }
	none := matrix.Zeros(0, x.Cols())
	m := Plant{Blocks: blocks, P: part(b.nowP, 1), D: all.Own.Mul(part(b.nowD, 2)), Plant: lti.Plant{
		A: part(next, 0), Bp: part(next, 1), Bd: part(next, 2), Bu: part(next, 3),
		Cq: part(q, 0), Dqp: part(q, 1), Dqd: part(q, 2), Dqu: part(q, 3),
		Cz: part(none, 0), Dzp: part(none, 1), Dzd: part(none, 2), Dzu: part(none, 3),
		Cy: part(y, 0), Dyp: part(y, 1), Dyd: part(y, 2),
	}}
	m.Delayed = m.Dyd.Sub(g.Dyd.Mul(m.D))
	m.Disturbance = Disturbance{matrix.Identity(b.sizes.D), b.balls, math.Sqrt(float64(len(b.balls)))}
	m.Fine = b.fine
	return m
}

// blocksOf returns the model's blocks and their inputs, given the mean of q and its value at the sample.
func (b *builder) blocksOf(mean, now matrix.Dense, drives []drive) (blocks []iqc.Multiplier, q matrix.Dense) {
	q = matrix.Zeros(0, mean.Cols())
	add := func(block iqc.Multiplier, rows ...matrix.Dense) {
		blocks, q = append(blocks, block), matrix.VStack(q, matrix.VStack(rows...))
	}
	for _, k := range b.blocks {
		switch {
		case !k.moves:
			add(k.Multiplier, k.q.Mul(now))
		case k.free():
			deviation := k.bound(remainder{gains: matrix.Identity(k.q.Rows())}, drives, mean.Cols())
			add(jointOf(k, deviation.Rows()), k.q.Mul(mean), deviation)
		default:
			add(k.Multiplier, k.q.Mul(mean))
		}
	}
	for _, k := range b.blocks {
		if k.moves && k.read {
			add(k.Multiplier, k.q.Mul(now))
		}
		for j := 0; j < len(k.remainders) && !k.free(); j++ {
			deviation := k.bound(k.remainders[j], drives, mean.Cols())
			if deviation.Rows() == 0 {
				deviation = matrix.Zeros(1, mean.Cols())
			}
			add(normBound{deviation.Rows(), k.remainders[j].effect.Cols(), 1}, deviation)
		}
	}
	return blocks, q
}
