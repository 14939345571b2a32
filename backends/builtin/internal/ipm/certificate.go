package ipm

import (
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

const (
	// suggestive is the error below which a certificate is worth purifying.
	suggestive = 0.1
	// nearlyInside is the share of a purifying step that must stay in the cones. The whole step
	// may end on their boundary, where round-off decides.
	nearlyInside = 0.99
)

// certified tries to purify the linearised iterate into an answer that meets its equations
// exactly, and reports whether one is accepted. The iterate's own residuals fall only as
// fast as μ, or as √μ for Px along a ray. Removing them by the step that is shortest in the scaled
// space succeeds several iterations sooner, while the factorisation is still accurate.
func (s *Solver) certified() bool {
	return s.refused && len(s.program.Semidefinite) > 0 && s.provesOptimal() ||
		s.infeasible <= suggestive && s.provesInfeasible() || s.unbounded <= suggestive && s.provesUnbounded()
}

// provesOptimal moves x and s to meet Ax + s = bτ, as far as the cones allow. It serves matrix
// inequalities, whose authors need them to hold to more digits than the optimum.
func (s *Solver) provesOptimal() bool {
	n, rhs := len(s.x), s.rhs[:len(s.border)]
	clear(rhs[:n])
	dense.Scale(rhs[n:], s.scaledRz, -1)
	s.system.Solve(s.u[:len(rhs)], rhs)
	dense.Scale(s.ds, s.dz, -1)
	length := s.cones.MaxStep(s.ds, s.dz, 1)
	if !(length > 0.5) {
		return false
	}
	x, z := s.dx, s.ds
	s.cones.Unscale(z, s.dz)
	dense.Combine(x, length, x, 1, s.x)
	dense.Combine(z, length, z, 1, s.cones.Z)
	return s.acceptor.Accept(Candidate{
		Claim: conic.Optimal, X: x, Z: z, Factor: 1 / s.tau, Error: max((1-length)*s.primal, s.dual, s.duality),
	})
}

// provesInfeasible moves z to meet A'z = 0.
func (s *Solver) provesInfeasible() bool {
	p, n, rhs := s.program, len(s.x), s.rhs[:len(s.border)]
	clear(rhs)
	p.A.AddMulTrans(rhs, s.cones.Z)
	dense.Scale(rhs[:n], rhs[:n], -1)
	s.system.Solve(s.u[:len(rhs)], rhs)
	if s.cones.MaxStep(s.dz, s.dz, nearlyInside) < nearlyInside {
		return false
	}
	z, defect := s.ds, rhs[:n]
	s.cones.Unscale(z, s.dz)
	dense.Axpy(1, s.cones.Z, z)
	clear(defect)
	p.A.AddMulTrans(defect, z)
	return s.offerRay(conic.Infeasible, s.x, z, largest(defect)/-dense.Dot(p.B, z))
}

// provesUnbounded moves x and s to meet Px = 0 and Ax + s = 0.
func (s *Solver) provesUnbounded() bool {
	p, n, rhs := s.program, len(s.x), s.rhs[:len(s.border)]
	dense.Scale(rhs[:n], s.px, -1)
	dense.Combine(s.ds, -1, s.rz, -s.tau, p.B)
	s.cones.Scale(rhs[n:], s.ds)
	s.system.Solve(s.u[:len(rhs)], rhs)
	dense.Scale(s.ds, s.dz, -1)
	if s.cones.MaxStep(s.ds, s.ds, nearlyInside) < nearlyInside {
		return false
	}
	x, defect := s.dx, rhs[:n]
	dense.Axpy(1, s.x, x)
	clear(defect)
	p.P.AddMulSymmetric(defect, x)
	return s.offerRay(conic.Unbounded, x, s.cones.Z, largest(defect)/-dense.Dot(p.Q, x))
}

// offerRay shows the acceptor a certificate with the given error, if that is promising.
func (s *Solver) offerRay(claim conic.Status, x, z []float64, err float64) bool {
	if !(err >= 0 && err <= promising) {
		return false
	}
	ray := z
	if claim == conic.Unbounded {
		ray = x
	}
	return s.acceptor.Accept(Candidate{Claim: claim, X: x, Z: z, Factor: 1 / largest(ray), Error: err})
}
