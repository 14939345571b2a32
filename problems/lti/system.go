// Package lti describes linear time-invariant systems and uncertain plants in state space.
package lti

import (
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// System is x⁺ = Ax + Bu, y = Cx + Du. A static system has a 0×0 A.
type System struct {
	A matrix.Dense `json:"A"`
	B matrix.Dense `json:"B"`
	C matrix.Dense `json:"C"`
	D matrix.Dense `json:"D"`
}

// Static returns the system y = d·u.
func Static(d matrix.Dense) System {
	return System{B: matrix.Zeros(0, d.Cols()), C: matrix.Zeros(d.Rows(), 0), D: d}
}

// Order returns the number of states.
func (s System) Order() int { return s.A.Rows() }

// Conform checks that s is finite and has the given numbers of inputs and outputs.
// It returns s with a zero matrix of the right shape in place of each one without entries.
func (s System) Conform(inputs, outputs int) (System, error) {
	n := s.Order()
	if s.A.Cols() != n {
		return System{}, fmt.Errorf("A is %d×%d, but must be %[1]d×%[1]d", n, s.A.Cols())
	}
	for _, part := range []struct {
		name       string
		m          *matrix.Dense
		rows, cols int
	}{{"A", &s.A, n, n}, {"B", &s.B, n, inputs}, {"C", &s.C, outputs, n}, {"D", &s.D, outputs, inputs}} {
		rows, cols := part.m.Dims()
		switch {
		case rows*cols == 0:
			*part.m = matrix.Zeros(part.rows, part.cols)
		case rows != part.rows || cols != part.cols:
			return System{}, fmt.Errorf("%s is %d×%d, but must be %d×%d for %d states, %d inputs and %d outputs",
				part.name, rows, cols, part.rows, part.cols, n, inputs, outputs)
		case !part.m.Finite():
			return System{}, fmt.Errorf("%s has an entry that is not finite", part.name)
		}
	}
	return s, nil
}

// Diagonal returns the systems side by side, each with its own inputs, outputs and states.
func Diagonal(systems ...System) System {
	var all System
	for _, s := range systems {
		all = System{
			matrix.BlockDiag(all.A, s.A), matrix.BlockDiag(all.B, s.B),
			matrix.BlockDiag(all.C, s.C), matrix.BlockDiag(all.D, s.D),
		}
	}
	return all
}
