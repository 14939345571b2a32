package dense

// A product is computed in blocks of b that stay in the second-level cache, while
// strips of a pass through the first.
const (
	blockDepth  = 256  // rows of a block of b
	blockPanels = 12   // its width, in panels
	bandRows    = 48   // rows of a transposed a that are packed at once
	inPlaceSize = 4096 // entries of an operand up to which packing does not pay
)

// Gemm computes c = alpha*op(a)*op(b) + beta*c, where op transposes its operand
// if the matching flag is set. A zero beta overwrites c, even NaNs.
func Gemm(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	p := product{transA, transB, false, alpha, beta, &a, &b, &c}
	if p.start() {
		p.compute(0, c.Rows, 0, c.Cols)
	}
}

// GemmLower is Gemm for the lower triangle of a square c, at about half the cost.
// It leaves the strict upper triangle unspecified.
func GemmLower(transA, transB bool, alpha float64, a, b Matrix, beta float64, c Matrix) {
	p := product{transA, transB, true, alpha, beta, &a, &b, &c}
	if p.start() {
		p.compute(0, c.Rows, 0, c.Cols)
	}
}

// product holds the arguments of Gemm or GemmLower.
type product struct {
	transA, transB, lower bool
	alpha, beta           float64
	a, b, c               *Matrix
}

// start checks the shapes, deals with empty sums, and reports whether work is left.
func (p *product) start() bool {
	m, k := p.a.shape(p.transA)
	kb, n := p.b.shape(p.transB)
	mustFit(k == kb && m == p.c.Rows && n == p.c.Cols && (!p.lower || m == n) &&
		p.a.backed() && p.b.backed() && p.c.backed())
	if k == 0 {
		for i := range m {
			scale(p.beta, p.c.Row(i))
		}
	}
	return m > 0 && n > 0 && k > 0
}

// compute fills rows [top, bottom) and columns [left, right) of c. The operations
// that make an entry do not depend on these bounds.
func (p *product) compute(top, bottom, left, right int) {
	depth, _ := p.b.shape(p.transB)
	width := blockPanels * panelCols()
	var s strip
	s.alpha, s.cRow = p.alpha, p.c.Stride
	for j := left; j < right; j += width {
		if p.lower {
			top = max(top, j-j%stripRows)
		}
		s.beta = p.beta
		for k := 0; k < depth && top < bottom; k += blockDepth {
			s.depth = min(blockDepth, depth-k)
			p.block(&s, top, bottom, j, min(width, right-j), k)
			s.beta = 1
		}
	}
}

// block multiplies by the block of op(b) that starts at (k, j).
func (p *product) block(s *strip, top, bottom, j, cols, k int) {
	b, w := p.b, panelCols()
	if !p.transB && (s.depth*cols <= inPlaceSize || bottom-top <= 2*stripRows) {
		s.b, s.bRow, s.bPanel = b.Data[k*b.Stride+j:], b.Stride, w
		p.bands(s, top, bottom, j, cols, k)
		return
	}
	buf := borrow()
	packed := buf.floats(roundUp(cols, 2*lineFloats) * s.depth)
	if p.transB {
		for q := 0; q < cols; q += w {
			transpose(packed[q*s.depth:], w, b.Data[(j+q)*b.Stride+k:], b.Stride, min(w, cols-q), s.depth)
		}
	} else {
		pack(packed, b.Data[k*b.Stride+j:], b.Stride, s.depth, cols, w)
	}
	s.b, s.bRow, s.bPanel = packed, w, w*s.depth
	p.bands(s, top, bottom, j, cols, k)
	buf.release()
}

// pack copies a rows × cols matrix into consecutive panels of width w.
func pack(dst, src []float64, stride, rows, cols, w int) {
	for i := range rows {
		row := src[i*stride:][:cols]
		for q := 0; q < cols; q += w {
			copy(dst[q*rows+i*w:][:w], row[q:])
		}
	}
}

// bands multiplies rows [top, bottom) of op(a) by the block of b in s.
func (p *product) bands(s *strip, top, bottom, j, cols, k int) {
	a := p.a
	switch {
	case !p.transA:
		s.aRow, s.aCol = a.Stride, 1
		p.strips(s, a.Data[top*a.Stride+k:], top, bottom, j, cols)
	case s.depth*a.Stride <= 4*inPlaceSize:
		s.aRow, s.aCol = 1, a.Stride
		p.strips(s, a.Data[k*a.Stride+top:], top, bottom, j, cols)
	default:
		buf := borrow()
		band := buf.matrix(bandRows, s.depth)
		s.aRow, s.aCol = band.Stride, 1
		for i := top; i < bottom; i += bandRows {
			rows := min(bandRows, bottom-i)
			transposeBlock(band.Data, band.Stride, a.Data[k*a.Stride+i:], a.Stride, s.depth, rows)
			p.strips(s, band.Data, i, i+rows, j, cols)
		}
		buf.release()
	}
}

// strips runs the kernel on rows [top, bottom), which a holds from its start.
func (p *product) strips(s *strip, a []float64, top, bottom, j, cols int) {
	s.cols = cols
	for i := top; i < bottom; i += stripRows {
		s.rows = min(stripRows, bottom-i)
		if p.lower {
			s.cols = min(cols, i+s.rows-j)
		}
		s.a, s.c = a[(i-top)*s.aRow:], p.c.Data[i*s.cRow+j:]
		multiply(s)
	}
}
