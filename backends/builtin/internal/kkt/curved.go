package kkt

// Curvature is a block-diagonal matrix D with a block for each inequality: diag(Weight) plus, for a
// second-order cone, Axis·Axis'. Both have an entry for each row of the program.
type Curvature struct{ Weight, Axis []float64 }

// FactorCurved factors [P + A'DA, E'; E, 0] in place of the usual system, where E holds the equalities.
// It fails if D is not zero on a cone that is too large to be eliminated.
func (s *Sparse) FactorCurved(d Curvature) bool {
	copy(s.values, s.fixed)
	s.accumulate(d)
	s.boost = 1
	s.regularise(d.Weight)
	for _, c := range s.keptCones {
		rotation := s.cones.SecondOrder.Cones[c.index]
		size := rotation.To - rotation.From
		if d.Axis[s.p.Linear()+rotation.From] != 0 {
			return false
		}
		for _, slot := range c.slots {
			s.values[slot] = 0
		}
		for _, slot := range s.diagonal[c.node:][:size] {
			s.values[slot] = -1 / leastWeight
		}
		s.values[s.diagonal[c.node+size]], s.values[s.diagonal[c.node+size+1]] = 1, -1
	}
	_, ok := s.ldl.Factor(s.values, leastPivot, forcedPivot)
	return ok
}

// SolveCurved overwrites v, which has an entry for each variable and equality, with the solution for it.
func (s *Sparse) SolveCurved(v []float64) {
	clear(s.nodes[copy(s.nodes, v):])
	s.ldl.Solve(s.nodes)
	copy(v, s.nodes)
}
