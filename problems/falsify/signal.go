package falsify

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

const (
	// decades is how far a starting amplitude lies from 1, at most. A descent may go twice as far.
	decades = 4
	// A descent tries restarts new signals, and then moves changes to the best.
	restarts, moves = 24, 56
	// maxLinearEntries bounds the size of the eigenproblem for a linear Δ.
	maxLinearEntries = 600
)

// randomSignal draws a scaled input: noise, a sinusoid, or entries of very different sizes.
func (a *attack) randomSignal() matrix.Dense {
	const noise, sinusoid, spread = 0, 1, 2
	q, kind := matrix.Zeros(a.horizon, a.nq), a.rng.IntN(3)
	amplitude := math.Pow(10, decades*(a.rng.Float64()-a.rng.Float64()))
	frequency := math.Pi * a.rng.Float64() * a.rng.Float64()
	for j := range a.nq {
		phase := 2 * math.Pi * a.rng.Float64()
		for t := range a.horizon {
			switch kind {
			case noise:
				q.Set(t, j, a.rng.NormFloat64())
			case sinusoid:
				q.Set(t, j, math.Cos(frequency*float64(t)+phase))
			case spread:
				q.Set(t, j, math.Copysign(math.Exp(1.5*a.rng.NormFloat64()), math.Cos(phase)))
			}
		}
	}
	return q.Scale(amplitude)
}

// descend is a random local search. It needs no derivatives, which a saturation or a relay lacks.
func (a *attack) descend(ctx context.Context, weight matrix.Dense) error {
	for k := 0; k < restarts+moves && ctx.Err() == nil && a.err == nil; k++ {
		var q matrix.Dense
		if k < restarts {
			q = a.randomSignal()
		} else {
			q = a.neighbour()
		}
		if math.Abs(math.Log10(q.MaxAbs())) > 2*decades {
			continue
		}
		if score := a.rate(q, weight); score < a.score {
			a.q, a.score = q, score
		}
	}
	return ctx.Err()
}

// neighbour returns a random change to the worst input so far.
func (a *attack) neighbour() matrix.Dense {
	const amplify, stretch, shift, hold, shake = 0, 1, 2, 3, 4
	q, step := a.q.Clone(), math.Pow(10, -1.5*a.rng.Float64())
	entries, size := q.Data(), q.MaxAbs()
	i := a.rng.IntN(len(entries))
	switch a.rng.IntN(5) {
	case amplify:
		floats.Scale(math.Exp(2*step*a.rng.NormFloat64()), entries)
	case stretch:
		entries[i] *= math.Exp(2 * step * a.rng.NormFloat64())
	case shift:
		entries[i] += step * size * a.rng.NormFloat64()
	case hold:
		// The unscaled input repeats its last value.
		entries[i] = entries[max(i-a.nq, i%a.nq)] / a.rho
	case shake:
		for i := range entries {
			entries[i] += step * size * a.rng.NormFloat64() / 2
		}
	}
	return q
}

// impulse returns the scaled input whose entry i, counted row by row, is 1.
func (a *attack) impulse(i int) matrix.Dense {
	q := matrix.Zeros(a.horizon, a.nq)
	q.Data()[i] = 1
	return q
}

// linearResponse returns Δ's responses to impulses, if they predict it on inputs of all amplitudes.
// A wrong guess can only cost a counterexample, since every input is run through Δ itself.
func (a *attack) linearResponse() matrix.Dense {
	n := a.horizon * a.nq
	if n > maxLinearEntries {
		return matrix.Dense{}
	}
	response := matrix.Zeros(a.horizon*a.np, n)
	for i := range n {
		response.SetBlock(0, i, matrix.Column(a.output(a.impulse(i)).Data()...))
	}
	for k := -2; k <= 2; k++ {
		q := unit(a.randomSignal()).Scale(math.Pow(10, float64(k*decades)) * float64(1-2*(k&1)))
		p := matrix.Column(a.output(q).Data()...)
		if miss := response.Mul(matrix.Column(q.Data()...)).Sub(p); !miss.Finite() || miss.MaxAbs() > 1e-9*p.MaxAbs() {
			return matrix.Dense{}
		}
	}
	return response
}

// worstLinear returns the worst input for a linear Δ. The value is then a quadratic form in q, and
// the input is an eigenvector for its least eigenvalue.
func (a *attack) worstLinear(weight matrix.Dense) matrix.Dense {
	n, outputs := a.response.Cols(), a.filter.D.Rows()
	running := weight.Slice(0, outputs, 0, outputs)
	terminal := weight.Slice(outputs, weight.Rows(), outputs, weight.Rows())
	plain, weighted := make([]matrix.Dense, n), make([]matrix.Dense, n)
	for i := range n {
		s, state := a.filtered(a.impulse(i), matrix.New(a.horizon, a.np, a.response.SliceCols(i, i+1).Data()))
		psi := matrix.Column(state...)
		plain[i] = matrix.VStack(matrix.Column(s.Data()...), psi)
		weighted[i] = matrix.VStack(matrix.Column(s.Mul(running).Data()...), terminal.Mul(psi))
	}
	form := matrix.HStack(plain...).T().Mul(matrix.HStack(weighted...))
	if !form.Finite() {
		return a.q
	}
	values, vectors := form.Sym().SymEigen()
	least := floats.MinIdx(values)
	return matrix.New(a.horizon, a.nq, vectors.SliceCols(least, least+1).Data())
}
