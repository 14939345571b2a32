package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// forcing is the error allowed in a direction, relative to the residuals that it removes.
const forcing = 1e-3

// newton holds the Newton equations of one iteration, in the scaled space.
//
// Let the share η of the residuals r = (rx, W⁻ᵀrz) and rτ go, with W⁻ᵀΔs + WΔz = ρ, κΔτ + τΔκ = π
// and θ = Δτ/τ. With the matrix K of package kkt, the equations are
//
//	K u − θ·border = −η r − (0, ρ),    θ·corner − row'u = π + η τ rτ,
//
// for u = (Δx, WΔz), border = τ(−q, W⁻ᵀb), row = (τq + 2Px, τW⁻ᵀb) and corner = τκ + x'Px.
//
// Near an optimum those terms are huge beside u. So while κ ≤ τ the equations are anchored: u
// stands for the direction less θ times the iterate. Then border = (0, 2λ) − r, row = (rx, −W⁻ᵀrz),
// the corner is the gap and the last right-hand side is π + η·gap + λ'ρ, all of which shrink with
// u. Near a certificate, where θ tends to −1, it is the first form whose terms do.
//
// Vectors of these equations hold x, then z, then θ.
type newton struct {
	anchored    bool
	border, row []float64
	corner      float64
	rhs         []float64
	// response is K⁻¹·border, and pivot is corner − row'response.
	response []float64
	pivot    float64
	allowed  allowance
}

func newNewton(n, m int) newton {
	vector := func() []float64 { return make([]float64, n+m) }
	return newton{border: vector(), row: vector(), response: vector(), rhs: make([]float64, n+m+1)}
}

// linearise factors the Newton equations at the iterate.
func (s *Solver) linearise() bool {
	if !s.system.Factor() {
		return false
	}
	p, n, lambda := s.program, len(s.x), s.cones.Lambda
	s.allowed = allowance{
		dual:     forcing * max(norm(s.rx), s.mu/s.sizeX),
		equality: forcing * max(norm(s.rz[:p.Zero]), s.mu/s.sizeZ),
		cone:     forcing * math.Sqrt(s.mu),
	}
	s.anchored = s.kappa <= s.tau
	if s.anchored {
		dense.Scale(s.border[:n], s.rx, -1)
		dense.Combine(s.border[n:], -1, s.scaledRz, 2, lambda)
		copy(s.row, s.rx)
		dense.Scale(s.row[n:], s.scaledRz, -1)
		s.corner, s.allowed.last = s.gap, forcing*s.gap
	} else {
		dense.Scale(s.border[:n], p.Q, -s.tau)
		s.cones.Scale(s.row[n:], p.B)
		dense.Scale(s.border[n:], s.row[n:], s.tau)
		dense.Combine(s.row[:n], s.tau, p.Q, 2, s.px)
		copy(s.row[n:], s.border[n:])
		s.corner, s.allowed.last = s.tau*s.kappa+dense.Dot(s.x, s.px), forcing*s.tau*max(s.kappa, math.Abs(s.rTau))
	}
	s.system.Solve(s.response, s.border)

	// Without errors, the pivot is τκ + ‖WΔz‖² for the direction with θ = 1, plus a square in P.
	dz := s.response[n+p.Zero:]
	if s.anchored {
		dense.Combine(s.ds[p.Zero:], 1, dz, 1, lambda[p.Zero:])
		dz = s.ds[p.Zero:]
	}
	s.pivot = max(s.corner-dense.Dot(s.row, s.response), s.tau*s.kappa+dense.Dot(dz, dz))
	return true
}

// invert sets dst to the factorisation's solution of the Newton equations for rhs.
func (s *Solver) invert(dst, rhs []float64) {
	last := len(s.border)
	s.system.Solve(dst[:last], rhs[:last])
	dst[last] = (rhs[last] + dense.Dot(s.row, dst)) / s.pivot
	dense.Axpy(dst[last], s.response, dst)
}

// multiply sets dst to the left-hand side of the Newton equations at v.
func (s *Solver) multiply(dst, v []float64) {
	last := len(s.border)
	s.system.Mul(dst[:last], v[:last])
	dense.Axpy(-v[last], s.border, dst)
	dst[last] = v[last]*s.corner - dense.Dot(s.row, v)
}

// solve sets u to the factorisation's solution for the present ρ and the given η and π.
func (s *Solver) solve(eta, product float64) {
	n, last := len(s.x), len(s.border)
	dense.Scale(s.rhs[:n], s.rx, -eta)
	dense.Combine(s.rhs[n:last], -eta, s.scaledRz, -1, s.rho)
	if s.anchored {
		s.rhs[last] = product + eta*s.gap + dense.Dot(s.cones.Lambda, s.rho)
	} else {
		s.rhs[last] = product + eta*s.tau*s.rTau
	}
	s.invert(s.u, s.rhs)
}

// complete turns the solution u for the given π into the direction.
func (s *Solver) complete(product float64) {
	theta := s.u[len(s.border)]
	if s.anchored {
		dense.Axpy(theta, s.x, s.dx)
		dense.Axpy(theta, s.cones.Z[:s.program.Zero], s.dz)
		dense.Axpy(theta, s.cones.Lambda, s.dz)
	}
	dense.Combine(s.ds, 1, s.rho, -1, s.dz)
	s.dTau, s.dKappa = theta*s.tau, product/s.tau-theta*s.kappa
}
