package analysis

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
)

// Later returns the share θ of the multiplier that the peak inequality should close a step later,
// given the two parts of a row's extent. The row's gain is then the root of (α + θ) times that extent.
func Later(a, b, alpha float64) float64 {
	if b == 0 {
		return 0
	}
	return min(math.Sqrt(alpha*b/a), 0.99)
}

// ByRiccati returns the certificate of a tube with one output and no estimator, for given multipliers.
// It solves a Riccati equation for the storage, and no semidefinite program. It fails like Solve.
func (p Problem) ByRiccati(rho float64, shapes []Shape) (*Certified, error) {
	chosen, at, err := p.Framed(rho)
	if err != nil {
		return nil, err
	}
	a := at(rho)
	var m, x matrix.Dense
	framed := make([]Shape, len(shapes))
	for i, s := range shapes {
		framed[i] = s.Scale(chosen.Channels[i].Q * chosen.Channels[i].Q)
		m, x = matrix.BlockDiag(m, framed[i].M), matrix.BlockDiag(x, framed[i].X)
	}
	square := func(signal, weight matrix.Dense) matrix.Dense { return signal.T().Mul(weight).Mul(signal) }
	terminal := square(a.Filter, x)
	supply := a.W.T().Mul(a.W).Sub(square(a.S, m)).Sub(square(a.Next, terminal)).Add(square(a.State, terminal)).Sym()
	// The noise costs a little of the gain, and gives the margin that the verification needs.
	size := max(a.Next.SliceCols(a.Order(), a.Next.Cols()).Norm(), 1e-3)
	for _, share := range []float64{1e-6, 1e-4, 1e-8} {
		e, err := statespace.NewEllipsoid(a.Next, supply, matrix.Identity(a.Order()).Scale(share*size*size))
		if err != nil {
			continue
		}
		if c := p.fromEllipsoid(rho, chosen, a.Z, e, terminal, framed); c != nil {
			return c, nil
		}
	}
	return nil, fmt.Errorf("%w: at the rate %g the Riccati equation gives no storage that holds up",
		ErrNotCertified, rho)
}

// fromEllipsoid returns the certificate whose storage is a multiple of Y⁻¹ plus the terminal cost,
// or nil if it does not pass Verify.
func (p Problem) fromEllipsoid(
	rho float64, f Frame, z matrix.Dense, e *statespace.Ellipsoid, terminal matrix.Dense, shapes []Shape,
) *Certified {
	const leastLater, allowance = 1e-4, 1 + 1e-6
	alpha := Alpha(rho)
	a, b := e.Parts(z)
	theta := max(Later(a, b, alpha), leastLater)
	extent, errExtent := e.Extent(z, theta)
	storage, errInverse := e.Y.Inverse()
	if errExtent != nil || errInverse != nil {
		return nil
	}
	gamma := max(allowance*math.Sqrt((alpha+theta)*extent.Value), 1e-9)
	mu := gamma * alpha / (alpha + theta)
	variables := map[string]matrix.Dense{"P": storage.Add(terminal).Sym().Scale(mu)}
	for i, s := range shapes {
		for name, v := range s.variables {
			variables[scopeOf("M1", i)+name], variables[scopeOf("M2", i)+name] = v.Scale(mu*(1-theta)),
				v.Scale(mu*theta)
		}
	}
	c := &Certified{
		Problem: p, Gains: Gains{Rho: rho, Gamma: gamma / f.Output, Mu: mu / f.Output}, Witness: Witness{f, variables},
	}
	var err error
	c.Verdict, err = p.Verify(c.Gains, c.Witness)
	if err != nil || !c.Verdict.OK() {
		return nil
	}
	return c
}
