package kkt

import (
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/presolve"
)

// Factorisation says how a Schur system is factored.
type Factorisation uint8

// The factorisations.
const (
	// Adaptive starts as Cholesky and turns to QR when that is no longer accurate.
	Adaptive Factorisation = iota
	// Cholesky factors P + Ã'Ã.
	Cholesky
	// QR factors Ã itself, and so loses half as many digits.
	QR
)

// Schur solves the system through the dense Schur complement H = P + Ã'Ã in the free variables.
// The others are basic, which the equalities determine, or idle: nothing tells them from a
// combination of the free ones, so they stay zero.
type Schur struct {
	p      *presolve.Program
	blocks []placedBlock
	work   scratch
	equalities
	equalityRows [][]element

	// order lists the free variables, then the basic, then the idle; place is its inverse.
	order, place []int
	free         int
	t            dense.Matrix // the columns of T for the free variables

	how      Factorisation
	h        dense.Matrix
	factored bool // h holds the factor for the identity scaling
	qr       *orthogonal

	x, g, u, basics, z []float64

	// Conflict, unless nil, is a z that should prove the equalities inconsistent.
	// Ray, unless nil, is an x that lowers the cost and that no constraint should see.
	Conflict, Ray []float64
}

// placedBlock is a block with its range among the rows after the equalities.
type placedBlock struct {
	block
	from, to int
}

// NewSchur returns the system for the program's present numbers. The cones must be freshly Reset.
func NewSchur(p *presolve.Program, k *cones.Product, how Factorisation, threads int) *Schur {
	n, m := len(p.Q), len(p.B)
	s := &Schur{
		p: p, how: how, work: scratch{Team: dense.Team{Threads: threads}}, h: dense.New(n, n), place: make([]int, n),
		x: make([]float64, n), g: make([]float64, n), u: make([]float64, n), z: make([]float64, m-p.Zero),
	}
	vectors := p.Linear() + len(k.SecondOrder.W)
	rows := leadingRows(&p.A, vectors)
	s.blocks = append(s.blocks, placedBlock{newVectorBlock(rows[p.Zero:], p.A.Value, k, n), 0, vectors - p.Zero})
	for i, columns := range coneColumns(p) {
		b, from := newLMIBlock(coneCoefficients(p, p.Matrices[i], columns), k.Semidefinite[i], &s.work),
			p.Matrices[i].From-p.Zero
		s.blocks = append(s.blocks, placedBlock{b, from, from + cones.Triangle(p.Semidefinite[i])})
	}
	s.equalityRows = rows[:p.Zero]
	s.equalities = eliminate(s.equalityRows, p.A.Value, n)
	s.basics = make([]float64, len(s.basic))
	if v := descent(s.redundant, p.B[:p.Zero]); v != nil {
		s.Conflict = make([]float64, m)
		copy(s.Conflict, v)
	}
	s.findIdle()
	return s
}

// arrange makes the given variables the free ones, in that order.
func (s *Schur) arrange(free []int) {
	s.free = len(free)
	s.order = append(append(make([]int, 0, len(s.place)), free...), s.basic...)
	s.order = append(s.order, complement(s.order, len(s.place))...)
	for at, j := range s.order {
		s.place[j] = at
	}
	s.t = dense.New(len(s.basic), s.free)
	for i := range s.basic {
		for at, j := range free {
			s.t.Set(i, at, s.reduced.At(i, j))
		}
	}
}

// complement returns the numbers below n that are not in set.
func complement(set []int, n int) (rest []int) {
	in := make([]bool, n)
	for _, j := range set {
		in[j] = true
	}
	for j := range n {
		if !in[j] {
			rest = append(rest, j)
		}
	}
	return rest
}

// Factor implements System.
func (s *Schur) Factor() bool {
	if s.factored {
		s.factored = false
		return true
	}
	for _, b := range s.blocks {
		b.update()
	}
	// A Cholesky factor of a slightly larger matrix still serves refinement well.
	for shift := 0.0; s.how != QR; shift = max(1e-14, 100*shift) {
		h := s.assemble()
		for i := range h.Rows {
			h.Row(i)[i] *= 1 + shift
		}
		if s.work.Cholesky(h) {
			return true
		}
		if (shift > 1e-13 || s.qrSteps() < maxRefinements) && s.Sharpen() {
			break
		}
		if shift > 1e-7 {
			return false
		}
	}
	return s.factorQR()
}

