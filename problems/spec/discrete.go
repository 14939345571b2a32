package spec

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Discrete returns the plant in discrete time, with p, d and u held over each sample. Its state is the
// plant's, followed by the past values of the signals that have a dead time, the newest first.
func (p *Problem) Discrete() lti.Plant {
	if !p.Continuous {
		return p.Plant
	}
	g := p.Plant.Sample(p.SampleTime)
	if len(p.DeadTimes) == 0 {
		return g
	}
	n, registers := g.Sizes(), p.registers()
	past := 0
	for _, r := range registers {
		past += r.length
	}
	pick := matrix.Selectors(n.X, past, n.P+n.D+n.U)
	signals := matrix.VStack(pick[0], pick[2])
	next, q := matrix.HStack(g.A, g.Bp, g.Bd, g.Bu).Mul(signals), matrix.HStack(g.Cq, g.Dqp, g.Dqd, g.Dqu).Mul(signals)
	y, shifted := g.Cy.Mul(pick[0]), matrix.Zeros(0, signals.Cols())
	for _, r := range registers {
		// Row k is the signal k samples ago.
		values := matrix.VStack(r.source.Mul(pick[2]), pick[1].SliceRows(shifted.Rows(), shifted.Rows()+r.length))
		shifted = matrix.VStack(shifted, values.SliceRows(0, r.length))
		for _, d := range r.taps {
			whole, share := d.samples(p.SampleTime)
			first := values.SliceRows(whole, whole+1)
			late := p.heldFor(d.B, 1-share)
			next = next.Add(late.Bu.Mul(first))
			if share > 0 {
				first = values.SliceRows(whole+1, whole+2)
				next = next.Add(late.A.Mul(p.heldFor(d.B, share).Bu).Mul(first))
			}
			q, y = q.Add(d.Dq.Mul(first)), y.Add(d.Dy.Mul(first))
		}
	}
	next, pick = matrix.VStack(next, shifted), matrix.Selectors(n.X+past, n.P, n.D, n.U)
	part := func(rows matrix.Dense, k int) matrix.Dense { return rows.Mul(pick[k].T()) }
	g.A, g.Bp, g.Bd, g.Bu = part(next, 0), part(next, 1), part(next, 2), part(next, 3)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = part(q, 0), part(q, 1), part(q, 2), part(q, 3)
	g.Cz, g.Cy = matrix.HStack(g.Cz, matrix.Zeros(n.Z, past)), part(y, 0)
	return g
}

// heldFor samples the plant with the input matrix b, over a share of the sample time.
func (p *Problem) heldFor(b matrix.Dense, share float64) lti.Plant {
	none := matrix.Zeros(b.Rows(), 0)
	return lti.Plant{A: p.Plant.A, Bp: none, Bd: none, Bu: b}.Sample(share * p.SampleTime)
}

// samples splits a dead time into whole samples and a share of one. Round-off makes no share.
func (d DeadTime) samples(period float64) (whole int, share float64) {
	const roundOff = 1e-9
	whole = int(math.Floor(d.Time/period + roundOff))
	share = d.Time/period - float64(whole)
	if whole > 0 && share < roundOff {
		share = 0
	}
	return whole, share
}

// register holds the past values of one signal, a row over [p; d; u], for all of its dead times.
type register struct {
	source matrix.Dense
	length int
	taps   []DeadTime
}

func (p *Problem) registers() (all []register) {
	for _, d := range p.DeadTimes {
		source := matrix.HStack(d.Sp, d.Sd, d.Su)
		i := slices.IndexFunc(all, func(r register) bool { return slices.Equal(r.source.Data(), source.Data()) })
		if i < 0 {
			i, all = len(all), append(all, register{source: source})
		}
		whole, share := d.samples(p.SampleTime)
		all[i].length, all[i].taps = max(all[i].length, whole+int(math.Ceil(share))), append(all[i].taps, d)
	}
	return all
}
