package sampling

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// coupling bounds n, the norms of the deviations of q's entries:
//
//	n ≤ own·(their norms under held inputs) + ofMean·|mean of q| + ofJumps·|jumps of the dead times' outputs|
//	    + disturbed·(the norms of the sources' deviations)
//
// It solves n ≤ f + κ·a, where a ≤ gains·n + drifts·|mean of q| bounds the deviations of p, and κ the gains from
// those to q's.
type coupling struct {
	own, ofMean, ofJumps, disturbed matrix.Dense
	// loopGain is the spectral radius of κ·gains. The rest is set only if it is below mostLoopGain.
	loopGain float64
}

const mostLoopGain = 0.98

// drift returns the bound on the deviation of p's entries for a constant q, entry by entry.
func (k block) drift() matrix.Dense {
	if k.free() {
		return k.gains
	}
	return matrix.Identity(k.p.Rows()).Scale(k.change / 2)
}

func (b *builder) couple() coupling {
	g, n := b.Plant, b.Plant.Sizes()
	all := joined(b.sources, n)
	columns, direct := matrix.HStack(g.Bp, all.B), matrix.HStack(g.Dqp, all.Dq)
	for _, line := range b.DeadTimes {
		columns, direct = matrix.HStack(columns, line.B), matrix.HStack(direct, line.Dq)
	}
	kappa, gains, drifts := matrix.Zeros(n.Q, columns.Cols()), matrix.Zeros(n.P, n.Q), matrix.Zeros(n.P, n.Q)
	for _, k := range b.blocks {
		if !k.moves {
			continue
		}
		gains, drifts = gains.Add(k.p.T().Mul(k.gains).Mul(k.q)), drifts.Add(k.p.T().Mul(k.drift()).Mul(k.q))
		for entry := range k.q.Rows() {
			i := floats.MaxIdx(k.q.Row(entry))
			for j, gain := range b.flow.gains(g.Cq.SliceRows(i, i+1), columns) {
				kappa.Set(i, j, gain+math.Abs(direct.At(i, j)))
			}
		}
	}
	ofP, disturbed, from := kappa.SliceCols(0, n.P), matrix.Zeros(n.Q, len(b.sources)), n.P
	for j, s := range b.sources {
		for i := range n.Q {
			disturbed.Set(i, j, floats.Norm(kappa.Row(i)[from:from+s.B.Cols()], 2))
		}
		from += s.B.Cols()
	}
	loop := ofP.Mul(gains)
	c := coupling{loopGain: loop.SpectralRadius()}
	if !(c.loopGain < mostLoopGain) {
		return c
	}
	// The Neumann series has no cancellation, so the inverse keeps its zeros and its signs.
	c.own = matrix.Identity(n.Q)
	for range 16 {
		c.own, loop = c.own.Add(loop.Mul(c.own)), loop.Mul(loop)
	}
	c.ofMean, c.ofJumps, c.disturbed = c.own.Mul(ofP).Mul(drifts), c.own.Mul(kappa.SliceCols(from, kappa.Cols())),
		c.own.Mul(disturbed)
	return c
}

// Check reports, as a *spec.Error, why a problem's plant has no model.
func Check(p *spec.Problem) error {
	if !Moves(p) {
		return nil
	}
	b := newBuilder(p)
	for i, k := range b.blocks {
		if k.moves && slices.ContainsFunc(p.DeadTimes, func(d spec.DeadTime) bool {
			return nonzero(d.Sp.Mul(k.p.T()))
		}) {
			return &spec.Error{Key: "plant.dead_time", Message: fmt.Sprintf(
				"delays the output of uncertainty %d, which changes within a sample; "+
					"put that block behind the dead time", i+1)}
		}
	}
	if gain := b.coupling.loopGain; !(gain < mostLoopGain) {
		return &spec.Error{Key: "plant.sample_time", Message: fmt.Sprintf(
			"within one sample, the uncertainty may move its own input %.3g times as far as that moves it, "+
				"so its effect cannot be bounded; sample faster, narrow the uncertainty, "+
				"or write held = true if p is constant within each sample", gain)}
	}
	return nil
}

// drive is a term in the bound on the deviations of q: entry i has factors[i]·‖rows·ξ‖.
type drive struct {
	rows, factors matrix.Dense
	// held is the entry whose motion under held inputs this is, and mean the entry whose mean it is, or −1.
	held, mean int
}

// drives lists the terms but the sources', given the state's derivative at the sample under held inputs.
func (b *builder) drives(slope, mean, jumps matrix.Dense) (all []drive) {
	c, column := b.coupling, func(m matrix.Dense, j int) matrix.Dense { return m.SliceCols(j, j+1) }
	for _, k := range b.blocks {
		for entry := 0; k.moves && entry < k.q.Rows(); entry++ {
			i := floats.MaxIdx(k.q.Row(entry))
			all = append(all, drive{b.flow.deviation(b.Plant.Cq.SliceRows(i, i+1)).Mul(slope), column(c.own, i), i, -1},
				drive{mean.SliceRows(i, i+1), column(c.ofMean, i), -1, i})
		}
	}
	for j := range jumps.Rows() {
		all = append(all, drive{jumps.SliceRows(j, j+1), column(c.ofJumps, j), -1, -1})
	}
	return slices.DeleteFunc(all, func(d drive) bool { return !nonzero(d.rows) })
}

// bound returns rows over ξ whose length bounds a remainder with diagonal gains, less the sources' share of it.
//
// It uses (Σ aᵢ)² ≤ Σ aᵢ²/wᵢ for weights that add up to one. An entry's own motion gets half of that.
func (k block) bound(r remainder, drives []drive, width int) matrix.Dense {
	rows := matrix.Zeros(0, width)
	for entry := range k.q.Rows() {
		i, factors := floats.MaxIdx(k.q.Row(entry)), make([]float64, len(drives))
		for t, d := range drives {
			factors[t] = r.gains.At(entry, entry) * d.factors.At(i, 0)
			if d.mean == i {
				factors[t] += r.drift
			}
		}
		terms := float64(floats.Count(func(f float64) bool { return f > 0 }, factors))
		ownTerm := slices.IndexFunc(drives, func(d drive) bool { return d.held == i })
		for t, factor := range factors {
			switch {
			case factor == 0:
				continue
			case ownTerm < 0 || terms == 1:
				factor *= math.Sqrt(terms)
			case t == ownTerm:
				factor *= math.Sqrt2
			default:
				factor *= math.Sqrt(2 * (terms - 1))
			}
			rows = matrix.VStack(rows, drives[t].rows.Scale(factor))
		}
	}
	return root(rows, negligible)
}
