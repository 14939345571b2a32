package scheme

import (
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Errors is the system that the error e = θ − θ̂ obeys: a model's plant under K.
type Errors struct {
	*Model
	Feedback lti.System
	Closed   lti.Plant
}

// Under returns the error system for the controller k.
func (m *Model) Under(k lti.System) Errors { return Errors{m, k, m.Plant.Close(k)} }

// Output returns g with only entry i of z.
func Output(g lti.Plant, i int) lti.Plant {
	row := func(m matrix.Dense) matrix.Dense { return m.SliceRows(i, i+1) }
	g.Cz, g.Dzp, g.Dzd, g.Dzu = row(g.Cz), row(g.Dzp), row(g.Dzd), row(g.Dzu)
	return g
}

// WithoutDisturbance returns g without d.
func WithoutDisturbance(g lti.Plant) lti.Plant {
	none := func(m matrix.Dense) matrix.Dense { return m.SliceCols(0, 0) }
	g.Bd, g.Dqd, g.Dzd, g.Dyd = none(g.Bd), none(g.Dqd), none(g.Dzd), none(g.Dyd)
	return g
}

// TubeProblem returns the analysis of the error in g's z by one gain, for the model's uncertainty and initial errors.
func (m *Model) TubeProblem(g lti.Plant, tube analysis.Tube) analysis.Problem {
	tube.InitialError = m.Initial.Error
	return analysis.Problem{Gain: analysis.PeakToPeak, Plant: g, Blocks: m.Blocks, Tube: &tube}
}

// SplitProblem returns the analysis of Δ's share of the error in g's z. That share has neither a
// disturbance nor an initial error.
func (m *Model) SplitProblem(g lti.Plant, tube analysis.Tube) analysis.Problem {
	tube.Scale, tube.InitialError, tube.InitialWeight = 1, nil, 0
	if tube.Observer != nil {
		observer := WithoutDisturbance(*tube.Observer)
		tube.Observer = &observer
	}
	return analysis.Problem{Gain: analysis.PeakToPeak, Plant: WithoutDisturbance(g), Blocks: m.Blocks, Tube: &tube}
}

// Loop returns the error system with q as its z. A design without constraints bounds that, to
// show that the loop is stable.
func (e Errors) Loop() lti.Plant {
	g := e.Closed
	g.Cz, g.Dzp, g.Dzd, g.Dzu = g.Cq, g.Dqp, g.Dqd, g.Dqu
	return g
}

// Known is a signal that the controller knows, a measurement or one of K's states, as a function of e and d.
type Known struct {
	Name string
	// Index counts through y, and then through K's states.
	Index int
	C, D  matrix.Dense
}

// Known lists the signals that the tubes bound. A sensor that Δ's output feeds through to is not
// among them, and shows only in K's states and in u.
func (e Errors) Known() []Known {
	g, n, order := e.Closed, e.Closed.Sizes(), e.Feedback.Order()
	var known []Known
	for j := range n.Y {
		if g.Dyp.SliceRows(j, j+1).MaxAbs() == 0 {
			known = append(known,
				Known{fmt.Sprint("measurement ", j+1), j, g.Cy.SliceRows(j, j+1), g.Dyd.SliceRows(j, j+1)})
		}
	}
	states := matrix.Selectors(n.X-order, order)[1]
	for j := range order {
		known = append(known,
			Known{fmt.Sprint("the feedback's state ", j+1), n.Y + j, states.SliceRows(j, j+1), matrix.Zeros(1, n.D)})
	}
	return known
}

// Shares returns the response to d of the constraints, of q and of the known signals, without Δ.
func (e Errors) Shares() sums.System {
	g := e.Closed
	c, d := matrix.VStack(g.Cz, g.Cq), matrix.VStack(g.Dzd, g.Dqd)
	for _, signal := range e.Known() {
		c, d = matrix.VStack(c, signal.C), matrix.VStack(d, signal.D)
	}
	return e.disturbed(g, c, d)
}

// ObserverShares returns the response to d of an observer's error and of its q, without Δ.
func (m *Model) ObserverShares(o *Observer) sums.System {
	g := o.Error
	return m.disturbed(g, matrix.VStack(g.Cz, g.Cq), matrix.VStack(g.Dzd, g.Dqd))
}

func (m *Model) disturbed(g lti.Plant, c, d matrix.Dense) sums.System {
	size := m.sampled.Fine.Size
	return sums.System{System: lti.System{A: g.A, B: g.Bd.Mul(size), C: c, D: d.Mul(size)}, Balls: m.sampled.Fine.Balls}
}
