package cones

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// Semidefinite is one semidefinite cone. Its scaling is a congruence that makes λ diagonal:
// Λ = T S T' = R Z R', where R is the inverse of T'.
type Semidefinite struct {
	// T is the congruence that applies W⁻ᵀ.
	T dense.Matrix

	r      dense.Matrix
	values []float64 // the diagonal of Λ
	lambda []float64
	work   *matrixWork
}

// matrixWork is scratch space that the semidefinite cones of a product share.
type matrixWork struct {
	dense.Team
	eigen   dense.Eigen
	a, b, c []float64
	vector  []float64
}

func newMatrixWork(sides []int, threads int) *matrixWork {
	side := 0
	for _, s := range sides {
		side = max(side, s)
	}
	square := func() []float64 { return make([]float64, side*side) }
	return &matrixWork{
		Team: dense.Team{Threads: threads}, eigen: dense.Eigen{Threads: threads},
		a: square(), b: square(), c: square(), vector: make([]float64, side),
	}
}

func newSemidefinite(side int, lambda []float64, work *matrixWork) *Semidefinite {
	return &Semidefinite{
		T: dense.New(side, side), r: dense.New(side, side),
		values: make([]float64, side), lambda: lambda[:Triangle(side)], work: work,
	}
}

func (c *Semidefinite) scratch() (x, y, z dense.Matrix) {
	side := len(c.values)
	return dense.View(side, side, c.work.a), dense.View(side, side, c.work.b), dense.View(side, side, c.work.c)
}

func (c *Semidefinite) reset() {
	c.T.Zero()
	for i := range c.values {
		c.T.Set(i, i, 1)
	}
	c.r.CopyFrom(c.T)
}

// move factors the scaled S as LL' and diagonalises L'ZL = V'Λ²V with the scaled Z.
// Then T becomes Λ^½ V L⁻¹ T, and R becomes Λ^-½ V L' R.
func (c *Semidefinite) move(s, z, scaledS, scaledZ []float64) bool {
	w := c.work
	l, v, tmp := c.scratch()
	unpackLower(l, scaledS, 1)
	if !w.Cholesky(l) {
		return false
	}
	Unpack(v, scaledZ)
	w.TimesLower(1, v, l, tmp)
	w.UpperTimes(true, l, tmp, v)
	if !w.eigen.Decompose(v, c.values) || !(c.values[0] > 0) {
		return false
	}
	for i, square := range c.values {
		c.values[i] = math.Sqrt(square)
		c.lambda[Triangle(i)+i] = c.values[i]
	}

	w.UpperTimes(false, l, c.r, tmp)
	w.GemmLower(true, false, 1, tmp, tmp, 0, c.r)
	Pack(s, c.r)
	w.Gemm(false, false, 1, v, tmp, 0, c.r)

	tmp.CopyFrom(c.T)
	dense.SolveLower(l, false, tmp)
	w.Gemm(false, false, 1, v, tmp, 0, c.T)
	for i, value := range c.values {
		root := math.Sqrt(value)
		r, t, half := c.r.Row(i), c.T.Row(i), tmp.Row(i)
		dense.Scale(r, r, 1/root)
		dense.Scale(half, t, value)
		dense.Scale(t, t, root)
	}
	w.GemmLower(true, false, 1, tmp, tmp, 0, l)
	Pack(z, l)
	return true
}

func (c *Semidefinite) scale(dst, v []float64) { c.congruence(dst, v, false) }

func (c *Semidefinite) unscale(dst, v []float64) { c.congruence(dst, v, true) }

// congruence sets dst to T V T', or to T'V T if trans is set.
func (c *Semidefinite) congruence(dst, v []float64, trans bool) {
	m, tmp, _ := c.scratch()
	Unpack(m, v)
	c.work.Gemm(trans, false, 1, c.T, m, 0, tmp)
	c.work.GemmLower(false, !trans, 1, tmp, c.T, 0, m)
	Pack(dst, m)
}

func (c *Semidefinite) recentre(dst, ds, dz []float64, target float64) {
	s, z, product := c.scratch()
	Unpack(s, ds)
	Unpack(z, dz)
	c.work.Gemm(false, false, 1, s, z, 0, product)
	s.TransposeFrom(product)
	for i, value := range c.values {
		row, column, out := product.Row(i), s.Row(i), dst[Triangle(i):]
		for j, other := range c.values[:i] {
			out[j] = -math.Sqrt2 * (row[j] + column[j]) / (value + other)
		}
		out[i] = (target - row[i]) / value
	}
}

func (c *Semidefinite) maxStep(ds, dz []float64, limit float64) float64 {
	return c.boundary(dz, c.boundary(ds, limit))
}

// From the side estimateFrom, a step is the share nearly of an estimate, if that proves to fit.
const (
	estimateFrom = 80
	nearly       = 0.999
)

// fits reports whether Λ + αD is definite, which is far cheaper to find than an eigenvalue.
func (c *Semidefinite) fits(d []float64, alpha float64) bool {
	_, m, _ := c.scratch()
	unpackLower(m, d, alpha)
	for i, value := range c.values {
		m.Row(i)[i] += value
	}
	return c.work.Cholesky(m)
}

// boundary returns the largest α ≤ limit that keeps Λ + αD semidefinite, or nearly that.
func (c *Semidefinite) boundary(d []float64, limit float64) float64 {
	if c.fits(d, limit) {
		return limit
	}
	m, _, _ := c.scratch()
	unpackLower(m, d, 1)
	roots := c.work.vector
	for i, value := range c.values {
		roots[i] = 1 / math.Sqrt(value)
		row := m.Row(i)
		for j, root := range roots[:i+1] {
			row[j] *= root * roots[i]
		}
	}
	if m.Rows >= estimateFrom {
		m.MirrorLower()
		if alpha := -nearly / c.work.eigen.Estimate(m); alpha > 0 && alpha < limit && c.fits(d, alpha) {
			return alpha
		}
	}
	if rate := -c.work.eigen.Smallest(m); !(rate*limit <= 1) {
		return 1 / rate
	}
	return limit
}

func (c *Semidefinite) margin(v []float64) float64 {
	m, _, _ := c.scratch()
	Unpack(m, v)
	return c.work.eigen.Smallest(m)
}

func (c *Semidefinite) addIdentity(v []float64, alpha float64) {
	for i := range c.values {
		v[Triangle(i)+i] += alpha
	}
}
