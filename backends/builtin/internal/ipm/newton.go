package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/kkt"
)

var (
	// forcing is the error allowed in a direction, relative to the residuals that it removes.
	forcing = 1e-4
	// hopeless is the error, in multiples of that allowance, at which a factorisation is given up.
	hopeless = 10.0
)

// newton holds the Newton equations of one iteration, in the scaled space.
//
// A direction is written as θ times the iterate, with θ = Δτ/τ, plus a remainder u. For the
// residuals r = (rx, W⁻ᵀrz), of which the share η is to go, and for Δs + Δz = ρ,
//
//	K u = −η r − (0, ρ) + θ ((0, 2λ) − r).
//
// Unlike the usual split, which solves for (−q, b), every right-hand side shrinks with the gap.
// So nothing large cancels near the optimum, and the errors of a solve shrink too.
type newton struct {
	residual, rhs []float64
	// ray is the part of a direction that is proportional to θ, and pivot the coefficient of θ
	// in the embedding's last equation.
	ray   []float64
	pivot float64

	want kkt.Accuracy
	// exact says that the factorisation needs no refinement.
	exact bool
	// defect is the last direction's error, in multiples of the allowance.
	defect float64

	// The direction: (Δx, WΔz), W⁻ᵀΔs, Δτ and Δκ.
	direction, ds []float64
	dTau, dKappa  float64
	rho           []float64
	length        float64
}

func newNewton(n, m int) newton {
	return newton{
		residual: make([]float64, n+m), rhs: make([]float64, n+m), ray: make([]float64, n+m),
		direction: make([]float64, n+m), ds: make([]float64, m), rho: make([]float64, m),
	}
}

// linearise factors the system at the iterate, as accurately as it takes, and solves for ray.
func (s *Solver) linearise() bool {
	n, zero, lambda := len(s.x), s.program.Zero, s.cones.Lambda
	copy(s.residual, s.rx)
	s.cones.Scale(s.residual[n:], s.rz)
	s.want = kkt.Accuracy{
		Dual:     forcing * max(norm(s.rx), s.mu/max(s.tau, largest(s.x))),
		Equality: forcing * max(norm(s.rz[:zero]), s.mu/max(s.tau, largest(s.cones.Z[:zero]))),
		Cone:     forcing * math.Sqrt(s.mu),
	}
	combine(s.rhs[:n], -1, s.rx, 0, s.rx)
	combine(s.rhs[n:], -1, s.residual[n:], 2, lambda)
	for {
		if !s.system.Factor() {
			return false
		}
		before, after := s.refiner.Solve(s.system, s.ray, s.rhs, s.want)
		s.exact, s.defect = before <= 1, after
		if after <= hopeless || !s.system.Sharpen() {
			break
		}
	}
	s.pivot = s.gap - s.work(s.ray)
	dense.Axpy(1, s.x, s.ray)
	dense.Axpy(1, s.cones.Z[:zero], s.ray[n:])
	dense.Axpy(1, lambda, s.ray[n:])
	// Without errors, the pivot is this sum of squares plus a term in P.
	s.pivot = max(s.pivot, s.tau*s.kappa+dense.Dot(s.ray[n+zero:], s.ray[n+zero:]))
	return true
}

// work returns the part that the remainder u has in the embedding's last equation.
func (s *Solver) work(u []float64) float64 {
	n := len(s.x)
	return dense.Dot(s.rx, u) - dense.Dot(s.residual[n:], u[n:])
}

// predict sets the direction that would remove the residuals and the gap, were the equations linear.
func (s *Solver) predict() {
	combine(s.rho, -1, s.cones.Lambda, 0, s.cones.Lambda)
	s.solve(1, -s.tau*s.kappa)
}

// correct sets the direction towards the point of the central path with sigma times the gap,
// allowing for the curvature that the present direction reveals.
func (s *Solver) correct(sigma float64) {
	s.cones.Recentre(s.rho, s.ds, s.direction[len(s.x):], sigma*s.mu)
	dense.Axpy(-1, s.cones.Lambda, s.rho)
	s.solve(1-sigma, sigma*s.mu-s.tau*s.kappa-s.dTau*s.dKappa)
}

// solve sets the direction that removes the share eta of the residuals, with Δs + Δz = rho and
// κΔτ + τΔκ = product.
func (s *Solver) solve(eta, product float64) {
	n := len(s.x)
	combine(s.rhs[:n], -eta, s.rx, 0, s.rx)
	combine(s.rhs[n:], -eta, s.residual[n:], -1, s.rho)
	if s.exact {
		s.system.Solve(s.direction, s.rhs)
	} else {
		_, s.defect = s.refiner.Solve(s.system, s.direction, s.rhs, s.want)
	}
	theta := (product + dense.Dot(s.cones.Lambda, s.rho) + eta*s.gap + s.work(s.direction)) / s.pivot
	dense.Axpy(theta, s.ray, s.direction)
	combine(s.ds, 1, s.rho, -1, s.direction[n:])
	s.dTau, s.dKappa = theta*s.tau, product/s.tau-theta*s.kappa
}

// maxStep returns the longest step along the direction, up to limit, that stays in the cones.
func (s *Solver) maxStep(limit float64) float64 {
	if s.dTau < 0 {
		limit = min(limit, -s.tau/s.dTau)
	}
	if s.dKappa < 0 {
		limit = min(limit, -s.kappa/s.dKappa)
	}
	return s.cones.MaxStep(s.ds, s.direction[len(s.x):], limit)
}

// advance takes a step along the direction, which it destroys.
func (s *Solver) advance(length float64) bool {
	dx, dz := s.direction[:len(s.x)], s.direction[len(s.x):]
	dense.Axpy(length, dx, s.x)
	s.tau += length * s.dTau
	s.kappa += length * s.dKappa
	combine(s.ds, length, s.ds, 1, s.cones.Lambda)
	combine(dz, length, dz, 1, s.cones.Lambda)
	dense.Axpy(1, s.cones.Z[:s.program.Zero], dz)
	return s.cones.Move(s.ds, dz)
}
