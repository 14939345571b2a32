package mosek

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// dualForm passes a problem's dual, whose optimum is the negative of the problem's own:
//
//	minimise b'z − offset  subject to  A'z = −q,  z in the dual cone.
//
// Each semidefinite cone becomes a matrix variable, so MOSEK's Schur complement has a row for
// each entry of x and not for each entry of an LMI. The multipliers of the equalities are x,
// and the two kinds of certificate change places.
type dualForm struct {
	linearProblem
	// places has an entry for each row of A.
	places  []variablePlace
	scalars int
	sides   []int32
}

// variablePlace is the entry (i, j) of a matrix variable, with i ≥ j, or else the scalar variable i.
type variablePlace struct{ matrix, i, j int32 }

const noMatrix = -1

// scale is the ratio of a packed entry to the matrix's.
func (v variablePlace) scale() float64 {
	if v.i == v.j {
		return 1
	}
	return math.Sqrt2
}

// matrixEntries lists the non-zero coefficients of matrix variables in linear functions.
type matrixEntries struct {
	rows, matrices, i, j []int32
	values               []float64
}

func (e *matrixEntries) add(row int, at variablePlace, packed float64) {
	if packed != 0 {
		e.rows, e.matrices = append(e.rows, int32(row)), append(e.matrices, at.matrix)
		e.i, e.j, e.values = append(e.i, at.i), append(e.j, at.j), append(e.values, packed/at.scale())
	}
}

func newDualForm(p linearProblem) dualForm {
	f := dualForm{linearProblem: p, places: make([]variablePlace, 0, len(p.B))}
	for _, cone := range p.Cones {
		if !isMatrix(cone) {
			for range cone.Rows() {
				f.places = append(f.places, variablePlace{matrix: noMatrix, i: int32(f.scalars)})
				f.scalars++
			}
			continue
		}
		for i := range int32(cone.Size) {
			for j := range i + 1 {
				f.places = append(f.places, variablePlace{int32(len(f.sides)), i, j})
			}
		}
		f.sides = append(f.sides, int32(cone.Size))
	}
	return f
}

func isMatrix(cone conic.Cone) bool { return cone.Kind == conic.Semidefinite && cone.Size > 0 }

func putDual(t *task, p linearProblem) form {
	f := newDualForm(p)
	t.check(t.lib.appendbarvars(t.id, int32(len(f.sides)), f.sides))
	f.putObjective(t)
	f.putEqualities(t)
	f.putScalarCones(t)
	return f
}

func (f dualForm) putObjective(t *task) {
	costs := make([]float64, f.scalars)
	var c matrixEntries
	for i, at := range f.places {
		if at.matrix == noMatrix {
			costs[at.i] = f.B[i]
		} else {
			c.add(0, at, f.B[i])
		}
	}
	t.putObjective(costs, -f.Offset)
	if count := int64(len(c.values)); count > 0 {
		t.check(t.lib.putbarcblocktriplet(t.id, count, c.matrices, c.i, c.j, c.values))
	}
}

func (f dualForm) putEqualities(t *task) {
	var a entries[int32]
	var m matrixEntries
	bounds := make([]float64, len(f.Q))
	for j, q := range f.Q {
		bounds[j] = -q
		rows, values := f.A.Column(j)
		for k, i := range rows {
			if at := f.places[i]; at.matrix == noMatrix {
				a.add(j, int(at.i), values[k])
			} else {
				m.add(j, at, values[k])
			}
		}
	}
	t.putRows(a, slices.Repeat([]int32{boundFixed}, len(bounds)), bounds)
	if count := int64(len(m.values)); count > 0 {
		t.check(t.lib.putbarablocktriplet(t.id, count, m.rows, m.matrices, m.i, m.j, m.values))
	}
}

func (f dualForm) putScalarCones(t *task) {
	var members entries[int64]
	first := 0
	for _, cone := range f.Cones {
		switch {
		case cone.Kind == conic.Semidefinite || cone.Size == 0:
			continue
		case cone.Kind == conic.NonNegative:
			t.check(t.lib.putvarboundsliceconst(t.id, int32(first), int32(first+cone.Size), boundLower, 0, 0))
		case cone.Kind == conic.SecondOrder:
			for k := range cone.Size {
				members.add(len(members.values), first+k, 1)
			}
		}
		first += cone.Size
	}
	t.putCones(f.linearProblem, members, make([]float64, len(members.values)))
}

func (f dualForm) point(t *task, solution int32) (x, z []float64) {
	scalars := t.vector(t.lib.getxx, solution, f.scalars)
	matrices := make([][]float64, len(f.sides))
	for k, side := range f.sides {
		matrices[k] = make([]float64, int(side)*int(side+1)/2)
		t.check(t.lib.getbarxj(t.id, solution, int32(k), matrices[k]))
	}
	z = make([]float64, len(f.places))
	for row, at := range f.places {
		if at.matrix == noMatrix {
			z[row] = scalars[at.i]
			continue
		}
		// MOSEK returns the lower triangle by columns, unscaled.
		side, i, j := int(f.sides[at.matrix]), int(at.i), int(at.j)
		z[row] = at.scale() * matrices[at.matrix][j*side-j*(j+1)/2+i]
	}
	return t.vector(t.lib.gety, solution, len(f.Q)), z
}

func (dualForm) certificates() (infeasible, unbounded int32) {
	return statusDualInfeasible, statusPrimalInfeasible
}
