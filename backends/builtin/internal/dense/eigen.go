package dense

import "math"

const epsilon = 0x1p-52

// Eigen is a reusable workspace for symmetric eigenproblems; the zero value is
// ready. Errors in eigenvalues are a small multiple of the rounding error in the
// largest one, so tiny eigenvalues have no relative accuracy.
type Eigen struct {
	// Threads is the number of goroutines that Decompose may use. It does not change the result.
	Threads int

	// The input, divided by unit, is similar to the tridiagonal matrix with the
	// diagonal d and the off-diagonal e by the reflections I - v v'/h in the rows of v.
	unit    float64
	d, e, h []float64
	v       Matrix

	// z holds the matrix being reduced, and then the eigenvectors of the tridiagonal one.
	z     Matrix
	order []int // rows of z by ascending eigenvalue

	merger                        merger
	vectors, zStore, vStore, work buffer
}

// Decompose reads the lower triangle of the symmetric matrix a, stores its
// eigenvalues in ascending order in values, and overwrites the rows of a with
// orthonormal eigenvectors. It returns false if a is not finite or the iteration fails.
func (e *Eigen) Decompose(a Matrix, values []float64) bool {
	n := a.Rows
	mustFit(a.square() && len(values) >= n)
	if n == 0 {
		return true
	}
	if !e.tridiagonalise(&a) {
		return false
	}
	if len(e.order) < n {
		e.order = make([]int, n)
	}
	clear(e.z.Data)
	if !e.divide(0, n, &a) {
		return false
	}
	for i, k := range e.order[:n] {
		values[i] = e.d[k] * e.unit
		copy(a.Data[i*a.Stride:][:n], e.z.Data[k*e.z.Stride:])
	}
	// Reflection i acts on the first i coordinates, and there is none for i < 2.
	size := 16
	if n > 128 {
		size = 48
	}
	for i := 2; i < n; i += size {
		rows := min(size, n-i)
		cols := i + rows - 1
		Team{e.Threads}.reflect(e.v.Sub(i, 0, rows, cols), e.h[i:], a.Sub(0, 0, n, cols), &e.work)
	}
	return true
}

// Smallest returns the smallest eigenvalue of the symmetric matrix a, of which it
// reads the lower triangle and which it may destroy. The result is NaN if a is not
// finite or the iteration fails, and +Inf if a is empty.
func (e *Eigen) Smallest(a Matrix) float64 {
	mustFit(a.square())
	switch {
	case a.Rows == 0:
		return math.Inf(1)
	case !e.tridiagonalise(&a):
		return math.NaN()
	}
	return smallestTridiagonal(e.d, e.e) * e.unit
}

// load copies a to z in the layout of reduce, scaled by a power of two so that
// squares neither overflow nor matter when they underflow. It reports whether a is finite.
func (e *Eigen) load(a *Matrix) bool {
	const exponent = 0x7ff << 52
	n := a.Rows
	var top uint64
	for i := range n {
		for _, x := range a.Data[i*a.Stride:][:i+1] {
			top = max(top, math.Float64bits(x)&exponent)
		}
	}
	if top == exponent {
		return false
	}
	e.unit = math.Float64frombits(max(top, 1<<52))
	e.z = e.zStore.matrix(roundUp(n, 2), n)
	z, stride, factor := e.z.Data, e.z.Stride, 1/e.unit
	clear(z)
	for i := range n {
		row := z[i*stride:][:i+1]
		for j, x := range a.Data[i*a.Stride:][:i+1] {
			row[j] = factor * x
		}
		for j := i &^ (lineFloats - 1); j < i; j++ {
			z[j*stride+i] = row[j]
		}
	}
	return true
}

// tridiagonalise eliminates the rows of a from the last one up, and reports whether
// a is finite. The update by one reflection shares its pass over the matrix with
// the product that the next one needs, which halves the memory traffic.
func (e *Eigen) tridiagonalise(a *Matrix) bool {
	if !e.load(a) {
		return false
	}
	n, stride := a.Rows, e.z.Stride
	e.v = e.vStore.matrix(n+1, n)
	clear(e.v.Data)
	vectors := e.vectors.floats(6 * stride)
	clear(vectors)
	e.d, e.e, e.h = vectors[:n], vectors[stride:][:n-1], vectors[2*stride:][:n]
	w, p, q := vectors[3*stride:][:stride], vectors[4*stride:][:stride], vectors[5*stride:][:stride]
	for i := n - 1; ; i-- {
		// The update v w' + w v' is still to be subtracted from rows 0 to i.
		row, u, v := e.z.Data[i*stride:][:i+1], e.v.Data[i*stride:][:i], e.v.Data[(i+1)*stride:][:i+1]
		vi, wi := v[i], w[i]
		e.d[i] = row[i] - 2*vi*wi
		if i == 0 {
			return true
		}
		var squares, x float64
		for j := range u {
			squares += x * x
			x = row[j] - (vi*w[j] + wi*v[j])
			u[j] = x
		}
		e.e[i-1], e.h[i] = mirrorLast(u, squares)
		reduce(e.z.Data, stride, roundUp(i, 2), v, w, e.v.Data[i*stride:], p, q)
		inverse, along := 1/e.h[i], 0.0
		for j, uj := range u {
			x := (p[j] + q[j]) * inverse
			along += x * uj
			w[j], p[j] = x, 0
		}
		along *= inverse / 2
		for j, uj := range u {
			w[j] -= along * uj
		}
		w[i] = 0
	}
}

// mirrorLast overwrites u with the vector of the reflection I - u u'/h that maps
// it to a multiple of the last unit vector, given the sum of squares of all entries
// but the last. If those are negligible, the reflection is the identity.
func mirrorLast(u []float64, squares float64) (multiple, h float64) {
	last := u[len(u)-1]
	if squares < epsilon*epsilon*epsilon {
		clear(u)
		return last, 1
	}
	norm := math.Copysign(math.Sqrt(squares+last*last), last)
	u[len(u)-1] = last + norm
	return -norm, norm * (last + norm)
}
