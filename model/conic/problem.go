// Package conic defines the standard form that models compile to and backends solve:
//
//	minimise    ½ x'Px + q'x + offset
//	subject to  Ax + s = b,  s in K
//
// K is a product of zero, non-negative, second-order and semidefinite cones. The dual
// variable z lies in the dual cone, and Px + q + A'z = 0 at an optimum.
package conic

import (
	"fmt"
	"slices"
)

// Kind is the type of a cone.
type Kind uint8

// The supported cones.
const (
	// Zero is {0}: its rows are equalities.
	Zero Kind = iota
	// NonNegative is the set of vectors with no negative entry.
	NonNegative
	// SecondOrder is the set of (t, v) with t ≥ ‖v‖₂.
	SecondOrder
	// Semidefinite is the set of positive semidefinite matrices, each stored as its upper
	// triangle by columns (11, 12, 22, 13, …) with the off-diagonal entries times √2.
	Semidefinite
)

// String returns the cone's name as messages spell it.
func (k Kind) String() string {
	switch k {
	case Zero:
		return "zero"
	case NonNegative:
		return "non-negative"
	case SecondOrder:
		return "second-order"
	case Semidefinite:
		return "semidefinite"
	}
	return fmt.Sprintf("Kind(%d)", uint8(k))
}

// Cone is one factor of K. It takes the next Rows() rows of A and b, which may be none.
type Cone struct {
	Kind Kind
	// Size is the side of a semidefinite cone's matrix, and the number of rows otherwise.
	Size int
	// Factors optionally restates a semidefinite cone's rows of A. Backends may ignore it.
	Factors *Factors
}

// Rows returns the number of rows of A and b that the cone takes.
func (c Cone) Rows() int {
	if c.Kind == Semidefinite {
		return c.Size * (c.Size + 1) / 2
	}
	return c.Size
}

// Factors describes the coefficients of a semidefinite cone of side d as congruences: within
// the cone's rows, column j of A is the matrix Outer' M_j Outer, where M_j is column j of
// Middle. In the LMIs of control, A is dense while each M_j has only a few entries.
type Factors struct {
	// Inner is the side of each M_j.
	Inner int
	// Outer is Inner×d, stored by rows.
	Outer []float64
	// Middle has Inner(Inner+1)/2 rows, packed like a semidefinite cone, and a column per variable.
	Middle Sparse
}

// TriangleIndex returns the row, within a semidefinite cone, of the matrix entry (i, j).
func TriangleIndex(i, j int) int {
	if i > j {
		i, j = j, i
	}
	return j*(j+1)/2 + i
}

// Problem is a conic program in the package's standard form.
type Problem struct {
	// P is the upper triangle of a positive semidefinite n×n matrix. Its zero value
	// stands for a linear objective.
	P Sparse
	// Q has one entry for each of the n variables.
	Q      []float64
	Offset float64
	// Maximize records that the author maximised the negative of this objective. It
	// changes only the sign of what Objective reports.
	Maximize bool

	A     Sparse
	B     []float64
	Cones []Cone
}

// Clone returns a copy of p that shares no memory with it.
func (p *Problem) Clone() *Problem {
	c := *p
	c.P, c.A = p.P.clone(), p.A.clone()
	c.Q, c.B, c.Cones = slices.Clone(p.Q), slices.Clone(p.B), slices.Clone(p.Cones)
	for k, cone := range c.Cones {
		if f := cone.Factors; f != nil {
			c.Cones[k].Factors = &Factors{f.Inner, slices.Clone(f.Outer), f.Middle.clone()}
		}
	}
	return &c
}

func (m *Sparse) clone() Sparse {
	return Sparse{m.Rows, m.Cols, slices.Clone(m.Start), slices.Clone(m.Index), slices.Clone(m.Value)}
}

// Objective returns the objective at x as the problem's author stated it.
func (p *Problem) Objective(x []float64) float64 {
	value := p.Offset + p.P.halfQuadratic(x)
	for j, q := range p.Q {
		value += q * x[j]
	}
	if p.Maximize {
		return 0 - value
	}
	return value
}
