package spec

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tree"
)

// AddedAtRest describes the states that Initial.Added counts, under an input that has long been u away from the
// operating point. They are at steady·u, within spread·|u| for what the blocks without memory may add. Any other
// block is at rest. Where no such steady state can be shown, spread holds math.MaxFloat64.
func (p *Problem) AddedAtRest() (steady, spread matrix.Dense) {
	g, n, added := p.Plant, p.Plant.Sizes(), p.Initial.Added
	if added == 0 {
		return matrix.Zeros(0, n.U), matrix.Zeros(0, n.U)
	}
	own := n.X - added
	pushed, q := matrix.HStack(g.Bu, g.Bp), matrix.HStack(g.Dqu, g.Dqp)
	for _, d := range p.DeadTimes {
		source := matrix.HStack(d.Su, d.Sp)
		pushed, q = pushed.Add(d.B.Mul(source)), q.Add(d.Dq.Mul(source))
	}
	restoring := g.A.Slice(own, n.X, own, n.X).Scale(-1)
	if !p.Continuous {
		restoring = restoring.Add(matrix.Identity(added))
	}
	// Its columns are the answers to u, and then those to p.
	answers, err := restoring.Solve(pushed.SliceRows(own, n.X))
	if err == nil && answers.Finite() {
		bound, ok := p.steadyBound(q.Add(g.Cq.SliceCols(own, n.X).Mul(answers)))
		if ok {
			return answers.SliceCols(0, n.U), answers.SliceCols(n.U, n.U+n.P).Abs().Mul(bound)
		}
	}
	spread = matrix.Zeros(added, n.U)
	for j := range n.U {
		spread.Set(0, j, math.MaxFloat64)
	}
	return matrix.Zeros(added, n.U), spread
}

// steadyBound returns b such that |p| ≤ b·|u| where q = m·[u; p], if it finds one.
func (p *Problem) steadyBound(m matrix.Dense) (b matrix.Dense, ok bool) {
	var blocks []matrix.Dense
	for _, u := range p.Uncertainty {
		inputs, outputs := u.Multiplier.Channels()
		gains := matrix.Zeros(outputs, inputs)
		if static, ok := u.Multiplier.(memoryless); ok {
			gains, _, _ = static.Within()
		}
		blocks = append(blocks, gains)
	}
	m = matrix.BlockDiag(blocks...).Mul(m.Abs())
	inputs := m.Cols() - m.Rows()
	loop := m.SliceCols(inputs, m.Cols())
	b, err := matrix.Identity(loop.Rows()).Sub(loop).Solve(m.SliceCols(0, inputs))
	return b.Abs(), err == nil && b.Finite() && loop.SpectralRadius() < 1
}

// settleAdded starts the added states at their steady state under the initial input, whose key is n.
func (p *Problem) settleAdded(n tree.Node) {
	own := len(p.Initial.Estimate) - p.Initial.Added
	clear(p.Initial.Estimate[own:])
	clear(p.Initial.Error[own:])
	if p.Initial.Input == nil || p.Initial.Added == 0 {
		return
	}
	u := matrix.Column(p.Initial.Input...).Sub(matrix.Column(p.Origin().U...))
	if u.MaxAbs() == 0 {
		return
	}
	steady, spread := p.AddedAtRest()
	if spread.MaxAbs() == math.MaxFloat64 {
		n.Failf("has no steady state that the plant can be shown to start from; " +
			"give this input and its outputs as the [operating_point] instead")
		return
	}
	copy(p.Initial.Estimate[own:], steady.Mul(u).Data())
	copy(p.Initial.Error[own:], spread.Mul(u.Abs()).Data())
}
