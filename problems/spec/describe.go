package spec

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// Describe says in a sentence what the block promises.
func (u Uncertainty) Describe() string {
	text := fmt.Sprintf("Any Δ that satisfies your own IQC (type %s), whose validity is taken on trust", u.Type)
	if library, ok := u.Multiplier.(interface{ Describe(nominal float64) string }); ok {
		text = library.Describe(u.Nominal)
	}
	q, p := u.Multiplier.Channels()
	switch {
	case u.Vertices > 0:
		text = fmt.Sprintf("The plant moves at any speed in the convex hull of its %d vertices", u.Vertices)
	case u.Weight != "":
		text = fmt.Sprintf("The signal %s becomes (1 + Δ·W) times itself, with W = %s. Δ: %s", u.At, u.Weight, text)
	case u.At != "":
		text = fmt.Sprintf("The signal %s becomes (1 + Δ) times itself. Δ: %s", u.At, text)
	case u.Parameter != "" && q > 1:
		text += fmt.Sprintf(", which enters %d times", q)
	case q > 1 || p > 1:
		text += fmt.Sprintf(", from %s to %d", count(q, "channel"), p)
	}
	return text + "."
}

// DescribeSampling says what the guarantee assumes about time, in sentences.
func (p *Problem) DescribeSampling() string {
	const limits = "Limits hold at the samples, and nothing is certified between them."
	switch {
	case !p.Continuous:
		return "The plant is in discrete time."
	case p.Held:
		return "Disturbances and the output of Δ are taken as constant within each sample. " + limits
	case slices.ContainsFunc(p.Multipliers(), func(m iqc.Multiplier) bool { return !isMemoryless(m) }):
		return "Disturbances, parameters and nonlinearities may move within a sample. " +
			"Delays, unmodelled dynamics and your own blocks act on the samples, and their output is held. " + limits
	}
	return "Disturbances, parameters and nonlinearities may move within a sample. " + limits
}

func isMemoryless(m iqc.Multiplier) bool {
	_, is := m.(memoryless)
	return is
}

// Poles returns the poles of the plant without Δ and without its dead times, the slowest first. They are
// those in s for a continuous plant.
func (p *Problem) Poles() []complex128 {
	poles := p.Plant.A.Eigenvalues()
	growth := cmplx.Abs
	if p.Continuous {
		growth = func(pole complex128) float64 { return real(pole) }
	}
	slices.SortStableFunc(poles, func(a, b complex128) int { return cmp.Compare(growth(b), growth(a)) })
	return poles
}

// SteadyGains returns the gains from u to y at frequency zero, without Δ. One through an integrator is infinite.
func (p *Problem) SteadyGains() matrix.Dense {
	g := p.Plant
	a, b, d := g.A, g.Bu, matrix.Zeros(g.Cy.Rows(), g.Bu.Cols())
	for _, line := range p.DeadTimes {
		b, d = b.Add(line.B.Mul(line.Su)), d.Add(line.Dy.Mul(line.Su))
	}
	eye := matrix.Identity(a.Rows())
	if !p.Continuous {
		a = a.Sub(eye)
	}
	at := func(s float64) (matrix.Dense, error) {
		x, err := eye.Scale(s).Sub(a).Solve(b)
		if err != nil {
			return x, err
		}
		return g.Cy.Mul(x).Add(d), nil
	}
	// Poles that round-off cannot tell from an integrator's count as such. The limit is taken well below the others.
	speed, slowest, integrates := a.Abs().SpectralRadius(), math.Inf(1), false
	for _, pole := range a.Eigenvalues() {
		if size := cmplx.Abs(pole); size > 1e-8*speed {
			slowest = min(slowest, size)
		} else {
			integrates = true
		}
	}
	if gains, err := at(0); err == nil && !integrates {
		return gains
	}
	if math.IsInf(slowest, 1) {
		slowest = 1
	}
	coarse, errCoarse := at(1e-4 * slowest)
	fine, errFine := at(1e-6 * slowest)
	if errCoarse != nil || errFine != nil {
		return d.Scale(math.NaN())
	}
	for k, v := range fine.Data() {
		before := coarse.Data()[k]
		switch {
		case math.Abs(v) > 10*math.Abs(before):
			fine.Data()[k] = math.Copysign(math.Inf(1), v)
		case math.Abs(v) < 0.1*math.Abs(before):
			fine.Data()[k] = 0
		default:
			fine.Data()[k] += (v - before) / 99
		}
	}
	return fine
}
