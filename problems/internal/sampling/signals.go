package sampling

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Static is a block without memory, which acts on a continuous plant at every instant. Any other
// block takes q at the samples, and its p is held.
type Static interface {
	// Within returns a bound on the magnitude of each entry of the block's gain or slope, and the most
	// that this changes in a sample: zero if never, and infinite if freely.
	Within() (gains matrix.Dense, change float64, linear bool)
}

// block is one of the problem's, with the rows that pick its channels.
type block struct {
	iqc.Multiplier
	q, p matrix.Dense

	static, linear bool
	gains          matrix.Dense
	change         float64
	// flows says that p acts between the samples, moves that it also changes there, and read that its value
	// at a sample matters.
	flows, moves, read bool

	// remainders lists what the model adds to the block's Δ of the mean of q.
	remainders []remainder
}

// remainder is a vector whose length is at most that of gains·n + drift·|mean of q|, where n holds the norms
// of the deviations of its block's q. Its effect is on [the state's mean; the mean of p].
type remainder struct {
	effect, gains matrix.Dense
	drift         float64
}

// free reports whether the block's gain may change at any rate.
func (k block) free() bool { return math.IsInf(k.change, 1) }

// remaindersOf returns those of a block that moves.
func (b *builder) remaindersOf(k block) []remainder {
	n := b.Plant.Sizes()
	shift := b.flow.effect(b.Plant.Bp.Mul(k.p.T()))
	both := matrix.BlockDiag(shift, k.p.T())
	if k.free() || !k.linear {
		return []remainder{{both, k.gains, 0}}
	}
	// The mean of p errs by the product of the deviations of the gain and of q.
	all := []remainder{{matrix.VStack(shift, matrix.Zeros(n.P, shift.Cols())), k.gains, k.change / 2}}
	if k.change > 0 {
		all = append(all, remainder{both.SliceCols(shift.Cols(), both.Cols()), k.drift(), 0})
	}
	return slices.DeleteFunc(all, func(r remainder) bool { return r.effect.Cols() == 0 })
}

// deviations counts the entries of a free block's remainder that stand for the deviation of p. They come first.
func (k block) deviations() int { return k.remainders[0].effect.Cols() - k.p.Rows() }

// effectOf returns what the deviation of a source may add to [the state's mean; the mean of p], as the image
// of a vector that is no longer than that deviation. It acts by itself, and through each remainder,
// unless it is alone.
//
// A sum of images Eⱼvⱼ lies in the image of [Eⱼ/√wⱼ] for any weights that add up to one. These follow the sizes.
func (b *builder) effectOf(source int) (effect matrix.Dense, alone bool) {
	own := b.flow.effect(b.sources[source].B)
	images := []matrix.Dense{matrix.VStack(own, matrix.Zeros(b.Plant.Bp.Cols(), own.Cols()))}
	for _, k := range b.blocks {
		for _, r := range k.remainders {
			images = append(images,
				r.effect.Scale(r.gains.Mul(k.q).Mul(b.coupling.disturbed.SliceCols(source, source+1)).Norm()))
		}
	}
	all, sizes := matrix.HStack(images...), make([]float64, len(images))
	for j, image := range images {
		for i := range all.Rows() {
			sizes[j] = math.Hypot(sizes[j], floats.Norm(image.Row(i), 2)/cmp.Or(floats.Norm(all.Row(i), 2), 1))
		}
	}
	for j, size := range sizes {
		if size > 0 {
			images[j] = images[j].Scale(math.Sqrt(floats.Sum(sizes) / size))
		}
	}
	return root(matrix.HStack(images...).T(), negligible).T(), floats.Sum(sizes[1:]) == 0
}

func nonzero(m matrix.Dense) bool { return m.MaxAbs() > 0 }

// atSamples returns the rows over p and over d of the signals that are read at the samples.
func atSamples(p *spec.Problem) (ofP, ofD matrix.Dense) {
	ofP, ofD = p.Plant.Dyp, p.Plant.Dyd
	for _, c := range p.Constraints {
		ofP, ofD = matrix.VStack(ofP, c.Dp), matrix.VStack(ofD, c.Dd)
	}
	return ofP, ofD
}

