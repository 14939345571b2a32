package ipm

import "github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"

// farthest bounds how far a quadratic objective may move the first iterate. Beyond it, the
// move reflects a flat direction rather than a minimum.
const farthest = 1e4

// start sets the first iterate: the least-squares solutions of the primal and dual equations,
// moved into the cones.
func (s *Solver) start() bool {
	p, n := s.program, len(s.x)
	if !s.system.Factor() {
		return false
	}
	rhs, solution := s.border, s.u[:len(s.border)]
	clear(rhs[:n])
	copy(rhs[n:], p.B)
	s.system.Solve(solution, rhs)
	copy(s.x, s.dx)
	dense.Scale(s.ds, s.dz, -1)
	clear(s.ds[:p.Zero])

	dense.Scale(rhs[:n], p.Q, -1)
	clear(rhs[n:])
	s.system.Solve(solution, rhs)
	if len(p.P.Value) > 0 && largest(s.dx) < farthest {
		dense.Axpy(1, s.dx, s.x)
	}

	s.cones.AddIdentity(s.ds, max(0, 1-s.cones.Margin(s.ds)))
	s.cones.AddIdentity(s.dz, max(0, 1-s.cones.Margin(s.dz)))
	s.tau, s.kappa, s.length, s.raw, s.defect = 1, 1, 0, 0, 0
	return s.cones.Move(s.ds, s.dz)
}
