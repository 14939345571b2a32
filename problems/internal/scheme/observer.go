package scheme

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
)

// Observer runs the estimator and its error bounds. It estimates how far the true state is from
// a reference: the loop without uncertainty or disturbance, driven by the moves that were applied.
// Its methods do not allocate.
type Observer struct {
	// Reference holds that state, and the radius of what each error bound has accumulated.
	Reference Start
	// State is the estimator's own.
	State []float64
	// Estimate is the start that the last Measure gave.
	Estimate Start

	loop *Loop
	// unavoidable gives, for each tube, the part of the reference's q̂ that no present move cancels.
	unavoidable       []matrix.Dense
	surprise, q, next []float64
}

// NewObserver returns the observer at the initial estimate. The design must have an estimator.
func (l *Loop) NewObserver() *Observer {
	n, order := l.Plant.Sizes(), l.Design.Estimator.Order()
	o := &Observer{
		Reference: l.NewStart(), State: make([]float64, order), Estimate: l.NewStart(), loop: l,
		surprise: make([]float64, n.Y), q: make([]float64, n.Q), next: make([]float64, max(n.X, order)),
	}
	for i, b := range l.Bounds {
		o.Reference.Radii[i] = b.InitialO
		weights, back := matrix.Diagonal(b.Weights...), statespace.DiagonalBasis(b.Weights).Inverse
		o.unavoidable = append(o.unavoidable, back.Mul(offRange(weights.Mul(l.Plant.Dqu))).Mul(weights).Mul(l.Plant.Cq))
	}
	return o
}

// offRange returns the projection onto the complement of m's range. A direction that m barely
// reaches counts as not reached, which only makes the error bound larger.
func offRange(m matrix.Dense) matrix.Dense {
	units := make([]float64, m.Cols())
	for j := range units {
		units[j] = statespace.PowerOfTwo(m.SliceCols(j, j+1).Norm())
	}
	u, values, _ := m.Mul(statespace.DiagonalBasis(units).Inverse).SVD()
	rank := 0
	for rank < len(values) && values[rank] > 1e-6 {
		rank++
	}
	u = u.SliceCols(0, rank)
	return matrix.Identity(m.Rows()).Sub(u.Mul(u.T()))
}

// Measure sets Estimate from the present measurement. It changes nothing that outlasts the step.
func (o *Observer) Measure(y []float64) {
	l, reference := o.loop.Design.Estimator, o.Reference.State
	clear(o.surprise)
	o.loop.Plant.Cy.AddMulVec(o.surprise, reference)
	for i, v := range y {
		o.surprise[i] = v - o.surprise[i]
	}
	Apply(o.Estimate.State, l.C, o.State, l.D, o.surprise)
	for i, v := range reference {
		o.Estimate.State[i] += v
	}
	for i := range o.loop.Bounds {
		b := &o.loop.Bounds[i]
		clear(o.q)
		o.unavoidable[i].AddMulVec(o.q, reference)
		o.Estimate.Radii[i] = widen(o.Reference.Radii[i], b.DirectO, b.drive(o.q))
	}
}

// Advance ends the step of the last Measure, in which the given move was applied.
func (o *Observer) Advance(move []float64) {
	g, l, reference := &o.loop.Plant, o.loop.Design.Estimator, o.Reference.State
	Apply(o.q, g.Cq, reference, g.Dqu, move)
	for i := range o.loop.Bounds {
		b := &o.loop.Bounds[i]
		o.Reference.Radii[i] = b.Rho * widen(o.Reference.Radii[i], b.GrowthO, b.drive(o.q))
	}
	Apply(o.next[:len(reference)], g.A, reference, g.Bu, move)
	copy(reference, o.next)
	Apply(o.next[:len(o.State)], l.A, o.State, l.B, o.surprise)
	copy(o.State, o.next)
}
