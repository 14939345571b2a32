package ipm

import "github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"

// rough is the error allowed in a prediction, as a multiple of the allowance.
const rough = 30

// Measuring a direction's error costs as much as finding it. So it is left out while the last error,
// times the growth to expect, is at most harmless.
const (
	harmless = 1e-3
	// The errors of one factorisation are alike, and seldom a thousandth of the next one's.
	sameFactors, newFactors = 10, 1000
)

// direction is a change of the iterate. Its dx and dz, which is WΔz, are parts of the Newton
// equations' solution u; ds is W⁻ᵀΔs. Between steps its vectors serve as scratch space.
type direction struct {
	u, dx, dz, ds []float64
	dTau, dKappa  float64
	// raw and defect are the errors before and after refinement, as multiples of the allowance.
	raw, defect float64
}

func newDirection(n, m int) direction {
	u := make([]float64, n+m+1)
	return direction{u: u, dx: u[:n], dz: u[n : n+m], ds: make([]float64, m)}
}

// predict sets the direction that would remove the residuals and the gap, were the equations
// linear. It is refined only if the last step's direction had to be.
func (s *Solver) predict() {
	dense.Scale(s.rho, s.cones.Lambda, -1)
	product := -s.tau * s.kappa
	s.solve(1, product)
	if !(s.raw <= 1) {
		s.refine(s.u, s.rhs, rough)
	}
	s.complete(product)
}

// correct sets the direction towards the point of the central path with sigma times the gap,
// allowing for the curvature along the present direction, which becomes the previous one.
func (s *Solver) correct(sigma, expectedError float64) {
	s.direction, s.previous = s.previous, s.direction
	s.cones.Recentre(s.rho, s.previous.ds, s.previous.dz, sigma*s.mu)
	dense.Axpy(-1, s.cones.Lambda, s.rho)
	product := sigma*s.mu - s.tau*s.kappa - s.previous.dTau*s.previous.dKappa
	s.solve(1-sigma, product)
	s.raw, s.defect = expectedError, expectedError
	if !(0 < expectedError && expectedError <= harmless) {
		s.raw, s.defect = s.refine(s.u, s.rhs, 1)
	}
	s.complete(product)
}

// maxStep returns the longest step along the direction, up to limit, that stays in the cones.
func (s *Solver) maxStep(limit float64) float64 {
	if s.dTau < 0 {
		limit = min(limit, -s.tau/s.dTau)
	}
	if s.dKappa < 0 {
		limit = min(limit, -s.kappa/s.dKappa)
	}
	return s.cones.MaxStep(s.ds, s.dz, limit)
}

// advance takes a step along the direction, which it destroys.
func (s *Solver) advance(length float64) bool {
	dense.Axpy(length, s.dx, s.x)
	s.tau += length * s.dTau
	s.kappa += length * s.dKappa
	dense.Combine(s.ds, length, s.ds, 1, s.cones.Lambda)
	dense.Combine(s.dz, length, s.dz, 1, s.cones.Lambda)
	dense.Axpy(1, s.cones.Z[:s.program.Zero], s.dz)
	return s.cones.Move(s.ds, s.dz)
}
