package analysis

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// FromW returns p's plant with w in the place of d.
func (p Problem) FromW() lti.Plant {
	g := p.Plant
	nominal, d := p.inputs()
	g.Bd, g.Dqd, g.Dzd, g.Dyd = g.Bd.Mul(d), g.Dqd.Mul(d).Add(nominal), g.Dzd.Mul(d), g.Dyd.Mul(d)
	return g
}

// Parts is what a synthesis needs of a certificate, in the units of its frame.
type Parts struct {
	// Plant has w in the place of d, and is not ρ-scaled.
	Plant lti.Plant
	// Filter maps that plant's [q; p] to s.
	Filter lti.System
	// Basis gives the filter's state and the loop's from the state that Storage acts on.
	Basis   statespace.Basis
	Storage matrix.Dense
	// M and X are the sum of the multiplier's copies. LaterM and LaterX are the copy that the peak
	// inequality closes a step later, and are empty if there is no such inequality.
	M, X, LaterM, LaterX matrix.Dense
}

// Parts returns the certificate's parts, given the plant around which its loop was closed.
func (s *Solution) Parts(open lti.Plant) Parts {
	p := s.Problem
	p.Plant = open
	g, z := p.FromW(), s.frame.output
	fromQ, toP, toFilter := p.channelScalings(s.frame.channels)
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Mul(toP), g.Dqp.Mul(toP), g.Dzp.Mul(toP), g.Dyp.Mul(toP)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = fromQ.Mul(g.Cq), fromQ.Mul(g.Dqp), fromQ.Mul(g.Dqd), fromQ.Mul(g.Dqu)
	g.Cz, g.Dzp, g.Dzd, g.Dzu = g.Cz.Scale(z), g.Dzp.Scale(z), g.Dzd.Scale(z), g.Dzu.Scale(z)

	filter, units := Filter(p.Blocks, s.Rho), matrix.BlockDiag(matrix.Identity(fromQ.Rows()), toFilter)
	filter.B, filter.D = filter.B.Mul(units), filter.D.Mul(units)
	value, all := s.result.Value, s.statement.multiplier
	parts := Parts{
		Plant: g, Filter: filter, Basis: s.frame.basis, Storage: value(s.statement.storage), M: value(all.M),
		X: value(all.X),
	}
	if p.Gain == PeakToPeak || p.Gain == EnergyToPeak {
		parts.LaterM, parts.LaterX = value(s.statement.later.M), value(s.statement.later.X)
	}
	return parts
}
