package dense

import "math"

// LQ is the Householder factorisation a = [L 0] Q of a wide matrix, which is the
// QR factorisation of its transpose. The zero value is ready for Factor.
type LQ struct {
	// Threads is the number of goroutines that Factor may use. It does not change the result.
	Threads int

	// Q is the product of the reflections I - v v'/h, the last one leftmost. Row i
	// of a holds the entries of its v that follow the leading one.
	a Matrix
	h []float64

	hStore, saved, work buffer
}

// Factor factors the n × m matrix a, m ≥ n, in place and keeps a reference to it.
// The diagonal of L may have either sign, and is zero or tiny if rows are dependent.
func (f *LQ) Factor(a Matrix) {
	mustFit(a.Cols >= a.Rows && a.backed())
	f.a, f.h = a, f.hStore.floats(a.Rows)
	f.factor(a, f.h)
}

// factor takes a in blocks of rows, each factored in the same way with smaller blocks.
func (f *LQ) factor(a Matrix, h []float64) {
	var size int
	switch {
	case a.Rows > 512:
		size = 96
	case a.Rows > 64:
		size = 32
	case a.Rows > 8:
		size = 8
	default:
		factorRows(a, h)
		return
	}
	for i := 0; i < a.Rows; i += size {
		rows := min(size, a.Rows-i)
		v := a.Sub(i, i, rows, a.Cols-i)
		f.factor(v, h[i:])
		if below := a.Rows - i - rows; below > 0 {
			// The reflections are made explicit by setting L aside.
			l, saved := v.Sub(0, 0, rows, rows), f.saved.matrix(rows, rows)
			saved.CopyFrom(l)
			for k := range rows {
				clear(l.Row(k)[:k])
				l.Set(k, k, 1)
			}
			Team{f.Threads}.reflect(v, h[i:], a.Sub(i+rows, i, below, v.Cols), &f.work)
			l.CopyFrom(saved)
		}
	}
}

// factorRows factors a one reflection at a time.
func factorRows(a Matrix, h []float64) {
	for i := range a.Rows {
		h[i] = householder(a.Row(i)[i:])
		v := a.Row(i)[i+1:]
		for k := i + 1; k < a.Rows; k++ {
			reflectVec(v, h[i], a.Data[k*a.Stride+i:][:len(v)+1])
		}
	}
}

// householder finds the reflection I - v v'/h, v[0] = 1, that maps x to a multiple
// of the first unit vector. It stores the multiple in x[0] and the rest of v in x[1:].
func householder(x []float64) (h float64) {
	unit := 1.0
	squares := dot(x, x)
	if squares < 0x1p-800 || squares > 0x1p800 {
		unit = 0x1p600
		if squares < 1 {
			unit = 0x1p-600
		}
		scale(1/unit, x)
		squares = dot(x, x)
		if squares == 0 {
			return 0.5
		}
	}
	norm := math.Copysign(math.Sqrt(squares), x[0])
	head := x[0] + norm
	scale(1/head, x[1:])
	x[0] = -norm * unit
	return norm / head
}

// reflectVec applies to x the reflection whose vector is a one followed by tail.
func reflectVec(tail []float64, h float64, x []float64) {
	s := (x[0] + dot(tail, x[1:])) / h
	x[0] -= s
	axpy(-s, tail, x[1:])
}

// reflect multiplies c from the right by I - v v'/h for each row v in turn. The
// product of these is I - V' M⁻ᵀ V, where M has the strict lower triangle of V V'
// and the diagonal h.
func (t Team) reflect(v Matrix, h []float64, c Matrix, work *buffer) {
	k := v.Rows
	both := work.matrix(k+c.Rows, k)
	m, w := both.Sub(0, 0, k, k), both.Sub(k, 0, c.Rows, k)
	GemmLower(false, true, 1, v, v, 0, m)
	for i := range k {
		m.Set(i, i, h[i])
	}
	t.Gemm(false, true, 1, c, v, 0, w)
	t.solveRight(m, w)
	t.Gemm(false, false, -1, w, v, 1, c)
}

// L returns an n × n view of the factored matrix. Only its lower triangle is L.
func (f *LQ) L() Matrix { return f.a.Sub(0, 0, f.a.Rows, f.a.Rows) }

// Apply overwrites x, of length m, with Q x, or with Q'x if trans is set. The first
// n entries of Q x are the coordinates of x in the row space of the factored matrix.
func (f *LQ) Apply(trans bool, x []float64) {
	n := f.a.Rows
	mustFit(len(x) >= f.a.Cols)
	for i := range n {
		if trans {
			i = n - 1 - i
		}
		reflectVec(f.a.Row(i)[i+1:], f.h[i], x[i:])
	}
}
