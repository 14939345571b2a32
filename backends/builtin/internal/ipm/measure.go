package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// measures says how far the iterate is from each kind of answer.
type measures struct {
	// rx = Px + A'z + qτ and rz = Ax + s − bτ.
	rx, rz, px []float64
	// gap is s'z + τκ, and mu its mean over the cones' degree.
	gap, mu float64

	objective float64
	// The relative errors of the iterate over τ as an optimum.
	primal, dual, duality float64
	// The relative errors of z and of x as certificates, which are +Inf if they prove nothing.
	infeasible, unbounded float64
}

func newMeasures(n, m int) measures {
	return measures{rx: make([]float64, n), rz: make([]float64, m), px: make([]float64, n)}
}

func (m *measures) optimal() float64 { return max(m.primal, m.dual, m.duality) }

func (s *Solver) measure() {
	p, z, tau := s.program, s.cones.Z, s.tau
	clear(s.px)
	p.P.AddMulSymmetric(s.px, s.x)
	clear(s.rx)
	p.A.AddMulTrans(s.rx, z)
	copy(s.rz, s.cones.S)
	p.A.AddMul(s.rz, s.x)

	qx, bz, xpx := dense.Dot(p.Q, s.x), dense.Dot(p.B, z), dense.Dot(s.x, s.px)/tau
	s.infeasible, s.unbounded = math.Inf(1), math.Inf(1)
	if bz < 0 && s.kappa > tau {
		s.infeasible = largest(s.rx) / -bz
	}
	if qx < 0 && s.kappa > tau {
		s.unbounded = max(largest(s.rz), largest(s.px)) / -qx
	}

	dense.Axpy(1, s.px, s.rx)
	dense.Axpy(tau, p.Q, s.rx)
	dense.Axpy(-tau, p.B, s.rz)
	complementarity := dense.Dot(s.cones.Lambda, s.cones.Lambda)
	s.gap = complementarity + tau*s.kappa
	s.mu = s.gap / s.degree

	s.objective = (qx + xpx/2) / tau
	s.primal = largest(s.rz) / max(tau, largest(s.x))
	s.dual = largest(s.rx) / max(tau, largest(z))
	s.duality = max(math.Abs(qx+xpx+bz), complementarity/tau) / tau / max(1, math.Abs(s.objective))
}
