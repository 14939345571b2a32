package dense

import "math"

// leafSide is the largest tridiagonal block that the QR iteration solves faster
// than divide and conquer.
const leafSide = 32

// divide solves the tridiagonal block [lo, hi) by Cuppen's method. It leaves the
// eigenvalues in d, the eigenvectors in the rows of the same block of z, which
// starts out zero, and their ranking in order. It uses spare as scratch.
func (e *Eigen) divide(lo, hi int, spare *Matrix) bool {
	if hi-lo <= leafSide {
		return e.leaf(lo, hi)
	}
	// Splitting on a line keeps the padded rows of a leaf inside its block.
	mid := lo + (hi-lo+lineFloats)/(2*lineFloats)*lineFloats
	coupling := e.e[mid-1]
	e.d[mid-1] -= math.Abs(coupling)
	e.d[mid] -= math.Abs(coupling)
	if !e.divide(lo, mid, spare) || !e.divide(mid, hi, spare) {
		return false
	}
	m := &e.merger
	m.start(e.z.Sub(lo, lo, hi-lo, hi-lo), e.d[lo:hi], e.order[lo:hi], mid-lo, coupling)
	m.deflate()
	if !m.update(Team{e.Threads}, spare) {
		return false
	}
	m.rank()
	return true
}

func (e *Eigen) leaf(lo, hi int) bool {
	d, order, z := e.d[lo:hi], e.order[lo:hi], e.z.Data[lo*e.z.Stride+lo:]
	for i := range d {
		z[i*e.z.Stride+i] = 1
		order[i] = i
	}
	if !diagonalise(d, e.e[lo:hi-1], z, e.z.Stride, e.work.floats(2*len(d))) {
		return false
	}
	sortBy(d, order)
	return true
}

// sortBy sorts indices by their keys. It is an insertion sort, for lists that are
// short or nearly sorted.
func sortBy(keys []float64, indices []int) {
	for i, index := range indices {
		for ; i > 0 && keys[indices[i-1]] > keys[index]; i-- {
			indices[i] = indices[i-1]
		}
		indices[i] = index
	}
}

// mergeBy merges two lists of indices, each sorted by its keys, into out.
func mergeBy(keys []float64, out, a, b []int) {
	for i := range out {
		if len(b) == 0 || len(a) > 0 && keys[a[0]] <= keys[b[0]] {
			out[i], a = a[0], a[1:]
		} else {
			out[i], b = b[0], b[1:]
		}
	}
}

// Where a row of a block being merged has its non-zero entries.
const (
	inLeft = iota
	inBoth
	inRight
)

// merger joins the eigensystems of two halves by solving diag(d) + rho w w'.
type merger struct {
	z     Matrix
	d, w  []float64
	order []int
	half  int
	rho   float64

	sorted, support []int
	active, settled []int // rows that the update changes and that it does not, ascending in d

	indices          []int
	weights, vectors buffer
	mixing           buffer
}

func (m *merger) start(z Matrix, d []float64, order []int, half int, coupling float64) {
	n := len(d)
	m.z, m.d, m.order, m.half, m.rho = z, d, order, half, 2*math.Abs(coupling)
	if len(m.indices) < 4*n {
		m.indices = make([]int, 4*n)
	}
	m.sorted, m.support = m.indices[:n], m.indices[n:2*n]
	m.active, m.settled = m.indices[2*n:2*n:3*n], m.indices[3*n:3*n]
	m.w = m.weights.floats(n)
	for i := range half {
		m.w[i], m.support[i] = z.At(i, half-1)/math.Sqrt2, inLeft
	}
	for i := half; i < n; i++ {
		m.w[i], m.support[i] = z.At(i, half)/math.Copysign(math.Sqrt2, coupling), inRight
		order[i] += half
	}
	mergeBy(d, m.sorted, order[:half], order[half:])
}

// deflate settles the rows whose weight is negligible, and one of each pair with
// nearly equal eigenvalues, after a rotation has moved its weight to the other.
func (m *merger) deflate() {
	d, w := m.d, m.w
	tol := 2 * epsilon * max(math.Abs(d[m.sorted[0]]), math.Abs(d[m.sorted[len(d)-1]]), m.rho, 0x1p-20)
	for _, i := range m.sorted {
		if m.rho*math.Abs(w[i]) <= tol {
			m.settled = append(m.settled, i)
			continue
		}
		if last := len(m.active) - 1; last >= 0 {
			j := m.active[last]
			squares, gap := w[i]*w[i]+w[j]*w[j], d[i]-d[j]
			if math.Abs(gap*w[i]*w[j]) <= tol*squares {
				norm := math.Sqrt(squares)
				cos, sin := w[i]/norm, -w[j]/norm
				m.turn(j, i, cos, sin)
				w[i], d[j], d[i] = norm, d[j]+sin*sin*gap, d[i]-sin*sin*gap
				m.active, m.settled = m.active[:last], append(m.settled, j)
			}
		}
		m.active = append(m.active, i)
	}
	sortBy(d, m.settled)
}

// turn rotates rows j and i, of which only i stays active.
func (m *merger) turn(j, i int, cos, sin float64) {
	top, bottom := j, i
	if j > i {
		top, bottom, sin = i, j, -sin
	}
	rotation := [2]float64{cos, sin}
	rotate(m.z.Data[top*m.z.Stride:], (bottom-top)*m.z.Stride, roundUp(m.z.Cols, lineFloats), rotation[:])
	if m.support[i] != m.support[j] {
		m.support[i] = inBoth
	}
}

// update replaces the active eigenpairs by those of the merged matrix.
func (m *merger) update(team Team, spare *Matrix) bool {
	k, n := len(m.active), len(m.d)
	if k == 0 {
		return true
	}
	s := newSecularEquation(k, m.rho, &m.vectors)
	for r, i := range m.active {
		s.poles[r], s.weights[r] = m.d[i], m.w[i]
	}
	if !s.solve() {
		return false
	}
	// Grouping the rows by support lets the products skip their zero halves.
	old, next := spare.Sub(0, 0, k, n), 0
	var end [inRight + 1]int
	for support := range end {
		for r, i := range m.active {
			if m.support[i] == support {
				copy(old.Row(next), m.z.Row(i))
				m.sorted[next] = r
				next++
			}
		}
		end[support] = next
	}
	s.permute(m.sorted[:k])
	mixing := m.mixing.matrix(k, k)
	for r := range k {
		s.eigenvector(r, mixing.Row(r))
	}
	// The results go to the first k rows, so settled rows move out of those.
	free := m.active
	for r, i := range m.settled {
		if i < k {
			for free[0] < k {
				free = free[1:]
			}
			copy(m.z.Row(free[0]), m.z.Row(i))
			m.d[free[0]], m.settled[r], free = m.d[i], free[0], free[1:]
		}
	}
	for r := range k {
		m.d[r], m.active[r] = s.origins[r]+s.offsets[r], r
	}
	h, left, skip := m.half, end[inBoth], end[inLeft]
	team.Gemm(false, false, 1, mixing.Sub(0, 0, k, left), old.Sub(0, 0, left, h), 0, m.z.Sub(0, 0, k, h))
	team.Gemm(false, false, 1, mixing.Sub(0, skip, k, k-skip), old.Sub(skip, h, k-skip, n-h), 0, m.z.Sub(0, h, k, n-h))
	return true
}

func (m *merger) rank() { mergeBy(m.d, m.order, m.active, m.settled) }
