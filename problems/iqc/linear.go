package iqc

import "github.com/iqcmpc/iqcmpc/problems/lti"

// Linear returns the operator of a discrete system from q to p, at rest. The system's matrices
// must have their full shapes, as Conform gives them, and the operator keeps them.
func Linear(s lti.System) Operator {
	return &linear{s, make([]float64, s.Order()), make([]float64, s.Order())}
}

type linear struct {
	system      lti.System
	state, next []float64
}

func (l *linear) Output(p, q []float64) {
	clear(p)
	l.system.C.AddMulVec(p, l.state)
	l.system.D.AddMulVec(p, q)
}

func (l *linear) Advance(q []float64) {
	clear(l.next)
	l.system.A.AddMulVec(l.next, l.state)
	l.system.B.AddMulVec(l.next, q)
	l.state, l.next = l.next, l.state
}
