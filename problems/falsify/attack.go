package falsify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// attack is one Δ and one horizon, with the worst input found for them so far.
// Signals have a row for each step.
type attack struct {
	*admissible
	rng     *rand.Rand
	horizon int
	// draw returns the same Δ, at rest, every time.
	draw func() iqc.Operator
	// response maps the scaled q to the scaled p, both as one column. It is empty unless Δ acts linearly.
	response matrix.Dense
	// caution is the weight of the signals' energy in the scale of a score.
	caution float64

	// q is the scaled input, and score its value relative to its size.
	q     matrix.Dense
	score float64
	// err is the first failure that Δ reported.
	err error
}

func newAttack(set *admissible, sampler iqc.Sampler, rng *rand.Rand, horizon int) *attack {
	seed, extreme := rng.Uint64(), rng.IntN(4) > 0
	a := &attack{
		admissible: set, rng: rng, horizon: horizon, caution: math.Pow(10, -4*rng.Float64()), score: math.Inf(1),
	}
	a.draw = func() iqc.Operator { return sampler.Sample(rand.New(rand.NewPCG(seed, 0)), extreme) }
	a.q = a.randomSignal()
	a.response = a.linearResponse()
	return a
}

// scaled returns the signal whose row t is multiplied by rateᵗ.
func scaled(signal matrix.Dense, rate float64) matrix.Dense {
	signal = signal.Clone()
	for t := range signal.Rows() {
		floats.Scale(math.Pow(rate, float64(t)), signal.Row(t))
	}
	return signal
}

// run returns Δ's output for an input. Neither is scaled.
func (a *attack) run(q matrix.Dense) matrix.Dense {
	delta, p := a.draw(), matrix.Zeros(a.horizon, a.np)
	for t := range a.horizon {
		delta.Output(p.Row(t), q.Row(t))
		delta.Advance(q.Row(t))
	}
	if fallible, ok := delta.(interface{ Err() error }); ok && a.err == nil {
		a.err = fallible.Err()
	}
	return p
}

// output is run for scaled signals.
func (a *attack) output(q matrix.Dense) matrix.Dense {
	return scaled(a.run(scaled(q, a.rho)), 1/a.rho)
}

// filtered returns the filter's outputs for the scaled signals, and its last state.
func (a *attack) filtered(q, p matrix.Dense) (s matrix.Dense, state []float64) {
	f, in := a.filter, matrix.HStack(q, p)
	s, state = matrix.Zeros(a.horizon, f.D.Rows()), make([]float64, f.Order())
	next := make([]float64, f.Order())
	for t := range a.horizon {
		f.C.AddMulVec(s.Row(t), state)
		f.D.AddMulVec(s.Row(t), in.Row(t))
		clear(next)
		f.A.AddMulVec(next, state)
		f.B.AddMulVec(next, in.Row(t))
		state, next = next, state
	}
	return s, state
}

// gramOf returns diag(Σ s·s', ψ·ψ'), whose inner product with diag(M, X) is the constraint's value.
func gramOf(s matrix.Dense, state []float64) matrix.Dense {
	psi := matrix.Column(state...)
	return matrix.BlockDiag(s.T().Mul(s), psi.Mul(psi.T()))
}

// gram returns gramOf for the worst input so far.
func (a *attack) gram() matrix.Dense { return gramOf(a.filtered(a.q, a.output(a.q))) }

// rate scores an input. Dividing by the size of the value's own terms, and not just by the energy,
// keeps the search from settling where all terms vanish.
func (a *attack) rate(q, weight matrix.Dense) float64 {
	gram := gramOf(a.filtered(q, a.output(q))).Data()
	value, scale := 0.0, a.caution*frobenius(weight)*(floats.Norm(gram, 2)+floats.Dot(q.Data(), q.Data()))
	for i, w := range weight.Data() {
		value, scale = value+w*gram[i], scale+math.Abs(w*gram[i])
	}
	switch {
	case math.IsNaN(scale) || math.IsInf(scale, 0):
		return math.Inf(1)
	case scale == 0:
		return 1
	}
	return value / scale
}

// improve looks for a worse input under the weight diag(M, X).
func (a *attack) improve(ctx context.Context, weight matrix.Dense) error {
	a.score = a.rate(a.q, weight)
	if a.response.Rows() > 0 {
		a.q = a.worstLinear(weight)
		a.score = a.rate(a.q, weight)
	} else if err := a.descend(ctx, weight); err != nil {
		return err
	}
	return a.err
}
