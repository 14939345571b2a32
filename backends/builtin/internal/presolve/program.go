// Package presolve turns a conic problem into the form that the iteration works on, and
// turns the answers back.
package presolve

import (
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// Program is a problem with its cones sorted by kind and its numbers scaled. Its structure
// depends only on the problem's structure; Load refreshes its numbers without allocating.
type Program struct {
	cones.Layout
	// P is an upper triangle, and has no entries if the objective is linear.
	P, A Matrix
	Q, B []float64
	// Matrices has an entry for each semidefinite cone of the layout.
	Matrices []MatrixCone

	source *conic.Problem
	place  []int32 // of each of the source's rows
	scaling
}

// MatrixCone describes a semidefinite cone of a program.
type MatrixCone struct {
	// From is the cone's first row.
	From int
	// Factors, which may be nil, belong to the source problem. The program's coefficient of
	// variable j is Column[j]·D·Outer' M_j Outer·D, where D has the given Diagonal.
	Factors  *conic.Factors
	Diagonal []float64
}

// New returns the program for a valid problem, which it keeps. Call Load before using it.
func New(source *conic.Problem) *Program {
	n, m := len(source.Q), len(source.B)
	p := &Program{source: source, Q: make([]float64, n), B: make([]float64, m), place: make([]int32, m)}
	next := 0
	for _, kind := range []conic.Kind{conic.Zero, conic.NonNegative, conic.SecondOrder, conic.Semidefinite} {
		from := 0
		for _, cone := range source.Cones {
			if simplestKind(cone) == kind {
				p.addCone(kind, cone, next)
				for i := range cone.Rows() {
					p.place[from+i] = int32(next + i)
				}
				next += cone.Rows()
			}
			from += cone.Rows()
		}
	}
	p.A = newMatrix(&source.A, n, func(i int) int32 { return p.place[i] })
	p.P = newMatrix(&source.P, n, func(i int) int32 { return int32(i) })
	p.scaling = newScaling(n, m)
	return p
}

// simplestKind treats second-order and semidefinite cones with at most one row as non-negative.
func simplestKind(c conic.Cone) conic.Kind {
	if c.Kind != conic.Zero && c.Size <= 1 {
		return conic.NonNegative
	}
	return c.Kind
}

func (p *Program) addCone(kind conic.Kind, c conic.Cone, from int) {
	switch kind {
	case conic.Zero:
		p.Zero += c.Size
	case conic.NonNegative:
		p.NonNegative += c.Size
	case conic.SecondOrder:
		p.SecondOrder = append(p.SecondOrder, c.Size)
	case conic.Semidefinite:
		p.Semidefinite = append(p.Semidefinite, c.Size)
		p.Matrices = append(p.Matrices, MatrixCone{From: from, Factors: c.Factors, Diagonal: make([]float64, c.Size)})
	}
}

// Load reads and scales the problem's present numbers. It reports whether they are all finite.
func (p *Program) Load(balance Balance) bool {
	src := p.source
	for i, at := range p.place {
		p.B[at] = src.B[i]
	}
	p.equilibrate(balance)
	p.scaleConstants()
	p.scaleMatrix()
	p.scaleObjective()
	return finite(p.A.Value) && finite(p.P.Value) && finite(p.B) && finite(p.Q) && finite(src.B)
}

// Restore is the inverse of Load for points: it sets x and z to the problem's counterparts of
// the program's point (px, pz), times factor.
func (p *Program) Restore(x, z, px, pz []float64, factor float64) {
	for j, v := range px {
		x[j] = v * p.Column[j] * factor
	}
	factor /= p.cost
	for i, at := range p.place {
		z[i] = pz[at] * p.row[at] * factor
	}
}

func finite(v []float64) bool {
	for _, x := range v {
		if x*0 != 0 {
			return false
		}
	}
	return true
}
