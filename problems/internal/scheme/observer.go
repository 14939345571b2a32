package scheme

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Observer is an estimator of a plan's start, as it runs and as it errs.
type Observer struct {
	// Next, Q, State and Feedback are those of online.Observer. Its state begins with a nominal one.
	Next, Q, State, Feedback matrix.Dense
	// Error has the error e at the estimated start as z, and what Δ's input has beyond Q as q.
	// Its state begins with the plant's initial error. The paper's procedure has none.
	Error lti.Plant
}

// Luenberger returns the observer with the given gains. A start at its estimate clears K's state.
func (e Errors) Luenberger(gains statespace.Gains) *Observer {
	g, n, order := e.Plant, e.Plant.Sizes(), e.Feedback.Order()
	pick := matrix.Selectors(n.X, n.Y, n.U)
	innovation := pick[1].Sub(g.Cy.Mul(pick[0]))
	estimate := pick[0].Add(gains.Correction.Mul(innovation))
	o := &Observer{
		Next:  g.A.Mul(pick[0]).Add(g.Bu.Mul(pick[2])).Add(gains.Prediction.Mul(innovation)),
		Q:     g.Cq.Mul(estimate).Add(g.Dqu.Mul(pick[2])),
		State: estimate.SliceCols(0, n.X+n.Y), Feedback: matrix.Zeros(order, n.X+n.Y),
	}

	pick = matrix.Selectors(n.X, n.P, n.D)
	innovation = matrix.HStack(g.Cy, g.Dyp, g.Dyd)
	missed := pick[0].Sub(gains.Correction.Mul(innovation))
	o.Error = ErrorPlant(n, matrix.HStack(g.A, g.Bp, g.Bd).Sub(gains.Prediction.Mul(innovation)),
		g.Cq.Mul(missed).Add(g.Dqp.Mul(pick[1])).Add(g.Dqd.Mul(pick[2])),
		matrix.VStack(missed, matrix.Zeros(order, missed.Cols())))
	return o
}

// Relative returns the observer of the paper: l estimates how far the true state is from a reference,
// which is the loop without Δ and d under the inputs that were applied.
func (e Errors) Relative(l lti.System) *Observer {
	if e.Procedure.onError() {
		return e.relativeOnError(l)
	}
	g, n := e.Closed, e.Closed.Sizes()
	pick := matrix.Selectors(n.X, l.Order(), n.Y, n.U)
	measured := matrix.VStack(pick[1], pick[2].Sub(g.Cy.Mul(pick[0])))
	known := n.X + l.Order() + n.Y
	return &Observer{
		Next:  matrix.VStack(g.A.Mul(pick[0]).Add(g.Bu.Mul(pick[3])), matrix.HStack(l.A, l.B).Mul(measured)),
		Q:     g.Cq.Mul(pick[0]).Add(g.Dqu.Mul(pick[3])),
		State: pick[0].Add(matrix.HStack(l.C, l.D).Mul(measured)).SliceCols(0, known), Feedback: matrix.Zeros(0, known),
	}
}

// relativeOnError drives the reference by u, less the answer of a second copy of K to the
// reference's error in y. That error then obeys the same system as a plan's does.
func (e Errors) relativeOnError(l lti.System) *Observer {
	g, k, n, stated := e.Plant, e.Feedback, e.Plant.Sizes(), e.stated()
	// The estimator knows nothing of the states that the model adds.
	parts := matrix.Selectors(stated, n.X-stated, k.Order())
	estimates := matrix.VStack(parts[0], parts[2]).T().Mul(matrix.HStack(l.C, l.D))

	pick := matrix.Selectors(n.X, k.Order(), l.Order(), n.Y, n.U)
	sensed := pick[3].Sub(g.Cy.Mul(pick[0]))
	ofK, ofL := matrix.VStack(pick[1], sensed), matrix.VStack(pick[2], sensed)
	input, estimate := pick[4].Sub(matrix.HStack(k.C, k.D).Mul(ofK)), estimates.Mul(ofL)
	known := pick[0].Cols() - n.U
	o := &Observer{
		Next: matrix.VStack(g.A.Mul(pick[0]).Add(g.Bu.Mul(input)),
			matrix.HStack(k.A, k.B).Mul(ofK), matrix.HStack(l.A, l.B).Mul(ofL)),
		Q:        g.Cq.Mul(pick[0]).Add(g.Dqu.Mul(input)),
		State:    pick[0].Add(estimate.SliceRows(0, n.X)).SliceCols(0, known),
		Feedback: pick[1].Sub(estimate.SliceRows(n.X, n.X+k.Order())).SliceCols(0, known),
	}

	c := e.Closed
	pick = matrix.Selectors(n.X+k.Order(), l.Order(), n.P, n.D)
	loop := matrix.VStack(pick[0], pick[2], pick[3])
	ofL = matrix.VStack(pick[1], matrix.HStack(c.Cy, c.Dyp, c.Dyd).Mul(loop))
	o.Error = ErrorPlant(n, matrix.VStack(matrix.HStack(c.A, c.Bp, c.Bd).Mul(loop), matrix.HStack(l.A, l.B).Mul(ofL)),
		matrix.HStack(c.Cq, c.Dqp, c.Dqd).Mul(loop), pick[0].Sub(estimates.Mul(ofL)))
	return o
}

// ErrorPlant returns the plant without u and y whose next state, q and z are given as maps from [state; p; d].
func ErrorPlant(n lti.Sizes, next, q, z matrix.Dense) lti.Plant {
	order := next.Rows()
	split := func(m matrix.Dense) (c, dp, dd, du matrix.Dense) {
		return m.SliceCols(0, order), m.SliceCols(order, order+n.P), m.SliceCols(order+n.P, m.Cols()), m.SliceCols(0, 0)
	}
	var g lti.Plant
	g.A, g.Bp, g.Bd, g.Bu = split(next)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = split(q)
	g.Cz, g.Dzp, g.Dzd, g.Dzu = split(z)
	g.Cy, g.Dyp, g.Dyd, _ = split(next.SliceRows(0, 0))
	return g
}
