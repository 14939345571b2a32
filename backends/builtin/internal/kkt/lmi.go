package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// lmiBlock is one semidefinite cone. Its scaled coefficients are U'M_k U with U = Outer T',
// so that the Schur complement has the entries tr(M_k G M_l G) with G = UU'.
type lmiBlock struct {
	*coefficients
	cone *cones.Semidefinite
	work *scratch
	u    dense.Matrix
	// byGram says that the Schur complement is cheaper from the scaled coefficients than from G.
	byGram bool
	// thin says that there are too few entries for products through a dense M to pay.
	thin bool
}

func newLMIBlock(c *coefficients, cone *cones.Semidefinite, work *scratch) *lmiBlock {
	side := cone.T.Rows
	b := &lmiBlock{coefficients: c, cone: cone, work: work, u: dense.New(c.inner, side)}
	count, rows := float64(len(c.variables)), float64(cones.Triangle(side))
	gram, pairs := count*count*(rows/blas3Speed+1)/2, 0.0
	for k, rank := range c.ranks {
		entries := float64(c.start[k+1] - c.start[k])
		gram += entries*float64(side)/blas1Speed + rows*(1+2*float64(rank)/blas3Speed)
		pairs += entries*float64(c.inner)/blas1Speed + min(b.pairCosts(k))
	}
	b.byGram = gram < pairs
	b.thin = len(c.entries)*(side/blas1Speed+callTime) < c.inner*c.inner*(side+blas3Speed)/blas3Speed
	return b
}

// pairCosts returns the times to pair coefficient k with those before it: by computing only the
// entries of G M_k G that they need, and by computing them all.
func (b *lmiBlock) pairCosts(k int) (needed, all float64) {
	rank, entries := float64(b.ranks[k]), float64(b.start[k+1])
	return rank * entries, entries + float64(b.inner*b.inner)*(0.2+rank/blas3Speed) + 2*callTime
}

func (b *lmiBlock) update() {
	if b.outer.Rows == 0 {
		b.u.TransposeFrom(b.cone.T)
	} else {
		b.work.Gemm(false, true, 1, b.outer, b.cone.T, 0, b.u)
	}
}

func (b *lmiBlock) addSchur(h dense.Matrix, place []int) {
	if b.byGram {
		columns := b.work.matrix(4, len(b.variables), cones.Triangle(b.u.Cols))
		for k := range b.variables {
			b.column(columns.Row(k), k)
		}
		b.work.addGram(h, place, b.variables, columns)
		return
	}
	g := b.work.matrix(0, b.inner, b.inner)
	b.work.GemmLower(false, true, 1, b.u, b.u, 0, g)
	g.MirrorLower()
	sums := b.work.matrix(4, 1, len(place)).Row(0)
	clear(sums)
	for k, j := range b.variables {
		b.pair(sums, g, k)
		sums[j] /= 2
		out := h.Row(place[j])
		for _, i := range b.variables[:k+1] {
			out[place[i]] += 2 * sums[i]
			sums[i] = 0
		}
	}
}

// pair adds ½ tr(M_l G M_k G) to the sum of the variable of each coefficient l ≤ k.
func (b *lmiBlock) pair(sums []float64, g dense.Matrix, k int) {
	left, right := b.work.matrix(1, b.ranks[k], b.inner), b.work.matrix(2, b.ranks[k], b.inner)
	b.split(left, right, g, k)
	entries := b.entries[:b.start[k+1]]
	if needed, all := b.pairCosts(k); needed <= all {
		for r := range left.Rows {
			x, y := left.Row(r), right.Row(r)[:left.Cols]
			for i := range entries {
				e := &entries[i]
				sums[e.variable] += e.value * (x[e.row]*y[e.col] + x[e.col]*y[e.row])
			}
		}
		return
	}
	product := b.work.matrix(3, b.inner, b.inner)
	b.work.Gemm(true, false, 1, left, right, 0, product)
	data, inner := product.Data, b.inner
	for l, j := range b.variables[:k+1] {
		sum := 0.0
		for _, e := range entries[b.start[l]:b.start[l+1]] {
			sum += e.value * (data[int(e.row)*inner+int(e.col)] + data[int(e.col)*inner+int(e.row)])
		}
		sums[j] += sum
	}
}

