package kkt

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// orthogonal is the QR factorisation of Ã stacked on a square root of P, in the free variables.
type orthogonal struct {
	root    dense.Matrix // P = root·root'
	columns dense.Matrix
	lq      dense.LQ
	v       []float64
}

func (s *Schur) factorQR() bool {
	n, m, free := len(s.x), len(s.z), s.free
	if s.qr == nil {
		root := s.quadraticRoot()
		width := max(m+root.Cols, free)
		s.qr = &orthogonal{
			root: root, columns: dense.New(n, width), lq: dense.LQ{Threads: s.work.Threads}, v: make([]float64, width),
		}
	}
	q := s.qr
	q.columns.Zero()
	for _, b := range s.blocks {
		b.columns(q.columns.Sub(0, b.from, n, b.to-b.from), s.place)
	}
	q.columns.Sub(0, m, n, q.root.Cols).CopyFrom(q.root)
	columns := q.columns.Sub(0, 0, free, len(q.v))
	if len(s.basic) > 0 {
		s.work.Gemm(true, false, -1, s.t, q.columns.Sub(free, 0, len(s.basic), len(q.v)), 1, columns)
	}
	q.lq.Factor(columns)
	for l, i := q.lq.L(), 0; i < free; i++ {
		if !(math.Abs(l.At(i, i)) > 0) {
			return false
		}
	}
	return true
}

// quadraticRoot returns a square root of P, with variable j in row place[j].
func (s *Schur) quadraticRoot() dense.Matrix {
	n := len(s.x)
	if len(s.p.P.Value) == 0 {
		return dense.New(n, 0)
	}
	for j, at := range s.place {
		clear(s.x)
		s.x[j] = 1
		clear(s.g)
		s.p.P.AddMulSymmetric(s.g, s.x)
		for i, v := range s.g {
			s.h.Set(at, s.place[i], v)
		}
	}
	order, rank := pivotedCholesky(s.h, 0, 1e-14)
	root := dense.New(n, rank)
	for i, at := range order {
		copy(root.Row(at), s.h.Row(i)[:min(i+1, rank)])
	}
	return root
}

// solve overwrites u, which holds bx, with the solution x, and sets z to Ãx − bz.
func (q *orthogonal) solve(u, z, bz []float64) {
	v, l := q.v, q.lq.L()
	clear(v[copy(v, bz):])
	q.lq.Apply(false, v)
	dense.SolveLowerVec(l, false, u)
	for i, w := range u {
		u[i], v[i] = w+v[i], -w
	}
	dense.SolveLowerVec(l, true, u)
	q.lq.Apply(true, v)
	dense.Scale(z, v[:len(z)], -1)
}
