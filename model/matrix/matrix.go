// Package matrix provides the dense real matrices that models and plants are made of.
//
// Unlike gonum's, they may have no rows or no columns, as static filters and controllers do,
// and operations return new matrices, so that formulas read as they do in print.
// As in gonum, mismatched shapes are a programming error and panic.
package matrix

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// Dense is a matrix stored by rows. The zero value is 0×0. Copies share their entries.
type Dense struct {
	rows, cols int
	data       []float64
}

// New returns the rows×cols matrix backed by data, which lists it row by row.
func New(rows, cols int, data []float64) Dense {
	if rows < 0 || cols < 0 || len(data) != rows*cols {
		panic(fmt.Sprintf("matrix: %d entries for a %d×%d matrix", len(data), rows, cols))
	}
	return Dense{rows, cols, data}
}

// Zeros returns the rows×cols zero matrix.
func Zeros(rows, cols int) Dense { return New(rows, cols, make([]float64, rows*cols)) }

// Identity returns the n×n identity matrix.
func Identity(n int) Dense { return Diagonal(slices.Repeat([]float64{1}, n)...) }

// Diagonal returns the square matrix with the given diagonal.
func Diagonal(entries ...float64) Dense {
	m := Zeros(len(entries), len(entries))
	for i, v := range entries {
		m.Set(i, i, v)
	}
	return m
}

// Column returns a column vector holding a copy of the entries.
func Column(entries ...float64) Dense { return New(len(entries), 1, slices.Clone(entries)) }

// FromRows returns a matrix holding a copy of the rows, which must be equally long.
func FromRows(rows [][]float64) Dense {
	parts := make([]Dense, len(rows))
	for i, row := range rows {
		parts[i] = New(1, len(row), row)
	}
	return VStack(parts...)
}

// Dims returns the numbers of rows and columns.
func (m Dense) Dims() (rows, cols int) { return m.rows, m.cols }

// Rows returns the number of rows.
func (m Dense) Rows() int { return m.rows }

// Cols returns the number of columns.
func (m Dense) Cols() int { return m.cols }

// At returns entry (i, j).
func (m Dense) At(i, j int) float64 { return m.Row(i)[j] }

// Set changes entry (i, j), in every copy of m.
func (m Dense) Set(i, j int, v float64) { m.Row(i)[j] = v }

// Row returns row i. It aliases m.
func (m Dense) Row(i int) []float64 {
	return slices.Clip(m.data)[i*m.cols : (i+1)*m.cols : (i+1)*m.cols]
}

// Data returns all entries, row by row. It aliases m.
func (m Dense) Data() []float64 { return m.data }

// Clone returns a copy that shares nothing with m.
func (m Dense) Clone() Dense { return Dense{m.rows, m.cols, slices.Clone(m.data)} }

// T returns the transpose.
func (m Dense) T() Dense {
	t := Zeros(m.cols, m.rows)
	for i := range m.rows {
		for j, v := range m.Row(i) {
			t.data[j*m.rows+i] = v
		}
	}
	return t
}

// Scale returns c·m.
func (m Dense) Scale(c float64) Dense {
	scaled := m.Clone()
	floats.Scale(c, scaled.data)
	return scaled
}

// Abs returns the magnitudes of m's entries.
func (m Dense) Abs() Dense {
	magnitudes := m.Clone()
	for k, v := range magnitudes.data {
		magnitudes.data[k] = math.Abs(v)
	}
	return magnitudes
}

// Add returns m + b.
func (m Dense) Add(b Dense) Dense { return m.addScaled(1, b) }

// Sub returns m − b.
func (m Dense) Sub(b Dense) Dense { return m.addScaled(-1, b) }

func (m Dense) addScaled(c float64, b Dense) Dense {
	if m.rows != b.rows || m.cols != b.cols {
		panic(fmt.Sprintf("matrix: sum of %d×%d and %d×%d", m.rows, m.cols, b.rows, b.cols))
	}
	sum := m.Clone()
	floats.AddScaled(sum.data, c, b.data)
	return sum
}

// Mul returns the product m·b.
func (m Dense) Mul(b Dense) Dense {
	if m.cols != b.rows {
		panic(fmt.Sprintf("matrix: product of %d×%d and %d×%d", m.rows, m.cols, b.rows, b.cols))
	}
	product := Zeros(m.rows, b.cols)
	if len(m.data) > 0 && len(b.data) > 0 {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, m.general(), b.general(), 0, product.general())
	}
	return product
}

func (m Dense) general() blas64.General {
	return blas64.General{Rows: m.rows, Cols: m.cols, Stride: m.cols, Data: m.data}
}

// AddMulVec adds m·x to dst without allocating. The two slices must not overlap.
func (m Dense) AddMulVec(dst, x []float64) {
	if len(dst) != m.rows || len(x) != m.cols {
		panic(fmt.Sprintf("matrix: %d×%d matrix from %d to %d entries", m.rows, m.cols, len(x), len(dst)))
	}
	for i := range dst {
		sum := dst[i]
		for j, v := range m.Row(i) {
			sum += v * x[j]
		}
		dst[i] = sum
	}
}

// Sym returns the symmetric part (m + m')/2.
func (m Dense) Sym() Dense {
	m.mustBeSquare()
	sym := m.T()
	floats.Add(sym.data, m.data)
	floats.Scale(0.5, sym.data)
	return sym
}

func (m Dense) mustBeSquare() {
	if m.rows != m.cols {
		panic(fmt.Sprintf("matrix: %d×%d is not square", m.rows, m.cols))
	}
}

// MaxAbs returns the largest magnitude of an entry: 0 if there is none, NaN if one is NaN.
func (m Dense) MaxAbs() float64 {
	largest := 0.0
	for _, v := range m.data {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// Finite reports whether no entry is infinite or NaN.
func (m Dense) Finite() bool {
	for _, v := range m.data {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}
