package activeset

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// direct sets step and ds to Newton's direction, and reports whether it could.
//
// Along its boundary a cone curves like λ·(‖dv‖² − dt²)/‖v‖, and across it the stiffness acts.
func (s *Solver) direct() bool {
	p, weight, axis := s.program, s.curvature.Weight, s.curvature.Axis
	root := math.Sqrt(stiffness)
	for k := range s.inequalities {
		c := &s.inequalities[k]
		across, along := 0.0, 0.0
		if c.active {
			across, along = root, min(max(c.lambda, 0)/(c.length+1e-150), stiffness/4)
		}
		if k < p.NonNegative {
			weight[c.from] = across * across
			continue
		}
		for i := c.from; i < c.to; i++ {
			weight[i], axis[i] = along, across*s.normal[i]
		}
		weight[c.from] = -along
	}
	if !s.system.FactorCurved(s.curvature) {
		return false
	}
	n := len(s.X)
	copy(s.pull, s.Z[:p.Zero])
	s.duals(s.pull, stiffness)
	copy(s.step, p.Q)
	p.P.AddMulSymmetric(s.step, s.X)
	p.A.AddMulTrans(s.step, s.pull)
	for i, v := range s.s[:p.Zero] {
		s.step[n+i] = -v
	}
	// The solution is minus the change in x and in the equalities' duals, so A times it is ds.
	s.system.SolveCurved(s.step)
	clear(s.ds)
	p.A.AddMul(s.ds, s.step)
	return !math.IsNaN(dense.Dot(s.ds, s.ds))
}

// advance moves along the direction, and reports whether it went the whole way. It stops at the first
// row that it would break, which becomes active.
func (s *Solver) advance() bool {
	p, length := s.program, 1.0
	var blocking *inequality
	for k := range s.inequalities[:p.NonNegative] {
		c := &s.inequalities[k]
		if rate := -s.ds[c.from]; !c.active && rate > 0 && c.gap+length*rate > touching {
			length, blocking = max(-c.gap, 0)/rate, c
		}
	}
	for k := range s.inequalities {
		if c := &s.inequalities[k]; c.active {
			reached := c.gap
			for i := c.from; i < c.to; i++ {
				reached -= s.normal[i] * s.ds[i]
			}
			c.lambda += length * stiffness * reached
		}
	}
	dense.Axpy(-length, s.step[:len(s.X)], s.X)
	dense.Axpy(-length, s.step[len(s.X):], s.Z[:p.Zero])
	dense.Axpy(length, s.ds, s.s)
	if blocking != nil {
		blocking.active = true
	}
	return blocking == nil
}

// revise activates the broken inequalities and, after a whole step that broke none, releases the
// row that pulls most. Changing one row at a time keeps the active ones independent. A row that
// pulls makes every cone that leads up to it pull too, so cones are released only if no row is.
// It returns the number of changes, and the largest gap of an active inequality.
func (s *Solver) revise(whole bool) (changes int, worst float64) {
	var pulling *inequality
	rows := s.program.NonNegative
	for k := range s.inequalities {
		switch c := &s.inequalities[k]; {
		case c.active:
			if worst = max(worst, math.Abs(c.gap)); k < rows && c.lambda < -idle && (pulling == nil || c.lambda < pulling.lambda) {
				pulling = c
			}
		case c.gap > touching:
			c.active = true
			changes++
		}
	}
	switch {
	case !whole || changes > 0:
	case pulling != nil:
		pulling.active, pulling.lambda, changes = false, 0, 1
	default:
		for k := rows; k < len(s.inequalities); k++ {
			if c := &s.inequalities[k]; c.lambda < -idle && worst < settled {
				c.active, c.lambda = false, 0
				changes++
			}
		}
	}
	return changes, worst
}
