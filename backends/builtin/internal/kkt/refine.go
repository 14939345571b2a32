package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// window is the number of search directions after which refinement restarts.
const window = 8

// Accuracy holds the residual norms that are acceptable in the rows of a system: those of the
// variables, of the equalities, and of the other cones.
type Accuracy struct{ Dual, Equality, Cone float64 }

// Refiner improves the solutions of a system by the generalised conjugate residual method.
// Unlike plain iterative refinement, that also converges when the factorisation is far off in
// a few directions, as regularisation and round-off make it.
type Refiner struct {
	variables, equalities int

	residual, rhs []float64
	// Each image is its direction times the matrix, in units of the accuracy. The images are orthonormal.
	directions, images [window][]float64
}

// NewRefiner returns a refiner for systems with the given numbers of variables, equalities and rows of A.
func NewRefiner(variables, equalities, rows int) *Refiner {
	vector := func() []float64 { return make([]float64, variables+rows) }
	r := &Refiner{variables: variables, equalities: equalities, residual: vector(), rhs: vector()}
	for k := range window {
		r.directions[k], r.images[k] = vector(), vector()
	}
	return r
}

// Solve sets dst to a solution for rhs, and refines it until it is as accurate as wanted, stops
// improving, or exhausts the system's patience. It returns the errors before and after
// refinement, as multiples of what was wanted.
func (r *Refiner) Solve(sys System, dst, rhs []float64, want Accuracy) (before, after float64) {
	weights := Accuracy{1 / want.Dual, 1 / want.Equality, 1 / want.Cone}
	sys.Solve(dst, rhs)
	sys.Mul(r.residual, dst)
	dense.Axpy(-1, rhs, r.residual)
	r.weigh(r.residual, r.residual, weights)
	before = norm(r.residual)
	after = before
	for step, slow := 0, 0; after > 1 && step < sys.Patience() && slow < 3; step++ {
		k := step % window
		direction, image := r.directions[k], r.images[k]
		r.weigh(r.rhs, r.residual, want)
		sys.Solve(direction, r.rhs)
		sys.Mul(image, direction)
		r.weigh(image, image, weights)
		for i, earlier := range r.images[:k] {
			overlap := dense.Dot(earlier, image)
			dense.Axpy(-overlap, earlier, image)
			dense.Axpy(-overlap, r.directions[i], direction)
		}
		length := norm(image)
		if !(length > 1e-10*after) || math.IsInf(length, 0) {
			break
		}
		scale(image, image, 1/length)
		scale(direction, direction, 1/length)
		along := dense.Dot(image, r.residual)
		dense.Axpy(-along, direction, dst)
		dense.Axpy(-along, image, r.residual)
		previous := after
		if after = norm(r.residual); after > 0.8*previous {
			slow++
		}
	}
	return before, after
}

func (r *Refiner) weigh(dst, v []float64, by Accuracy) {
	n, p := r.variables, r.variables+r.equalities
	scale(dst[:n], v[:n], by.Dual)
	scale(dst[n:p], v[n:p], by.Equality)
	scale(dst[p:], v[p:], by.Cone)
}

func scale(dst, v []float64, factor float64) {
	dst = dst[:len(v)]
	for i, x := range v {
		dst[i] = factor * x
	}
}

func norm(v []float64) float64 { return math.Sqrt(dense.Dot(v, v)) }