// assemble returns H, of which only the lower triangle is set.
func (s *Schur) assemble() dense.Matrix {
	h := s.h
	h.Zero()
	for j, at := range s.place {
		rows, values := s.p.P.Column(j)
		for k, i := range rows {
			h.Set(at, s.place[i], values[k])
		}
		h.Row(at)[at] /= 2
	}
	for _, b := range s.blocks {
		b.addSchur(h, s.place)
	}
	free, basic := s.free, len(s.basic)
	if basic > 0 {
		// With x_basic = −T x_free, X becomes X_ff + T'(X_bb T − X_bf) − X_fb T.
		s.work.Gemm(false, false, 1, h.Sub(free, free, basic, basic), s.t, -1, h.Sub(free, 0, basic, free))
		s.work.Gemm(true, false, 1, s.t, h.Sub(free, 0, basic, free), 1, h.Sub(0, 0, free, free))
		s.work.Gemm(false, false, -1, h.Sub(0, free, free, basic), s.t, 1, h.Sub(0, 0, free, free))
	}
	h = h.Sub(0, 0, free, free)
	addTranspose(h)
	return h
}

// addTranspose sets the lower triangle of x to that of x + x'.
func addTranspose(x dense.Matrix) {
	const tile = 16
	for from := 0; from < x.Rows; from += tile {
		for i := from; i < x.Rows; i++ {
			row := x.Row(i)
			for j := from; j < min(from+tile, i+1); j++ {
				row[j] += x.Data[j*x.Stride+i]
			}
		}
	}
}

// Solve implements System.
func (s *Schur) Solve(dst, rhs []float64) {
	n, zero := len(s.x), s.p.Zero
	x, y, z := dst[:n], dst[n:n+zero], dst[n+zero:]
	bx, by, bz := rhs[:n], rhs[n:n+zero], rhs[n+zero:]

	// Meet the equalities with the basic variables alone, and move that to the right-hand side.
	clear(x)
	copy(s.g, bx)
	copy(s.z, bz)
	if len(s.basic) > 0 {
		dense.Gemv(false, -1, s.m, by, 0, s.basics)
		for i, j := range s.basic {
			x[j] = s.basics[i]
		}
		s.p.P.AddMulSymmetric(s.g, x)
		s.mul(z, x)
		dense.Axpy(1, z, s.z)
		dense.Scale(x, x, -1)
	}

	u := s.u[:s.free]
	if s.qr != nil {
		s.restrict(u, s.g)
		s.qr.solve(u, z, s.z)
		s.addExtended(x, u)
	} else {
		s.addMulTrans(s.g, s.z)
		s.restrict(u, s.g)
		l := s.h.Sub(0, 0, s.free, s.free)
		dense.SolveLowerVec(l, false, u)
		dense.SolveLowerVec(l, true, u)
		s.addExtended(x, u)
		s.mul(z, x)
		dense.Axpy(-1, bz, z)
	}

	// The rows of the basic variables give the multipliers of the equalities.
	clear(y)
	if len(s.basic) > 0 {
		clear(s.g)
		s.p.P.AddMulSymmetric(s.g, x)
		s.addMulTrans(s.g, z)
		for i, j := range s.basic {
			s.basics[i] = bx[j] - s.g[j]
		}
		dense.Gemv(true, 1, s.m, s.basics, 0, y)
	}
}

// addExtended adds to x the step that moves the free variables by u and keeps the equalities.
func (s *Schur) addExtended(x, u []float64) {
	for at, j := range s.order[:s.free] {
		x[j] += u[at]
	}
	for i, j := range s.basic {
		x[j] -= dense.Dot(u, s.t.Row(i))
	}
}

// restrict is the adjoint of addExtended: it sets u to the gradient g in the free variables.
func (s *Schur) restrict(u, g []float64) {
	for at, j := range s.order[:s.free] {
		u[at] = g[j]
	}
	for i, j := range s.basic {
		dense.Axpy(-g[j], s.t.Row(i), u)
	}
}

func (s *Schur) mul(z, x []float64) {
	for _, b := range s.blocks {
		b.mul(z[b.from:b.to], x)
	}
}

func (s *Schur) addMulTrans(x, z []float64) {
	for _, b := range s.blocks {
		b.addMulTrans(x, z[b.from:b.to])
	}
}

// Mul implements System.
func (s *Schur) Mul(dst, v []float64) {
	n, zero := len(s.x), s.p.Zero
	clear(dst[:n+zero])
	s.p.P.AddMulSymmetric(dst, v)
	for i, row := range s.equalityRows {
		for _, e := range row {
			a := s.p.A.Value[e.at]
			dst[e.column] += a * v[n+i]
			dst[n+i] += a * v[e.column]
		}
	}
	s.addMulTrans(dst[:n], v[n+zero:])
	s.mul(dst[n+zero:], v[:n])
	dense.Axpy(-1, v[n+zero:], dst[n+zero:])
}
