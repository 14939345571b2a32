package ipm

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// window is the number of search directions after which refinement restarts.
const window = 8

// allowance holds the residual norms that a direction may leave in the Newton equations: in
// those of the variables, of the equalities, of the other cones, and in the last one.
type allowance struct{ dual, equality, cone, last float64 }

// refinement is the work space of the generalised conjugate residual method. Unlike plain
// iterative refinement, that also converges when the factorisation is far off in a few
// directions, as regularisation and round-off make it.
type refinement struct {
	excess, correction []float64
	// Each image is its search direction times the matrix, in units of the allowance.
	// The images are orthonormal.
	searches, images [window][]float64
}

func newRefinement(size int) refinement {
	r := refinement{excess: make([]float64, size), correction: make([]float64, size)}
	for k := range window {
		r.searches[k], r.images[k] = make([]float64, size), make([]float64, size)
	}
	return r
}

// refine improves the solution u for rhs until its error is at most target, stops falling, or
// has exhausted the system's patience. It returns the errors before and after, as multiples of
// the allowance.
func (s *Solver) refine(u, rhs []float64, target float64) (before, after float64) {
	a := s.allowed
	weights := allowance{1 / a.dual, 1 / a.equality, 1 / a.cone, 1 / a.last}
	s.multiply(s.excess, u)
	dense.Axpy(-1, rhs, s.excess)
	s.weigh(s.excess, s.excess, weights)
	before = norm(s.excess)
	after = before
	for step, slow := 0, 0; after > target && step < s.system.Patience() && slow < 3; step++ {
		k := step % window
		search, image := s.searches[k], s.images[k]
		s.weigh(s.correction, s.excess, a)
		s.invert(search, s.correction)
		s.multiply(image, search)
		s.weigh(image, image, weights)
		for i, earlier := range s.images[:k] {
			overlap := dense.Dot(earlier, image)
			dense.Axpy(-overlap, earlier, image)
			dense.Axpy(-overlap, s.searches[i], search)
		}
		length := norm(image)
		if !(length > 1e-10*after) || math.IsInf(length, 0) {
			break
		}
		dense.Scale(image, image, 1/length)
		dense.Scale(search, search, 1/length)
		along := dense.Dot(image, s.excess)
		dense.Axpy(-along, search, u)
		dense.Axpy(-along, image, s.excess)
		previous := after
		after = norm(s.excess)
		if after > 0.8*previous {
			slow++
		}
	}
	return before, after
}

func (s *Solver) weigh(dst, v []float64, by allowance) {
	n, last := len(s.x), len(v)-1
	firstCone := n + s.program.Zero
	dense.Scale(dst[:n], v[:n], by.dual)
	dense.Scale(dst[n:firstCone], v[n:firstCone], by.equality)
	dense.Scale(dst[firstCone:last], v[firstCone:last], by.cone)
	dst[last] = by.last * v[last]
}
