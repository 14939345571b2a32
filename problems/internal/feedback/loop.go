package feedback

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// frame gives the error system under any controller of one order as open + left·[A B; C D]·right.
// That matrix maps [e; p; d] to [e⁺; z; q; the cost's root].
type frame struct {
	open, left, right matrix.Dense
	// n has the length of e as X.
	n     lti.Sizes
	order int
}

func (p *Plant) frame(order int) frame {
	g, n, zero := p.g, p.g.Sizes(), matrix.Zeros
	costs := p.cost.Rows()
	ofState := matrix.VStack(g.A, zero(order, n.X), g.Cz, g.Cq, p.cost.SliceCols(0, n.X))
	ofP := matrix.VStack(g.Bp, zero(order, n.P), g.Dzp, g.Dqp, zero(costs, n.P))
	ofD := matrix.VStack(g.Bd, zero(order, n.D), g.Dzd, g.Dqd, zero(costs, n.D))
	ofU := matrix.VStack(g.Bu, zero(order, n.U), g.Dzu, g.Dqu, p.cost.SliceCols(n.X, n.X+n.U))
	own := matrix.Selectors(n.X, order, n.P+n.D)[1]
	f := frame{
		open:  matrix.HStack(ofState, zero(ofState.Rows(), order), ofP, ofD),
		left:  matrix.HStack(matrix.Selectors(n.X, order, n.Z+n.Q+costs)[1].T(), ofU),
		right: matrix.VStack(own, matrix.HStack(g.Cy, zero(n.Y, order), g.Dyp, g.Dyd)),
		n:     n, order: order,
	}
	f.n.X += order
	return f
}

func (f frame) close(k lti.System) matrix.Dense {
	return f.open.Add(f.left.Mul(tuning.Join(k)).Mul(f.right))
}

// ofController returns a gradient in the controller's matrix, given the one in the closed loop's.
func (f frame) ofController(ofLoop matrix.Dense) matrix.Dense {
	return f.left.T().Mul(ofLoop).Mul(f.right.T())
}

// sensitivity measures how much each part of k matters, relative to the loop's own response.
func (t *tuner) sensitivity(k lti.System) (tuning.Sensitivity, error) {
	f := t.frame(k.Order())
	loop, n := f.close(k), f.n
	a, outputs := loop.Slice(0, n.X, 0, n.X), loop.SliceRows(n.X, loop.Rows())
	// Each of the three kinds of input and of output counts alike, and a little noise on u and y
	// keeps every part of k in view.
	inputs := matrix.BlockDiag(matrix.Zeros(n.X, 0), matrix.Diagonal(t.p...), matrix.Identity(n.D))
	pushed := matrix.HStack(loop.SliceRows(0, n.X).Mul(inputs), t.initial(f))
	direct := matrix.HStack(f.right.Mul(inputs), matrix.Zeros(f.right.Rows(), t.box.Cols()))
	size := 1e-4 * (squares(pushed) + squares(direct) + 1e-30)
	reach, err := statespace.Lyapunov(a.T(), gram(pushed.T()).Add(unitGram(f.left.SliceRows(0, n.X).T()).Scale(size)))
	if err != nil {
		return tuning.Sensitivity{}, err
	}
	known := f.right.SliceCols(0, n.X)
	excitation := known.Mul(reach).Mul(known.T()).Add(gram(direct.T()))

	var weight matrix.Dense
	for _, rows := range []int{n.Z, n.Q, t.cost.Rows()} {
		part := outputs.SliceRows(weight.Rows(), weight.Rows()+rows)
		state := part.SliceCols(0, n.X)
		energy := trace(state.Mul(reach).Mul(state.T())) + squares(part.Mul(inputs))
		weight = matrix.BlockDiag(weight, matrix.Identity(rows).Scale(1/(energy+1e-3*size)))
	}
	c, moved, felt := outputs.SliceCols(0, n.X), f.left.SliceRows(0, n.X), f.left.SliceRows(n.X, f.left.Rows())
	observe, err := statespace.Lyapunov(a, c.T().Mul(weight).Mul(c))
	if err != nil {
		return tuning.Sensitivity{}, err
	}
	return tuning.NewSensitivity(excitation, moved.T().Mul(observe).Mul(moved).Add(felt.T().Mul(weight).Mul(felt))), nil
}

// initial returns the box of initial errors as columns of e.
func (p *Plant) initial(f frame) matrix.Dense {
	return matrix.VStack(p.box, matrix.Zeros(f.order, p.box.Cols()))
}

func trace(m matrix.Dense) float64 {
	sum := 0.0
	for i := range m.Rows() {
		sum += m.At(i, i)
	}
	return sum
}
