// Package dense is the dense linear algebra under the built-in solver.
//
// Matrices are row-major and may be empty. Shapes that do not fit are a
// programming error and panic. Outputs must not overlap inputs unless a function
// says that it works in place. Serial calls do not allocate in steady state, and
// all calls are safe for concurrent use on distinct data.
package dense

// Matrix is a view of row-major storage: entry (i, j) is Data[i*Stride+j].
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// New returns a zero matrix with contiguous rows.
func New(rows, cols int) Matrix {
	return View(rows, cols, make([]float64, rows*cols))
}

// View returns a matrix backed by the first rows*cols entries of data.
func View(rows, cols int, data []float64) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Row returns row i, sharing storage with m.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride:][:m.Cols]
}

// At returns entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set stores v in entry (i, j).
func (m Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Sub returns the rows × cols block whose first entry is (i, j), sharing storage with m.
func (m Matrix) Sub(i, j, rows, cols int) Matrix {
	if rows == 0 || cols == 0 {
		return Matrix{Rows: rows, Cols: cols, Stride: m.Stride}
	}
	return Matrix{Rows: rows, Cols: cols, Stride: m.Stride, Data: m.Data[i*m.Stride+j:]}
}

// Zero sets every entry to zero.
func (m Matrix) Zero() {
	if m.Stride == m.Cols {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// CopyFrom overwrites m with src, which has the same shape.
func (m Matrix) CopyFrom(src Matrix) {
	mustFit(m.Rows == src.Rows && m.Cols == src.Cols)
	if m.Stride == m.Cols && src.Stride == m.Cols {
		copy(m.Data[:m.Rows*m.Cols], src.Data)
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// TransposeFrom overwrites m with the transpose of src, which must not overlap it.
func (m Matrix) TransposeFrom(src Matrix) {
	mustFit(m.Rows == src.Cols && m.Cols == src.Rows)
	for i := range m.Rows {
		for j := range m.Cols {
			m.Set(i, j, src.At(j, i))
		}
	}
}

// MirrorLower copies the lower triangle of the square matrix m to the upper.
func (m Matrix) MirrorLower() {
	for i := range m.Rows {
		for j := range i {
			m.Set(j, i, m.At(i, j))
		}
	}
}

func mustFit(ok bool) {
	if !ok {
		panic("dense: shapes do not fit")
	}
}
