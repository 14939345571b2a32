package iqc

import (
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// OnIncrements returns the same uncertainty as a function of q − q_{t−1}, where q is zero before
// time 0. It then has no input at any steady state. The result is nil if there is no delay at all.
func (u *delay) OnIncrements() Multiplier {
	if *u.MaxSteps == 0 {
		return nil
	}
	return delayOfIncrements{u}
}

// delayOfIncrements is p = minus the sum of the last τ inputs, the present one included.
// Its filter has the outputs of the delay's own, so the same weights apply to them.
type delayOfIncrements struct{ delay *delay }

func (u delayOfIncrements) Validate() error { return u.delay.Validate() }

func (u delayOfIncrements) Channels() (q, p int) { return u.delay.Channels() }

func (delayOfIncrements) MinRate() float64 { return 0 }

func (u delayOfIncrements) Pointwise() bool { return u.delay.Pointwise() }

func (u delayOfIncrements) Filter(rho float64) lti.System {
	if u.delay.Compact {
		return perChannel(lti.Static(u.delay.compactFilter(rho).D), u.delay.Size)
	}
	n := *u.delay.MaxSteps
	past, running, ones := history(n-1, 1/rho), matrix.Zeros(n+1, n), matrix.Zeros(n+1, 1)
	for tau := range n + 1 {
		ones.Set(tau, 0, 1)
		for j := range tau {
			running.Set(tau, j, 1)
		}
	}
	return perChannel(lti.System{
		A: past.A, B: matrix.HStack(past.B, matrix.Zeros(n-1, 1)),
		C: running.Mul(past.C), D: matrix.HStack(running.Mul(past.D), ones),
	}, u.delay.Size)
}

func (u delayOfIncrements) Declare(m *model.Model, rho float64) (model.Expr, model.Expr) {
	weight, terminal := u.delay.Declare(m, rho)
	order, _ := terminal.Dims()
	return weight, model.Zeros(order-u.delay.Size, order-u.delay.Size)
}
