package iqc

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// delayMemory is the number of earlier p's that the multiplier of a constant delay relates to the present one.
// More would add little, and each costs two states on each channel.
const delayMemory = 2

// constantDelay is p_t = q_{t−τ} − q_t, with one constant τ from 0 to MaxSteps for all channels.
// Before time 0, q is zero.
type constantDelay struct {
	Size     int  `json:"size"`
	MaxSteps *int `json:"max_steps"`
	everyRate
	everyStep
}

func newConstantDelay() Multiplier { return &constantDelay{Size: 1} }

func (u *constantDelay) Validate() error {
	if u.MaxSteps == nil {
		return errNoMaxSteps
	}
	n := *u.MaxSteps
	return cmp.Or(validateSize(u.Size), validateCount("max_steps", n, maxFilterOrder),
		validateWindow(u.Size, "max_steps", n))
}

func (u *constantDelay) Channels() (q, p int) { return u.Size, u.Size }

// window returns how many samples of q's increment and of p the filter gives, the present ones included.
// The increments are all that those p's can depend on.
func (u *constantDelay) window() (increments, outputs int) {
	if *u.MaxSteps == 0 {
		return 0, 1
	}
	return *u.MaxSteps + delayMemory, 1 + delayMemory
}

// Filter gives the window's increments and then its p's, newest first, all scaled by the present ρ⁻ᵗ.
func (u *constantDelay) Filter(rho float64) lti.System {
	n, _ := u.window()
	past := history(n, 1/rho)
	difference := matrix.Selectors(n, 1)[0].Sub(matrix.Selectors(1, n)[1])
	past.C, past.D = difference.Mul(past.C), difference.Mul(past.D)
	return u.withOutputs(past, rho)
}

// withOutputs returns the whole filter, given the part that makes one channel's increments.
func (u *constantDelay) withOutputs(increments lti.System, rho float64) lti.System {
	_, outputs := u.window()
	return perChannel(lti.Diagonal(increments, history(outputs-1, 1/rho)), u.Size)
}

func (u *constantDelay) Declare(m *model.Model, rho float64) (model.Expr, model.Expr) {
	states := u.Filter(rho).Order()
	return u.weight(m), model.Zeros(states, states)
}

// weight declares M. Each p of the window is minus the sum of the τ increments up to its own step, with the same τ
// and also before time 0. So s lies on one of these graphs at every step.
func (u *constantDelay) weight(m *model.Model) model.Expr {
	increments, outputs := u.window()
	weight := m.Symmetric("M", (increments+outputs)*u.Size)
	for tau := range *u.MaxSteps + 1 {
		sums := matrix.Zeros(outputs, increments)
		for age := range outputs {
			for k := range tau {
				sums.Set(age, age+k, -1)
			}
		}
		graph := matrix.Kron(matrix.VStack(matrix.Identity(increments), sums), matrix.Identity(u.Size))
		m.Require(fmt.Sprint("delay ", tau), model.Semidefinite(model.Congruence(graph, weight)))
	}
	return weight
}

// Sample draws any of the delays. An extreme one is the longest half of the time; the others stay possible,
// since the longest need not be the worst.
func (u *constantDelay) Sample(rng *rand.Rand, extreme bool) Operator {
	n := *u.MaxSteps
	tau := rng.IntN(n + 1)
	if extreme && rng.IntN(2) == 0 {
		tau = n
	}
	return &delayLine{past: matrix.Zeros(n+1, u.Size), next: func(int) int { return tau }, tau: tau}
}

// OnIncrements returns the same uncertainty as a function of q − q_{t−1}, or nil if there is no delay at all.
func (u *constantDelay) OnIncrements() Multiplier {
	if *u.MaxSteps == 0 {
		return nil
	}
	return constantDelayOfIncrements{delay: u}
}

// constantDelayOfIncrements is p = minus the sum of the last τ inputs, the present one included.
// Its filter has the outputs of the delay's own, so the same weights apply to them.
type constantDelayOfIncrements struct {
	delay *constantDelay
	everyRate
	everyStep
}

func (u constantDelayOfIncrements) Validate() error { return u.delay.Validate() }

func (u constantDelayOfIncrements) Channels() (q, p int) { return u.delay.Channels() }

func (u constantDelayOfIncrements) Filter(rho float64) lti.System {
	n, _ := u.delay.window()
	return u.delay.withOutputs(history(n-1, 1/rho), rho)
}

func (u constantDelayOfIncrements) Declare(m *model.Model, rho float64) (model.Expr, model.Expr) {
	states := u.Filter(rho).Order()
	return u.delay.weight(m), model.Zeros(states, states)
}
