package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// measures says how far the iterate is from each kind of answer.
type measures struct {
	// The residuals of the embedding are rx, rz and rTau. Px and W⁻ᵀrz are kept too.
	rx, rz, px, scaledRz []float64
	rTau                 float64
	// sizeX and sizeZ are the largest entries of (x, τ) and of (z, τ).
	sizeX, sizeZ float64
	// gap is s'z + τκ, and mu its mean over the cones' degree.
	gap, mu float64

	objective float64
	// The relative errors of the iterate over τ as an optimum.
	primal, dual, duality float64
	// The relative errors of z and of x as certificates, which are +Inf if they prove nothing.
	infeasible, unbounded float64
}

func newMeasures(n, m int) measures {
	return measures{
		rx: make([]float64, n), rz: make([]float64, m), px: make([]float64, n), scaledRz: make([]float64, m),
	}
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

	s.rTau = s.kappa + qx + bz + xpx
	s.objective = (qx + xpx/2) / tau
	s.sizeX, s.sizeZ = max(tau, largest(s.x)), max(tau, largest(z))
	s.primal, s.dual = largest(s.rz)/s.sizeX, largest(s.rx)/s.sizeZ
	s.duality = max(math.Abs(qx+xpx+bz), complementarity/tau) / tau / max(1, math.Abs(s.objective))

	// Round-off in the scaled space leaves errors in s where it is large. They do no harm
	// while bτ − Ax, which is s − rz, stays in the cones.
	s.cones.Scale(s.scaledRz, s.rz)
	if rest := max(s.dual, s.duality); rest <= promising && s.primal > rest {
		dense.Scale(s.ds, s.scaledRz, -1)
		if s.cones.MaxStep(s.ds, s.ds, 1) == 1 {
			s.primal = largest(s.rz[:p.Zero]) / s.sizeX
		}
	}
}