func (b *lmiBlock) columns(dst dense.Matrix, place []int) {
	for k, j := range b.variables {
		b.column(dst.Row(place[j]), k)
	}
}

// column sets dst to the packed scaled coefficient k.
func (b *lmiBlock) column(dst []float64, k int) {
	side := b.u.Cols
	left, right := b.work.matrix(1, b.ranks[k], side), b.work.matrix(2, b.ranks[k], side)
	b.split(left, right, b.u, k)
	if b.ranks[k] > 1 {
		b.packProduct(dst, left, right)
		return
	}
	x, y := left.Row(0), right.Row(0)
	for i := range side {
		xi, yi, out := math.Sqrt2*x[i], math.Sqrt2*y[i], dst[cones.Triangle(i):][:i+1]
		for j, xj := range x[:i] {
			out[j] = xi*y[j] + yi*xj
		}
		out[i] = 2 * x[i] * y[i]
	}
}

// packProduct sets dst to the packed matrix left'right + right'left.
func (b *lmiBlock) packProduct(dst []float64, left, right dense.Matrix) {
	side := left.Cols
	product := b.work.matrix(3, side, side)
	b.work.Gemm(true, false, 1, left, right, 0, product)
	for i := range side {
		row, out := product.Row(i), dst[cones.Triangle(i):][:i+1]
		for j, v := range row[:i] {
			out[j] = math.Sqrt2 * (v + product.Data[j*side+i])
		}
		out[i] = 2 * row[i]
	}
}

func (b *lmiBlock) mul(z, x []float64) {
	right := b.work.matrix(1, b.inner, b.u.Cols)
	if b.thin {
		right.Zero()
		for _, e := range b.entries {
			row, col, value := int(e.row), int(e.col), e.value*x[e.variable]
			if row == col {
				value *= 2
			} else {
				dense.Axpy(value, b.u.Row(row), right.Row(col))
			}
			dense.Axpy(value, b.u.Row(col), right.Row(row))
		}
	} else {
		middle := b.work.matrix(2, b.inner, b.inner)
		middle.Zero()
		for k, j := range b.variables {
			for _, e := range b.entries[b.start[k]:b.start[k+1]] {
				middle.Data[int(e.row)*b.inner+int(e.col)] += e.value * x[j]
			}
		}
		addTranspose(middle)
		middle.MirrorLower()
		b.work.Gemm(false, false, 1, middle, b.u, 0, right)
	}
	product := b.work.matrix(3, b.u.Cols, b.u.Cols)
	b.work.GemmLower(true, false, 1, b.u, right, 0, product)
	cones.Pack(z, product)
}

func (b *lmiBlock) addMulTrans(x, z []float64) {
	side := b.u.Cols
	matrix, left := b.work.matrix(1, side, side), b.work.matrix(2, b.inner, side)
	cones.Unpack(matrix, z)
	b.work.Gemm(false, false, 2, b.u, matrix, 0, left)
	if b.thin {
		for _, e := range b.entries {
			x[e.variable] += e.value * dense.Dot(left.Row(int(e.row)), b.u.Row(int(e.col)))
		}
		return
	}
	full := b.work.matrix(3, b.inner, b.inner)
	b.work.GemmLower(false, true, 1, left, b.u, 0, full)
	full.MirrorLower()
	for k, j := range b.variables {
		sum := 0.0
		for _, e := range b.entries[b.start[k]:b.start[k+1]] {
			sum += e.value * full.Data[int(e.row)*b.inner+int(e.col)]
		}
		x[j] += sum
	}
}
