package kkt

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// A column is independent beyond doubt if its squared norm exceeds faint, and if it keeps more
// than the share suspect of that after projection on the columns before it.
const (
	faint   = 1e-4
	suspect = 1e-9
)

// findIdle chooses the free variables, so that their columns of [P; A] are independent once the
// equalities are eliminated, and sets Ray.
//
// A pivoted Cholesky factorisation of H finds the suspects. H has lost half the digits, so the
// verdict on them comes from multiplying their would-be null vectors by A itself.
func (s *Schur) findIdle() {
	n := len(s.x)
	candidates := complement(s.basic, n)
	s.arrange(candidates)
	for _, b := range s.blocks {
		b.update()
	}
	h := s.assemble()
	order, rank := pivotedCholesky(h, faint, suspect)
	for at, k := range order {
		order[at] = candidates[k]
	}
	s.arrange(order[:rank])
	s.factored = s.how != QR
	if rank == len(order) {
		return
	}

	suspects := order[rank:]
	null, images := dense.New(len(suspects), n), dense.New(len(suspects), len(s.z)+n)
	for k, j := range suspects {
		s.nullVector(null.Row(k), images.Row(k), j)
	}
	if cleared := independentRows(images, null); len(cleared) > 0 {
		free := slices.Clone(order[:rank])
		for _, k := range cleared {
			free = append(free, suspects[k])
		}
		s.arrange(free)
		s.factored = false
	}
	s.Ray = descent(null, s.p.Q)
}

// nullVector sets v to the unit vector that moves variable j, keeps the equalities, and lets
// the free variables undo as much as they can. It sets image to (Av, Pv).
func (s *Schur) nullVector(v, image []float64, j int) {
	v[j] = 1
	for i, basic := range s.basic {
		v[basic] = -s.reduced.At(i, j)
	}
	av, pv := image[:len(s.z)], image[len(s.z):]
	l, u := s.h.Sub(0, 0, s.free, s.free), s.u[:s.free]
	for pass := 0; ; pass++ {
		dense.Scale(v, v, 1/norm(v))
		s.mul(av, v)
		clear(pv)
		s.p.P.AddMulSymmetric(pv, v)
		if pass == 3 || norm(image) <= dependent/100 {
			return
		}
		copy(s.g, pv)
		s.addMulTrans(s.g, av)
		s.restrict(u, s.g)
		dense.SolveLowerVec(l, false, u)
		dense.SolveLowerVec(l, true, u)
		dense.Scale(u, u, -1)
		s.addExtended(v, u)
	}
}

// independentRows returns a largest set of independent rows of images, by Gram–Schmidt with
// pivoting. It applies the same steps to the rows of vectors, and zeroes those of the set,
// which leaves the vectors whose images vanish.
func independentRows(images, vectors dense.Matrix) (set []int) {
	for {
		pivot, size := -1, dependent
		for k := range images.Rows {
			if length := norm(images.Row(k)); length > size*norm(vectors.Row(k)) {
				pivot, size = k, length/norm(vectors.Row(k))
			}
		}
		if pivot < 0 {
			return set
		}
		image, vector := images.Row(pivot), vectors.Row(pivot)
		square := dense.Dot(image, image)
		for k := range images.Rows {
			if k != pivot {
				overlap := dense.Dot(image, images.Row(k)) / square
				dense.Axpy(-overlap, image, images.Row(k))
				dense.Axpy(-overlap, vector, vectors.Row(k))
			}
		}
		clear(image)
		clear(vector)
		set = append(set, pivot)
	}
}

// pivotedCholesky factors the semidefinite matrix in the lower triangle of h, as the package
// dense does, but compares each pivot with its own diagonal entry. Diagonal entries up to
// floor count as zero.
func pivotedCholesky(h dense.Matrix, floor, tolerance float64) (order []int, rank int) {
	order, roots, inverses := make([]int, h.Rows), make([]float64, h.Rows), make([]float64, h.Rows)
	for i := range h.Rows {
		row := h.Row(i)
		if row[i] > floor {
			roots[i] = math.Sqrt(row[i])
			inverses[i] = 1 / roots[i]
		}
		for j, inverse := range inverses[:i+1] {
			row[j] *= inverse * inverses[i]
		}
	}
	rank = dense.PivotedCholesky(h, order, tolerance)
	for at, i := range order {
		row := h.Row(at)[:min(at+1, rank)]
		dense.Scale(row, row, roots[i])
	}
	return order, rank
}
