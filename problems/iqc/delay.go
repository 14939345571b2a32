package iqc

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// maxCompactSteps bounds the delay of a compact multiplier, whose cost does not depend on it.
const maxCompactSteps = 10_000

var errNoMaxSteps = errors.New("max_steps must be given: it is the longest delay, in samples")

// delay is p_t = q_{t−τ} − q_t, with one τ from 0 to MaxSteps for all channels, which may change
// freely from step to step. Before time 0, q is zero. Compact picks a cheaper, coarser multiplier.
type delay struct {
	Size     int  `json:"size"`
	MaxSteps *int `json:"max_steps"`
	Compact  bool `json:"compact"`
	everyRate
}

func newDelay() Multiplier { return &delay{Size: 1} }

func (u *delay) Validate() error {
	if u.MaxSteps == nil {
		return errNoMaxSteps
	}
	n := *u.MaxSteps
	if err := cmp.Or(validateSize(u.Size), validateCount("max_steps", n, maxCompactSteps)); err != nil || u.Compact {
		return err
	}
	err := cmp.Or(validateCount("max_steps", n, maxFilterOrder), validateWindow(u.Size, "max_steps", n))
	if err != nil {
		return fmt.Errorf("%w, or set compact = true", err)
	}
	return nil
}

func (u *delay) Channels() (q, p int) { return u.Size, u.Size }

// Pointwise reports whether s'Ms ≥ 0 holds at each step, and not only in the sum.
func (u *delay) Pointwise() bool { return !u.Compact }

// Filter gives, for each τ, how far p is from what that delay would make it: p + q − ρ^(−τ)·q_{t−τ}.
func (u *delay) Filter(rho float64) lti.System {
	if u.Compact {
		return perChannel(u.compactFilter(rho), u.Size)
	}
	n := *u.MaxSteps
	past, ones := history(n, 1/rho), matrix.Column(slices.Repeat([]float64{1}, n+1)...)
	return perChannel(lti.System{
		A: past.A, B: matrix.HStack(past.B, matrix.Zeros(n, 1)),
		C: past.C.Scale(-1), D: matrix.HStack(ones.Sub(past.D), ones),
	}, u.Size)
}

// Declare uses that the filter's output for the true τ is zero. Terms in q itself would add nothing:
// no τ restricts q, so completing the square in it leaves one of these M's and a semidefinite term.
func (u *delay) Declare(m *model.Model, _ float64) (model.Expr, model.Expr) {
	if u.Compact {
		weight := m.Symmetric("W", u.Size)
		m.Require("positive", model.Semidefinite(weight))
		return model.BlockDiag(weight, weight.Neg()), model.Zeros(u.Size, u.Size)
	}
	n := *u.MaxSteps * u.Size
	weight := m.Symmetric("M", n+u.Size)
	for tau := range *u.MaxSteps + 1 {
		pick := matrix.Selectors(tau*u.Size, u.Size, n-tau*u.Size)
		others := matrix.VStack(pick[0], pick[2])
		m.Require(fmt.Sprint("delay ", tau), model.Semidefinite(model.Mul(others, weight, others.T())))
	}
	return weight, model.Zeros(n, n)
}

// compactFilter gives the increment q − q_{t−1}/ρ, and p divided by its largest gain from that.
// Since −p sums the last τ increments, the one of k steps ago times ρ⁻ᵏ, the gain is at most Σ ρ⁻ᵏ.
func (u *delay) compactFilter(rho float64) lti.System {
	gain := 0.0
	for range *u.MaxSteps {
		gain = gain/rho + 1
	}
	return lti.System{
		A: matrix.Zeros(1, 1), B: matrix.New(1, 2, []float64{1 / rho, 0}),
		C: matrix.Column(-1, 0), D: matrix.Diagonal(1, 1/unit(gain)),
	}
}

// Sample draws a delay that is constant, jumps or sweeps. An extreme one is the longest, jumps
// between none and the longest, or runs through all, as when a sample is held until it is too old.
func (u *delay) Sample(rng *rand.Rand, extreme bool) Operator {
	n := *u.MaxSteps
	next := schedule(rng, n+1)
	if extreme {
		ends := switches(rng, 2)
		switch rng.IntN(4) {
		case 0:
			next = func(int) int { return n }
		case 1:
			next = func(t int) int { return t % (n + 1) }
		default:
			next = func(t int) int { return n * ends(t) }
		}
	}
	return &delayLine{past: matrix.Zeros(n+1, u.Size), next: next, tau: next(0)}
}

// delayLine keeps the input of step t in row t of past, modulo its rows.
type delayLine struct {
	past   matrix.Dense
	next   func(t int) int
	t, tau int
}

func (d *delayLine) Output(p, q []float64) {
	clear(p)
	if d.tau > 0 {
		floats.SubTo(p, d.past.Row((d.t+d.past.Rows()-d.tau)%d.past.Rows()), q)
	}
}

// Fill makes q the input of every step before the first.
func (d *delayLine) Fill(q []float64) {
	for row := range d.past.Rows() {
		copy(d.past.Row(row), q)
	}
}

func (d *delayLine) Advance(q []float64) {
	copy(d.past.Row(d.t%d.past.Rows()), q)
	d.t++
	d.tau = d.next(d.t)
}
