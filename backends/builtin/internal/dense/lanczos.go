package dense

import "math"

// Estimate returns a value that is, up to rounding, no less than the smallest eigenvalue of the
// symmetric matrix a, and usually within a thousandth of it. It reads both triangles and takes
// a few dozen products with a, by Lanczos's method. The result is NaN if a is zero or not finite.
func (e *Eigen) Estimate(a Matrix) float64 {
	const steps, between = 48, 4
	mustFit(a.square())
	n, stride := a.Rows, roundUp(a.Rows, lineFloats)
	store := e.vectors.floats(2*stride + 2*steps)
	v, previous := store[:n], store[stride:][:n]
	diagonal, off := store[2*stride:][:steps], store[2*stride+steps:]
	for i := range v {
		// Multiples of the golden ratio share no structure with the matrix.
		x := float64(i+1) * math.Phi
		v[i], previous[i] = x-math.Floor(x)-0.4, 0
	}
	scale(1/math.Sqrt(dot(v, v)), v)
	unit, length, value := 0.0, 0.0, math.NaN()
	for k := range steps {
		dotRows(1, a.Data, a.Stride, v, -length, previous)
		if k == 0 {
			unit = math.Sqrt(dot(previous, previous))
		}
		along := dot(v, previous)
		axpy(-along, v, previous)
		length = math.Sqrt(dot(previous, previous))
		diagonal[k], off[k] = along/unit, length/unit
		if !(off[k] <= math.MaxFloat64) {
			return math.NaN()
		}
		if exhausted := off[k] < 1e-10; exhausted || (k+1)%between == 0 {
			last := value
			value = smallestTridiagonal(diagonal[:k+1], off[:k])
			if exhausted || last-value <= 1e-4*math.Abs(value) {
				break
			}
		}
		scale(1/length, previous)
		v, previous = previous, v
	}
	return value * unit
}
