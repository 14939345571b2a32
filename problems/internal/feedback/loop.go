package feedback

import (
	"gonum.org/v1/gonum/floats"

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

func (t *tuner) frame(order int) frame {
	g, n, zero := t.G, t.G.Sizes(), matrix.Zeros
	costs := t.Cost.Rows()
	ofState := matrix.VStack(g.A, zero(order, n.X), g.Cz, g.Cq, t.Cost.SliceCols(0, n.X))
	ofP := matrix.VStack(g.Bp, zero(order, n.P), g.Dzp, g.Dqp, zero(costs, n.P))
	ofD := matrix.VStack(g.Bd, zero(order, n.D), g.Dzd, g.Dqd, zero(costs, n.D))
	ofU := matrix.VStack(g.Bu, zero(order, n.U), g.Dzu, g.Dqu, t.Cost.SliceCols(n.X, n.X+n.U))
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

// asNoise returns the matrix that gives [e; p; d] from p and d as noises of unit variance.
func (t *tuner) asNoise(f frame) matrix.Dense {
	return matrix.BlockDiag(matrix.Zeros(f.n.X, 0), matrix.Diagonal(t.p...), matrix.Identity(f.n.D))
}

// covariance returns that of e under those noises and the initial error. A little noise on the
// plant's states keeps every part of the controller in view.
func (t *tuner) covariance(f frame, loop matrix.Dense) (matrix.Dense, error) {
	pushed := matrix.HStack(loop.SliceRows(0, f.n.X).Mul(t.asNoise(f)), t.initial(f))
	size := statespace.Squares(pushed.SliceRows(0, f.n.X-f.order)) + 1e-30
	floor := statespace.TwoLevels(f.n.X-f.order, 1e-5*size/float64(f.n.X), f.order, 0)
	return statespace.Lyapunov(loop.Slice(0, f.n.X, 0, f.n.X).T(), statespace.Gram(pushed.T()).Add(floor))
}

// balanced returns k with its states in descending order of their part in the loop, and each about
// as large as a state of the plant.
func (t *tuner) balanced(k lti.System) (lti.System, error) {
	s, err := t.sensitivity(k)
	if err == nil {
		k, err = s.Balance(k)
	}
	if err != nil {
		return k, err
	}
	f := t.frame(k.Order())
	reach, err := t.covariance(f, f.close(k))
	if err != nil {
		return k, err
	}
	n, sizes := t.G.Sizes().X, statespace.Variances(matrix.Identity(f.n.X), reach)
	floats.Scale(float64(n)/floats.Sum(sizes[:n]), sizes)
	return statespace.DiagonalBasis(statespace.Roots(sizes[n:])).System(k), nil
}

// sensitivity measures how much each part of k matters, relative to the loop's own response.
func (t *tuner) sensitivity(k lti.System) (tuning.Sensitivity, error) {
	f := t.frame(k.Order())
	loop, n, inputs := f.close(k), f.n, t.asNoise(f)
	a, outputs := loop.Slice(0, n.X, 0, n.X), loop.SliceRows(n.X, loop.Rows())
	reach, err := t.covariance(f, loop)
	if err != nil {
		return tuning.Sensitivity{}, err
	}
	known := f.right.SliceCols(0, n.X)
	excitation := known.Mul(reach).Mul(known.T()).Add(statespace.Gram(f.right.Mul(inputs).T()))

	// Each of the three kinds of output counts alike.
	var weight matrix.Dense
	for _, rows := range []int{n.Z, n.Q, t.Cost.Rows()} {
		part := outputs.SliceRows(weight.Rows(), weight.Rows()+rows)
		state := part.SliceCols(0, n.X)
		energy := trace(state.Mul(reach).Mul(state.T())) + statespace.Squares(part.Mul(inputs))
		weight = matrix.BlockDiag(weight, matrix.Identity(rows).Scale(1/(energy+1e-8*trace(reach))))
	}
	c, moved, felt := outputs.SliceCols(0, n.X), f.left.SliceRows(0, n.X), f.left.SliceRows(n.X, f.left.Rows())
	observe, err := statespace.Lyapunov(a, c.T().Mul(weight).Mul(c))
	if err != nil {
		return tuning.Sensitivity{}, err
	}
	return tuning.NewSensitivity(excitation, moved.T().Mul(observe).Mul(moved).Add(felt.T().Mul(weight).Mul(felt))), nil
}

// initial returns the box of initial errors as columns of e.
func (t *tuner) initial(f frame) matrix.Dense {
	return matrix.VStack(t.Box, matrix.Zeros(f.order, t.Box.Cols()))
}

func trace(m matrix.Dense) float64 {
	sum := 0.0
	for i := range m.Rows() {
		sum += m.At(i, i)
	}
	return sum
}
