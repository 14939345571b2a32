package ipm

import "github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"

// start sets the first iterate: the least-squares solutions of the primal and dual equations,
// moved into the cones.
func (s *Solver) start() bool {
	p, n := s.program, len(s.x)
	if !s.system.Factor() {
		return false
	}
	slack, dual := s.ds, s.direction[n:]
	clear(s.rhs[:n])
	copy(s.rhs[n:], p.B)
	s.system.Solve(s.direction, s.rhs)
	copy(s.x, s.direction)
	combine(slack, -1, dual, 0, dual)
	clear(slack[:p.Zero])

	clear(s.rhs)
	dense.Axpy(-1, p.Q, s.rhs)
	s.system.Solve(s.direction, s.rhs)
	if len(p.P.Value) > 0 {
		dense.Axpy(1, s.direction[:n], s.x)
	}

	s.cones.AddIdentity(slack, max(0, 1-s.cones.Margin(slack)))
	s.cones.AddIdentity(dual, max(0, 1-s.cones.Margin(dual)))
	s.tau, s.kappa, s.length = 1, 1, 0
	return s.cones.Move(slack, dual)
}
