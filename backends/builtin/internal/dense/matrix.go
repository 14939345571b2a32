// Package dense is the dense linear algebra under the built-in solver.
//
// Matrices are row-major and may be empty. Shapes that do not fit are a
// programming error and panic. Outputs must not overlap inputs unless a function
// says that it works in place. Nothing allocates in steady state, and all calls
// are safe for concurrent use on distinct data.
//
// On amd64 the inner loops use AVX-512 or AVX2 if the processor has them. The
// environment variable IQCMPC_KERNELS=portable or avx2 caps the level, and the
// build tag purego leaves the assembly out. Results repeat bit for bit at one
// level, whatever the number of threads, and differ by rounding between levels.
package dense

// Matrix is a view of row-major storage: entry (i, j) is Data[i*Stride+j]. The accessors take a
// pointer, since the compiler would copy the whole view at each call.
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
func (m *Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride:][:m.Cols]
}

// At returns entry (i, j).
func (m *Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set stores v in entry (i, j).
func (m *Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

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
	mustFit(m.Rows == src.Cols && m.Cols == src.Rows && m.backed() && src.backed())
	if m.Rows > 0 {
		transposeBlock(m.Data, m.Stride, src.Data, src.Stride, src.Rows, src.Cols)
	}
}

// transposeBlock transposes a rows × cols source, a few rows at a time so that
// both sides use whole cache lines.
func transposeBlock(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	const band = 16
	for ; rows >= 2*band; rows -= band {
		transpose(dst, dstStride, src, srcStride, band, cols)
		dst, src = dst[band:], src[band*srcStride:]
	}
	transpose(dst, dstStride, src, srcStride, rows, cols)
}

// PackLower sets the start of dst to factor times the lower triangle of the square matrix m, row by row.
func (m *Matrix) PackLower(dst []float64, factor float64) {
	mustFit(m.square() && 2*len(dst) >= m.Rows*(m.Rows+1))
	scaleLower(lowerRows{dst, 1, 1}, lowerRows{m.Data, m.Stride, 0}, m.Rows, factor)
}

// UnpackLower sets the lower triangle of m to factor times src, which is in the order of PackLower.
func (m *Matrix) UnpackLower(src []float64, factor float64) {
	mustFit(m.square() && 2*len(src) >= m.Rows*(m.Rows+1))
	scaleLower(lowerRows{m.Data, m.Stride, 0}, lowerRows{src, 1, 1}, m.Rows, factor)
}

// MirrorLower copies the lower triangle of the square matrix m to the upper.
func (m Matrix) MirrorLower() {
	mustFit(m.square())
	mirror(m.Data, m.Stride, m.Rows)
}

func mirror(a []float64, stride, n int) {
	if n >= 8 {
		h := n / 8 * 4
		mirror(a, stride, h)
		transposeBlock(a[h:], stride, a[h*stride:], stride, n-h, h)
		mirror(a[h*stride+h:], stride, n-h)
		return
	}
	for i := 1; i < n; i++ {
		for j, v := range a[i*stride:][:i] {
			a[j*stride+i] = v
		}
	}
}

// backed reports whether Data holds every entry. The assembly kernels check no
// bounds, so each exported function checks this before it calls them.
func (m *Matrix) backed() bool {
	return m.Rows == 0 || m.Cols == 0 ||
		m.Rows > 0 && m.Cols > 0 && m.Stride >= m.Cols && (m.Rows-1)*m.Stride+m.Cols <= len(m.Data)
}

func (m *Matrix) square() bool { return m.Rows == m.Cols && m.backed() }

func mustFit(ok bool) {
	if !ok {
		panic("dense: shapes do not fit")
	}
}
