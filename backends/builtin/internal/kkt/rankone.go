package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

const (
	// leastSupport is the number of non-zero rows from which a coefficient is tested for rank one.
	leastSupport = 8
	// rankOneError is the relative error in each entry that rounding and scaling explain.
	rankOneError = 0x1p-49
)

// rankOne returns v and a weight such that the column's matrix is weight·vv', or nil if there
// are none or the matrix has fewer entries than rows.
func (c packedColumn) rankOne(side int) (v []float64, weight float64) {
	count := len(c.index)
	support := int(math.Sqrt(float64(2 * count)))
	if support < leastSupport || count < side || cones.Triangle(support) != count {
		return nil, 0
	}
	// In a full triangle of entries, the last row is a multiple of v.
	entries := c.unpack(make([]dense.Entry, 0, count))
	if len(entries) != count {
		return nil, 0
	}
	corner := entries[count-1]
	if corner.Row != corner.Col {
		return nil, 0
	}
	v, weight = make([]float64, side), 2*corner.Value
	for _, e := range entries[count-support:] {
		if e.Row != corner.Row {
			return nil, 0
		}
		v[e.Col] = e.Value / weight
	}
	v[corner.Row] = 1
	for _, e := range entries {
		want := weight * v[e.Row] * v[e.Col]
		if e.Row == e.Col {
			want /= 2
		}
		if !(math.Abs(want-e.Value) <= rankOneError*math.Abs(e.Value)) {
			return nil, 0
		}
	}
	return v, weight
}

// directCoefficients describes a cone by its columns of A, which it overwrites. Up to side dense
// coefficients of rank one become single entries, each in a further row of Outer. That is cheaper, and
// it keeps the digits that the sum over their entries loses once v nears the null space of the scaling.
func directCoefficients(side int, columns []packedColumn) *coefficients {
	var rows []float64
	inner := side
	for k := 0; k < len(columns) && inner < 2*side; k++ {
		if v, weight := columns[k].rankOne(side); v != nil {
			columns[k] = packedColumn{
				columns[k].variable, []int32{int32(cones.Triangle(inner) + inner)}, []float64{weight}, 0, 1,
			}
			rows = append(rows, v...)
			inner++
		}
	}
	c := newCoefficients(inner, columns)
	c.outer = dense.View(inner-side, side, rows)
	return c
}
