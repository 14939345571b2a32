package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// block is the part of Ã in the rows of some cones. Its z arguments hold only those rows.
// In its matrix arguments, variable j has row place[j].
type block interface {
	// update reads the present scaling.
	update()
	// addSchur adds to h a matrix X for which X + X' = Ã'Ã.
	addSchur(h dense.Matrix, place []int)
	// columns writes Ã' to dst, which is zero.
	columns(dst dense.Matrix, place []int)
	// mul sets z to Ãx.
	mul(z, x []float64)
	// addMulTrans adds Ã'z to x.
	addMulTrans(x, z []float64)
}

// scratch is the space that the blocks of a system share.
type scratch struct {
	dense.Team
	stores [5][]float64
}

// matrix returns a matrix of unspecified contents, which is valid until the next call with the same index.
func (s *scratch) matrix(index, rows, cols int) dense.Matrix {
	if len(s.stores[index]) < rows*cols {
		s.stores[index] = make([]float64, rows*cols)
	}
	return dense.View(rows, cols, s.stores[index])
}

// addGram does addSchur's work from Ã', which has a row for each of the given variables.
func (s *scratch) addGram(h dense.Matrix, place []int, variables []int32, columns dense.Matrix) {
	gram := s.matrix(0, len(variables), len(variables))
	s.GemmLower(false, true, 1, columns, columns, 0, gram)
	for k, j := range variables {
		row, out := gram.Row(k), h.Row(place[j])
		row[k] /= 2
		for l, i := range variables[:k+1] {
			out[place[i]] += row[l]
		}
	}
}

// vectorBlock holds the inequalities and second-order cones, by rows.
type vectorBlock struct {
	rows     [][]element
	values   []float64
	cones    *cones.Product
	supports [][]int32 // the variables of each second-order cone
	axis     []float64 // by variable; zero between calls
	unscaled []float64
}

func newVectorBlock(rows [][]element, values []float64, k *cones.Product, variables int) *vectorBlock {
	b := &vectorBlock{
		rows: rows, values: values, cones: k, axis: make([]float64, variables),
		unscaled: make([]float64, len(rows)),
	}
	for _, c := range k.SecondOrder.Cones {
		b.supports = append(b.supports, columnsOf(nil, rows[len(k.NonNegative.Inverse):][c.From:c.To]))
	}
	return b
}

func (b *vectorBlock) update() {}

func (b *vectorBlock) addSchur(h dense.Matrix, place []int) {
	addRow := func(row []element, weight float64) {
		for k, e := range row {
			out, a := h.Row(place[e.column]), weight*b.values[e.at]
			for _, f := range row[:k] {
				out[place[f.column]] += a * b.values[f.at]
			}
			out[place[e.column]] += a * b.values[e.at] / 2
		}
	}
	linear := b.cones.NonNegative.Inverse
	for i, inverse := range linear {
		addRow(b.rows[i], inverse*inverse)
	}
	for index, c := range b.cones.SecondOrder.Cones {
		sign := -1.0
		for i := c.From; i < c.To; i++ {
			row := b.rows[len(linear)+i]
			addRow(row, sign*c.Inverse*c.Inverse)
			for _, e := range row {
				b.axis[e.column] += sign * math.Sqrt2 * c.Inverse * b.cones.SecondOrder.W[i] * b.values[e.at]
			}
			sign = 1
		}
		for k, j := range b.supports[index] {
			out := h.Row(place[j])
			for _, i := range b.supports[index][k+1:] {
				out[place[i]] += b.axis[j] * b.axis[i]
			}
			out[place[j]] += b.axis[j] * b.axis[j] / 2
			b.axis[j] = 0
		}
	}
}

func (b *vectorBlock) columns(dst dense.Matrix, place []int) {
	for i, row := range b.rows {
		for _, e := range row {
			dst.Set(place[e.column], i, b.values[e.at])
		}
	}
	for j := range dst.Rows {
		copy(b.unscaled, dst.Row(j))
		b.cones.ScaleVectors(dst.Row(j), b.unscaled)
	}
}

func (b *vectorBlock) mul(z, x []float64) {
	for i, row := range b.rows {
		sum := 0.0
		for _, e := range row {
			sum += b.values[e.at] * x[e.column]
		}
		b.unscaled[i] = sum
	}
	b.cones.ScaleVectors(z, b.unscaled)
}

func (b *vectorBlock) addMulTrans(x, z []float64) {
	b.cones.ScaleVectors(b.unscaled, z)
	for i, row := range b.rows {
		for _, e := range row {
			x[e.column] += b.values[e.at] * b.unscaled[i]
		}
	}
}
