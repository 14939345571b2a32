package analysis

import (
	"strconv"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Augmented is a ρ-scaled plant together with the filter of its uncertainty. Each signal is given
// as the matrix that produces it from the vector [state; p; w], so that the outer factor of an
// LMI is a stack of signals.
type Augmented struct {
	State, Next, P, W, S, Z, Y matrix.Dense
	// Filter and Plant read the filter's and the plant's state from the state.
	Filter, Plant matrix.Dense
	// Embed is the change in the state that a change in the plant's state alone makes, and
	// EmbedFilter likewise for the filter's.
	Embed, EmbedFilter matrix.Dense
}

// Order returns the number of states.
func (a Augmented) Order() int { return a.State.Rows() }

// System returns the system from [p; w] to the given signals.
func (a Augmented) System(outputs ...matrix.Dense) lti.System {
	n, width := a.State.Dims()
	c := matrix.VStack(outputs...)
	return lti.System{
		A: a.Next.SliceCols(0, n), B: a.Next.SliceCols(n, width), C: c.SliceCols(0, n), D: c.SliceCols(n, width),
	}
}

// in returns the same system in other coordinates.
func (a Augmented) in(b statespace.Basis) Augmented {
	columns := matrix.BlockDiag(b.T, matrix.Identity(a.State.Cols()-a.Order()))
	a.Next = b.Inverse.Mul(a.Next).Mul(columns)
	a.S, a.Z, a.Y = a.S.Mul(columns), a.Z.Mul(columns), a.Y.Mul(columns)
	a.Filter, a.Plant, a.Embed = a.Filter.Mul(b.T), a.Plant.Mul(b.T), b.Inverse.Mul(a.Embed)
	a.EmbedFilter = b.Inverse.Mul(a.EmbedFilter)
	return a
}

// inputs returns the matrices that give q̂ and d from w.
func (p Problem) inputs() (nominal, d matrix.Dense) {
	n := p.Plant.Sizes()
	switch {
	case p.Gain == Decay:
		return matrix.Zeros(n.Q, 0), matrix.Zeros(n.D, 0)
	case p.Tube == nil:
		return matrix.Zeros(n.Q, n.D), matrix.Identity(n.D)
	}
	pick := matrix.Selectors(n.Q, n.D)
	for i := range n.Q {
		pick[0].Set(i, i, 1/p.Tube.Weight(i))
	}
	return pick[0], pick[1].Scale(p.Tube.Scale)
}

// augment builds the system with state [ψ; x], in which block i's q and p are measured in
// the units channels[i] and z is multiplied by output.
func (p Problem) augment(rho float64, channels []Units, output float64) Augmented {
	g, n := p.Plant, p.Plant.Sizes()
	filter := Filter(p.Blocks, rho)
	nominal, disturbance := p.inputs()
	pick := matrix.Selectors(filter.Order(), n.X, n.P, nominal.Cols())
	psi, x, w := pick[0], pick[1], pick[3]

	fromQ, toP, toFilter := p.channelScalings(channels)
	inputs := matrix.VStack(x, toP.Mul(pick[2]), disturbance.Mul(w))
	signal := func(c, dp, dd matrix.Dense) matrix.Dense { return matrix.HStack(c, dp, dd).Mul(inputs) }
	q := fromQ.Mul(signal(g.Cq, g.Dqp, g.Dqd).Add(nominal.Mul(w)))
	filtered := matrix.VStack(psi, q, toFilter.Mul(pick[2]))

	parts := matrix.Selectors(filter.Order(), n.X)
	return Augmented{
		State: matrix.VStack(psi, x), P: pick[2], W: w,
		Next:   matrix.VStack(matrix.HStack(filter.A, filter.B).Mul(filtered), signal(g.A, g.Bp, g.Bd).Scale(1/rho)),
		S:      matrix.HStack(filter.C, filter.D).Mul(filtered),
		Z:      signal(g.Cz, g.Dzp, g.Dzd).Scale(output),
		Y:      signal(g.Cy, g.Dyp, g.Dyd),
		Filter: parts[0], Plant: parts[1], Embed: parts[1].T(), EmbedFilter: parts[0].T(),
	}
}

// channelScalings returns the matrices that take q into the given units, p out of its own units,
// and p from its own units into those of q, which the filter needs.
func (p Problem) channelScalings(units []Units) (fromQ, toP, toFilter matrix.Dense) {
	for i, b := range p.Blocks {
		nq, np := b.Channels()
		fromQ = matrix.BlockDiag(fromQ, matrix.Identity(nq).Scale(1/units[i].Q))
		toP = matrix.BlockDiag(toP, matrix.Identity(np).Scale(units[i].P))
		toFilter = matrix.BlockDiag(toFilter, matrix.Identity(np).Scale(units[i].P/units[i].Q))
	}
	return fromQ, toP, toFilter
}

// joint returns the system of the estimator's inequalities, given that of the tube's. Its Z is
// a's state, with the plant's part replaced by the error in its estimate.
func (p Problem) joint(a Augmented, rho float64, channels []Units) Augmented {
	if p.Tube.Observer == nil {
		return a.withEstimator(*p.Tube.Estimator, rho)
	}
	p.Plant = *p.Tube.Observer
	o := p.augment(rho, channels, 1)
	o.Z = a.EmbedFilter.Mul(o.Filter).Mul(o.State).Add(a.Embed.Mul(o.Z))
	return o
}

// withMemory returns the projection of s onto the blocks whose constraint holds only in the sum over time.
// A level need not keep account of the others.
func withMemory(blocks []iqc.Multiplier) matrix.Dense {
	var projection matrix.Dense
	for _, b := range blocks {
		keep := matrix.Identity(b.Filter(1).C.Rows())
		if static, ok := b.(interface{ Pointwise() bool }); ok && static.Pointwise() {
			keep = keep.Scale(0)
		}
		projection = matrix.BlockDiag(projection, keep)
	}
	return projection
}

// withEstimator appends the estimator's state.
func (a Augmented) withEstimator(l lti.System, rho float64) Augmented {
	n, order := a.Order(), l.Order()
	pick := matrix.Selectors(n, order, a.P.Rows(), a.W.Rows())
	old := matrix.VStack(pick[0], pick[2], pick[3])
	measured := matrix.VStack(pick[1], a.Y.Mul(old))
	estimate := matrix.HStack(l.C, l.D).Mul(measured)
	first := matrix.Selectors(n, order)[0]
	return Augmented{
		State: matrix.VStack(pick[0], pick[1]), P: pick[2], W: pick[3],
		Next:   matrix.VStack(a.Next.Mul(old), matrix.HStack(l.A, l.B).Mul(measured).Scale(1/rho)),
		S:      a.S.Mul(old),
		Z:      pick[0].Sub(a.Embed.Mul(estimate)),
		Y:      a.Y.Mul(old),
		Filter: a.Filter.Mul(first), Plant: a.Plant.Mul(first),
		Embed: first.T().Mul(a.Embed), EmbedFilter: first.T().Mul(a.EmbedFilter),
	}
}

// Filter returns the filter of all blocks together, from [q; p] to s.
func Filter(blocks []iqc.Multiplier, rho float64) lti.System {
	var filters []lti.System
	var qSizes, pSizes []int
	for _, b := range blocks {
		nq, np := b.Channels()
		filters, qSizes, pSizes = append(filters, b.Filter(rho)), append(qSizes, nq), append(pSizes, np)
	}
	pick := matrix.Selectors(append(qSizes, pSizes...)...)
	var order []matrix.Dense
	for i := range blocks {
		order = append(order, pick[i], pick[len(blocks)+i])
	}
	all, interleave := lti.Diagonal(filters...), matrix.VStack(order...)
	all.B, all.D = all.B.Mul(interleave), all.D.Mul(interleave)
	return all
}

// Multiplier is one copy of the combined M and X of all blocks.
type Multiplier struct{ M, X model.Expr }

// Declare adds a fresh copy of all blocks' multipliers to m, under the given name. Their
// constraints are solved with a margin, since a certificate needs them to hold exactly.
func Declare(m *model.Model, name string, blocks []iqc.Multiplier, rho float64) Multiplier {
	var ms, xs []model.Operand
	for i, b := range blocks {
		weight, terminal := b.Declare(m.Scope(name).Scope(strconv.Itoa(i+1)).Interior(), rho)
		ms, xs = append(ms, weight), append(xs, terminal)
	}
	return Multiplier{model.BlockDiag(ms...), model.BlockDiag(xs...)}
}