func classify(p *spec.Problem) []block {
	g, n := p.Plant, p.Plant.Sizes()
	into, changing := g.Bp, matrix.HStack(g.Cq, g.Dqd.Scale(p.Disturbance.Peak))
	for _, line := range p.DeadTimes {
		into, changing = matrix.VStack(into, line.Sp), matrix.HStack(changing, line.Dq)
	}
	ofP, _ := atSamples(p)
	var blocks []block
	qAt, pAt := 0, 0
	for _, m := range p.Multipliers() {
		nq, np := m.Channels()
		k := block{
			Multiplier: m, q: matrix.Identity(n.Q).SliceRows(qAt, qAt+nq),
			p: matrix.Identity(n.P).SliceRows(pAt, pAt+np),
		}
		if s, ok := m.(Static); ok {
			k.gains, k.change, k.linear = s.Within()
			k.static = nonzero(k.gains)
		}
		blocks, qAt, pAt = append(blocks, k), qAt+nq, pAt+np
	}
	feeds := func(from, to block) bool { return nonzero(to.q.Mul(g.Dqp).Mul(from.p.T())) }
	// Each property spreads along Dqp until nothing changes.
	spread := func(flag func(*block) *bool, holds func(k block) bool) {
		for changed := true; changed; {
			changed = false
			for i := range blocks {
				if set := flag(&blocks[i]); !*set && holds(blocks[i]) {
					*set, changed = true, true
				}
			}
		}
	}
	spread(func(k *block) *bool { return &k.flows }, func(k block) bool {
		return nonzero(into.Mul(k.p.T())) ||
			slices.ContainsFunc(blocks, func(to block) bool { return to.static && to.flows && feeds(k, to) })
	})
	spread(func(k *block) *bool { return &k.moves }, func(k block) bool {
		return k.static && k.flows && (k.change > 0 || nonzero(k.q.Mul(changing)) ||
			slices.ContainsFunc(blocks, func(from block) bool { return from.moves && feeds(from, k) }))
	})
	spread(func(k *block) *bool { return &k.read }, func(k block) bool {
		return nonzero(ofP.Mul(k.p.T())) ||
			slices.ContainsFunc(blocks, func(to block) bool { return (to.read || !to.moves) && feeds(k, to) })
	})
	return blocks
}

// Moves reports whether the output of some block of a problem changes within a sample.
func Moves(p *spec.Problem) bool {
	return p.Continuous && !p.Held && slices.ContainsFunc(classify(p), func(k block) bool { return k.moves })
}

// source is a disturbance that lies in the unit ball at every instant. Its columns give what it adds to
// the state's derivative, to q, to y, and to the problem's d.
type source struct{ B, Dq, Dy, Own matrix.Dense }

// sourcesOf splits a problem's disturbance into sources. Behind a dead time, it counts as a new one.
func sourcesOf(p *spec.Problem) (sources []source) {
	g, set, from := p.Plant, statedDisturbance(p), 0
	for _, length := range set.Balls {
		own := set.Size.SliceCols(from, from+length)
		sources, from = append(sources, source{g.Bd.Mul(own), g.Dqd.Mul(own), g.Dyd.Mul(own), own}), from+length
	}
	for _, line := range p.DeadTimes {
		peak := set.Balls.Size(line.Sd.Mul(set.Size).Data())
		sources = append(sources,
			source{line.B.Scale(peak), line.Dq.Scale(peak), line.Dy.Scale(peak), matrix.Zeros(g.Bd.Cols(), 1)})
	}
	return sources
}

// joined returns the sources side by side.
func joined(sources []source, n lti.Sizes) source {
	all := source{matrix.Zeros(n.X, 0), matrix.Zeros(n.Q, 0), matrix.Zeros(n.Y, 0), matrix.Zeros(n.D, 0)}
	for _, s := range sources {
		all = source{
			matrix.HStack(all.B, s.B), matrix.HStack(all.Dq, s.Dq), matrix.HStack(all.Dy, s.Dy),
			matrix.HStack(all.Own, s.Own),
		}
	}
	return all
}

// usesOf returns the columns that pick a source's entries: those that act between the samples, those of them
// that are also read at the samples, and those that are only read. The last have one value for each sample.
func (b *builder) usesOf(s source) (flowing, both, read matrix.Dense) {
	_, ofD := atSamples(b.Problem)
	between, at := s.B, matrix.VStack(s.Dy, ofD.Mul(s.Own))
	for _, k := range b.blocks {
		if k.moves {
			between = matrix.VStack(between, k.q.Mul(s.Dq))
		}
		if k.read || !k.moves {
			at = matrix.VStack(at, k.q.Mul(s.Dq))
		}
	}
	eye, none := matrix.Identity(s.B.Cols()), matrix.Zeros(s.B.Cols(), 0)
	flowing, both, read = none, none, none
	for j := range eye.Cols() {
		entry := eye.SliceCols(j, j+1)
		flows, isRead := nonzero(between.Mul(entry)), nonzero(at.Mul(entry))
		if flows {
			flowing = matrix.HStack(flowing, entry)
		}
		if isRead && flows {
			both = matrix.HStack(both, entry)
		} else if isRead {
			read = matrix.HStack(read, entry)
		}
	}
	return flowing, both, read
}
