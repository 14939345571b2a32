package conic

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// groupRows returns the size of the groups of rows that are checked together: single rows
// in a zero or non-negative cone, and the whole of any other.
func (c Cone) groupRows() int {
	if c.Kind == Zero || c.Kind == NonNegative {
		return 1
	}
	return c.Rows()
}

// coneDistance measures distances from cones. It keeps the workspace for semidefinite ones.
type coneDistance struct {
	work []float64
}

// distance returns how far the finite group of rows v lies from its cone: in the spectral
// norm for a semidefinite cone, and in the Euclidean norm otherwise.
func (m *coneDistance) distance(cone Cone, v []float64) float64 {
	switch cone.Kind {
	case Zero:
		return math.Abs(v[0])
	case NonNegative:
		return max(0, -v[0])
	case SecondOrder:
		t, norm := v[0], norm2(v[1:])
		if norm <= -t {
			return math.Hypot(t, norm)
		}
		return max(0, norm-t) / math.Sqrt2
	}
	return m.negativeEigenvalue(cone.Size, v)
}

// moveIntoDual sets dst to a point of the dual cone near z, by adding to each group the least
// multiple of its identity element. It returns the largest move, relative to its group.
func (m *coneDistance) moveIntoDual(dst, z []float64, cones []Cone) float64 {
	copy(dst, z)
	worst := 0.0
	for _, cone := range cones {
		v := dst[:cone.Rows()]
		dst = dst[len(v):]
		if len(v) == 0 {
			continue
		}
		switch cone.Kind {
		case NonNegative:
			for i, zi := range v {
				if zi < 0 {
					worst, v[i] = max(worst, min(1, -zi)), 0
				}
			}
		case SecondOrder:
			if norm := norm2(v[1:]); norm > v[0] {
				worst = max(worst, (norm-v[0])/max(1, maxAbs(v)))
				v[0] = norm
			}
		case Semidefinite:
			shift := m.negativeEigenvalue(cone.Size, v)
			worst = max(worst, shift/max(1, maxAbs(v)))
			for i := range cone.Size {
				v[TriangleIndex(i, i)] += shift
			}
		}
	}
	return worst
}

// negativeEigenvalue returns max(0, −λ) for the least eigenvalue λ of a packed d×d matrix.
func (m *coneDistance) negativeEigenvalue(d int, packed []float64) float64 {
	if need := d*d + 4*d; len(m.work) < need {
		m.work = make([]float64, need)
	}
	a := blas64.Symmetric{Uplo: blas.Upper, N: d, Stride: d, Data: m.work[:d*d]}
	unpack(a, packed)
	if _, definite := lapack64.Potrf(a); definite && firstNonFinite(a.Data) < 0 {
		return 0
	}
	unpack(a, packed)
	size := maxAbs(packed)
	if size == 0 {
		return 0
	}
	if !finite(size) {
		return math.Inf(1)
	}
	for k := range a.Data {
		a.Data[k] /= size
	}
	var lapack gonum.Implementation
	values, offDiagonal, work := m.work[d*d:][:d], m.work[d*d+d:][:d], m.work[d*d+2*d:]
	lapack.Dsytd2(a.Uplo, d, a.Data, d, values, offDiagonal, work)
	// Dsterf panics when it has to rescale a block, which it does below about 1e-122.
	for k, v := range m.work[d*d : d*d+2*d] {
		if math.Abs(v) < 1e-100 {
			m.work[d*d+k] = 0
		}
	}
	if !lapack.Dsterf(d, values, offDiagonal) {
		return math.Inf(1)
	}
	return max(0, -values[0]*size)
}

func unpack(a blas64.Symmetric, packed []float64) {
	clear(a.Data)
	for j := range a.N {
		for i, v := range packed[:j] {
			a.Data[i*a.Stride+j] = v / math.Sqrt2
		}
		a.Data[j*a.Stride+j] = packed[j]
		packed = packed[j+1:]
	}
}

// norm2 returns ‖v‖₂, scaling only if the squares overflow or underflow.
func norm2(v []float64) float64 {
	if sum := dot(v, v); sum > 1e-280 && sum < 1e280 {
		return math.Sqrt(sum)
	}
	return floats.Norm(v, 2)
}
