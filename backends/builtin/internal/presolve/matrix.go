package presolve

import "github.com/iqcmpc/iqcmpc/model/conic"

// Matrix is a sparse matrix stored by columns. Within a column, the rows of one cone are
// consecutive and increasing.
type Matrix struct {
	Start []int
	Index []int32
	Value []float64
}

// newMatrix returns a matrix with the pattern of m, whose row i becomes row place(i).
func newMatrix(m *conic.Sparse, cols int, place func(int) int32) Matrix {
	out := Matrix{Start: make([]int, cols+1), Index: make([]int32, len(m.Index)), Value: make([]float64, len(m.Index))}
	copy(out.Start, m.Start)
	for k, i := range m.Index {
		out.Index[k] = place(i)
	}
	return out
}

// Column returns the rows and values of column j. Both alias the matrix.
func (m *Matrix) Column(j int) (rows []int32, values []float64) {
	rows = m.Index[m.Start[j]:m.Start[j+1]]
	return rows, m.Value[m.Start[j]:][:len(rows)]
}

// AddMul adds Mx to y.
func (m *Matrix) AddMul(y, x []float64) {
	index, value, k := m.Index, m.Value[:len(m.Index)], 0
	for j, end := range m.Start[1:] {
		for xj := x[j]; k < end; k++ {
			y[index[k]] += value[k] * xj
		}
	}
}

// AddMulTrans adds M'z to y.
func (m *Matrix) AddMulTrans(y, z []float64) {
	index, value, k := m.Index, m.Value[:len(m.Index)], 0
	for j, end := range m.Start[1:] {
		sum := y[j]
		for ; k < end; k++ {
			sum += value[k] * z[index[k]]
		}
		y[j] = sum
	}
}

// AddMulSymmetric adds Sx to y, for the symmetric S whose upper triangle is m.
func (m *Matrix) AddMulSymmetric(y, x []float64) {
	index, value, k := m.Index, m.Value[:len(m.Index)], 0
	for j, end := range m.Start[1:] {
		for ; k < end; k++ {
			i := int(index[k])
			y[i] += value[k] * x[j]
			if i != j {
				y[j] += value[k] * x[i]
			}
		}
	}
}
