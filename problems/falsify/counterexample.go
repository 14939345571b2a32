package falsify

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// roundOff is the share of the terms' magnitudes by which a value must be negative. It is far above
	// the error of the sums, since it also has to cover the arithmetic inside Δ.
	roundOff = 1e-9
	// leak is the least magnitude of a channel, relative to the largest of q and p at the same step.
	// It covers an output of Δ that is a small difference of large numbers.
	leak = 1e-4
)

// Counterexample is a sampled Δ, an input and a multiplier for which the constraint is negative.
// The block's constraints hold exactly at Variables, which give M and X.
type Counterexample struct {
	Rho     float64 `json:"rho"`
	Horizon int     `json:"horizon"`
	// Delta says which Δ it is, if that is a fmt.Stringer.
	Delta string `json:"delta,omitempty"`
	// Q and P have a row for each step, and are not scaled.
	Q matrix.Dense `json:"q"`
	P matrix.Dense `json:"p"`
	// Filter maps ρ⁻ᵗ[q; p] to the rows of S, and ends in the state Psi.
	Filter lti.System   `json:"filter"`
	S      matrix.Dense `json:"s"`
	Psi    []float64    `json:"psi"`

	M         matrix.Dense            `json:"M"`
	X         matrix.Dense            `json:"X"`
	Variables map[string]matrix.Dense `json:"variables"`

	// Terms holds s'Ms for each step, and then ψ'Xψ. Value is their sum, and is below −RoundOff.
	Terms    []float64 `json:"terms"`
	Value    float64   `json:"value"`
	RoundOff float64   `json:"round_off"`
}

// confirm runs the worst input through a fresh Δ, and sums the constraint term by term.
// It returns nil unless the sum is negative beyond round-off.
func (a *attack) confirm(weight *multiplier) *Counterexample {
	n, end := a.filter.D.Rows(), weight.both.Rows()
	c := &Counterexample{
		Rho: a.rho, Horizon: a.horizon, Q: scaled(a.q, a.rho), Filter: a.filter,
		M: weight.both.Slice(0, n, 0, n), X: weight.both.Slice(n, end, n, end), Variables: weight.variables,
	}
	c.P = a.run(c.Q)
	q, p := scaled(c.Q, 1/a.rho), scaled(c.P, 1/a.rho)
	c.S, c.Psi = a.filtered(q, p)
	for t := range a.horizon {
		c.Terms = append(c.Terms, quadratic(c.M, c.S.Row(t)))
	}
	c.Terms = append(c.Terms, quadratic(c.X, c.Psi))
	c.Value = floats.Sum(c.Terms)
	if !(c.Value < 0) {
		return nil
	}
	c.RoundOff = roundOff * floats.Dot(weight.both.Abs().Data(), a.magnitudes(matrix.HStack(q, p)).Data())
	// Products of numbers this small have lost digits to underflow.
	const tiny = 1e-250
	if !(c.Value < -max(c.RoundOff, tiny)) || math.Pow(a.rho, float64(a.horizon)) < tiny {
		return nil
	}
	if named, ok := a.draw().(fmt.Stringer); ok {
		c.Delta = named.String()
	}
	return c
}

// magnitudes returns gramOf for the filter's inputs as it would be if nothing cancelled.
func (a *attack) magnitudes(in matrix.Dense) matrix.Dense {
	in = in.Abs()
	for t := range a.horizon {
		floats.AddConst(leak*floats.Max(in.Row(t)), in.Row(t))
	}
	f := a.filter
	s, state := matrix.Zeros(a.horizon, f.D.Rows()), make([]float64, f.Order())
	toOutput, toState := f.D.Abs(), f.B
	for lag := range a.horizon {
		for t := lag; t < a.horizon; t++ {
			toOutput.AddMulVec(s.Row(t), in.Row(t-lag))
		}
		toState.Abs().AddMulVec(state, in.Row(a.horizon-1-lag))
		toOutput, toState = f.C.Abs().Mul(toState.Abs()), f.A.Mul(toState)
	}
	return gramOf(s, state)
}

// quadratic returns v'·m·v.
func quadratic(m matrix.Dense, v []float64) float64 {
	product := make([]float64, len(v))
	m.AddMulVec(product, v)
	return floats.Dot(v, product)
}
