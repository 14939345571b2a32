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
	for k := range c.variables {
		entries, rank := float64(len(c.of(k))), c.rank(k)
		gram += entries*float64(side)/blas1Speed + rows*(1+2*float64(rank)/blas3Speed)
		pairs += entries*float64(c.inner)/blas1Speed + min(b.pairCosts(k))
	}
	b.byGram = gram < pairs
	b.thin = len(c.entries.List())*(side/blas1Speed+callTime) < c.inner*c.inner*(side+blas3Speed)/blas3Speed
	return b
}

func (b *lmiBlock) update() {
	side, top := b.u.Cols, b.inner-b.outer.Rows
	if top > 0 {
		b.u.Sub(0, 0, top, side).TransposeFrom(b.cone.T)
	}
	if top < b.inner {
		b.work.Gemm(false, true, 1, b.outer, b.cone.T, 0, b.u.Sub(top, 0, b.outer.Rows, side))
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
	b.addPairs(&h, place)
}

func (b *lmiBlock) columns(dst dense.Matrix, place []int) {
	for k, j := range b.variables {
		b.column(dst.Row(place[j]), k)
	}
}

// column sets dst to the packed scaled coefficient k.
func (b *lmiBlock) column(dst []float64, k int) {
	if b.rank(k) > 1 {
		cones.Pack(dst, b.sandwich(&b.u, k))
		return
	}
	vectors := b.work.matrix(1, 2, b.u.Cols)
	x, y := vectors.Row(0), vectors.Row(1)
	b.term(x, y, &b.u, b.firstTerm[k])
	for i := range x {
		out := dst[cones.Triangle(i):][:i+1]
		dense.Combine(out, math.Sqrt2*x[i], y, math.Sqrt2*y[i], x)
		out[i] = 2 * x[i] * y[i]
	}
}

// sandwich returns U'M_k U in scratch space. Only its lower triangle is set.
func (b *lmiBlock) sandwich(u *dense.Matrix, k int) dense.Matrix {
	rank, side := b.rank(k), u.Cols
	// The terms' left vectors stand both above and below their right ones.
	stack, product := b.work.matrix(1, 3*rank, side), b.work.matrix(3, side, side)
	for r := range rank {
		b.term(stack.Row(r), stack.Row(rank+r), u, b.firstTerm[k]+int32(r))
	}
	copy(stack.Data[2*rank*side:], stack.Data)
	b.work.GemmLower(true, false, 1, dense.View(2*rank, side, stack.Data),
		dense.View(2*rank, side, stack.Data[rank*side:]), 0, product)
	return product
}

func (b *lmiBlock) mul(z, x []float64) {
	right := b.work.matrix(1, b.inner, b.u.Cols)
	if b.thin {
		right.Zero()
		for k, j := range b.variables {
			for _, e := range b.of(k) {
				row, col, value := int(e.Row), int(e.Col), e.Value*x[j]
				if row == col {
					value *= 2
				} else {
					dense.Axpy(value, b.u.Row(row), right.Row(col))
				}
				dense.Axpy(value, b.u.Row(col), right.Row(row))
			}
		}
	} else {
		half, middle := b.work.matrix(3, b.inner, b.inner), b.work.matrix(2, b.inner, b.inner)
		half.Zero()
		for k, j := range b.variables {
			scatter(half.Data, b.inner, b.of(k), x[j])
		}
		middle.TransposeFrom(half)
		dense.Axpy(1, half.Data, middle.Data)
		b.work.Gemm(false, false, 1, middle, b.u, 0, right)
	}
	product := b.work.matrix(3, b.u.Cols, b.u.Cols)
	b.work.GemmLower(true, false, 1, b.u, right, 0, product)
	cones.Pack(z, product)
}

func (b *lmiBlock) addMulTrans(x, z []float64) {
	side := b.u.Cols
	matrix, left := b.work.matrix(1, side, side), b.work.matrix(2, b.inner, side)
	if b.thin {
		cones.UnpackHalf(matrix, z)
		b.work.TimesLower(2, b.u, matrix, left)
		for k, j := range b.variables {
			for _, e := range b.of(k) {
				row, col := int(e.Row), int(e.Col)
				sum := dense.Dot(left.Row(row), b.u.Row(col))
				if row == col {
					sum *= 2
				} else {
					sum += dense.Dot(left.Row(col), b.u.Row(row))
				}
				x[j] += e.Value * sum
			}
		}
		return
	}
	cones.Unpack(matrix, z)
	b.work.Gemm(false, false, 2, b.u, matrix, 0, left)
	full := b.work.matrix(3, b.inner, b.inner)
	b.work.GemmLower(false, true, 1, left, b.u, 0, full)
	full.MirrorLower()
	for k, j := range b.variables {
		x[j] += b.overlap(k, full.Data)
	}
}
