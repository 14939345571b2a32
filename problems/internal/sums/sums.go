// Package sums bounds the response of a stable linear system to a bounded disturbance and a box of
// initial states. It sums the impulse response term by term, and bounds the rest by a contraction.
package sums

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Balls is a product of unit balls, and lists their dimensions. With ones alone it is a cube.
type Balls []int

// Size returns the largest value of row·d over the set.
func (b Balls) Size(row []float64) (size float64) {
	for _, n := range b {
		size, row = size+floats.Norm(row[:n], 2), row[n:]
	}
	return size
}

// System is a linear system whose input lies in a product of unit balls.
type System struct {
	lti.System
	Balls
}

// Tail is the certificate for the sums' tails: in the basis x = T·x̃, the system's A has a norm below
// Rate. The first Terms terms of each sum are added up.
type Tail struct {
	T     matrix.Dense `json:"T"`
	Rate  float64      `json:"rate"`
	Terms int          `json:"terms"`
}

const (
	maxTerms = 200_000
	// maxWork bounds the multiplications of one pass over the terms that Find asks for.
	maxWork = 2e9
	// tolerance is the share of a sum that Find leaves to the bound on its tail.
	tolerance = 1e-3
	// inflation covers the round-off in a sum, whose terms a contraction keeps accurate.
	inflation = 1 + 1e-9
)

// Find returns a tail for which the bounds are within 0.1 % of the exact ones, unless that takes
// too many terms. The box holds the half-widths of the leading states.
func Find(s System, box []float64) (Tail, error) {
	n, pole := s.Order(), s.A.SpectralRadius()
	if !(pole < 1) {
		return Tail{}, statespace.ErrUnstable
	}
	// A chain of n delays needs n steps to forget, although its poles are zero.
	pole = max(pole, 1-1/float64(n+1))
	faster := s.A.Scale(1 / math.Pow(pole, 0.6))
	start := matrix.Selectors(len(box), n-len(box))[0].T().Mul(matrix.Diagonal(box...))
	balanced, err := statespace.Balance(lti.System{A: faster, B: matrix.HStack(s.B, start), C: s.C}, 1e-4)
	if err != nil {
		return Tail{}, err
	}
	spread, err := statespace.Reachability(balanced.Inverse.Mul(faster).Mul(balanced.T), matrix.Identity(n))
	if err != nil {
		return Tail{}, err
	}
	root, err := spread.Cholesky()
	if err != nil {
		return Tail{}, err
	}
	t := Tail{T: balanced.T.Mul(root.T()), Rate: math.Sqrt(pole)}
	r, err := t.Open(s)
	if err != nil {
		return Tail{}, err
	}
	t.Terms = r.termsNeeded(box)
	return t, nil
}

// Response is a system in the basis of its tail.
type Response struct {
	Basis statespace.Basis
	// A is the matrix that must have a norm below the tail's rate for any bound to hold.
	A matrix.Dense

	system System
	tail   Tail
	b, c   matrix.Dense
	// push bounds the length of b·d.
	push float64
}

// Open checks that the tail fits the system. The caller must check the norm of the response's A.
func (t Tail) Open(s System) (*Response, error) {
	if !(t.Rate > 0 && t.Rate < 1) {
		return nil, errors.New("the rate must lie between 0 and 1")
	}
	if t.Terms < 0 || t.Terms > maxTerms {
		return nil, fmt.Errorf("the number of terms must be from 0 to %d", maxTerms)
	}
	basis, err := statespace.NewBasis(t.T, s.Order())
	if err != nil {
		return nil, err
	}
	in := basis.System(s.System)
	r := &Response{Basis: basis, A: in.A, system: s, tail: t, b: in.B, c: in.C}
	from := 0
	for _, n := range s.Balls {
		r.push, from = r.push+in.B.SliceCols(from, from+n).Norm(), from+n
	}
	r.push = min(r.push, in.B.Norm()*math.Sqrt(float64(len(s.Balls))))
	return r, nil
}

func columnLengths(m matrix.Dense) float64 {
	sum, columns := 0.0, m.T()
	for j := range columns.Rows() {
		sum += floats.Norm(columns.Row(j), 2)
	}
	return sum
}

// walk is the pass over the terms. At step k, rows is C·Aᵏ in the tail's basis, and partial holds
// the bounds at step k from a state of zero.
type walk struct {
	*Response
	rows    matrix.Dense
	partial []float64
}

func (r *Response) newWalk() *walk {
	w := &walk{r, r.c, make([]float64, r.c.Rows())}
	for i := range w.partial {
		w.partial[i] = r.system.Size(r.system.D.Row(i))
	}
	return w
}

func (w *walk) advance() {
	terms := w.rows.Mul(w.b)
	for i := range w.partial {
		w.partial[i] += w.system.Size(terms.Row(i))
	}
	w.rows = w.rows.Mul(w.A)
	for k, v := range w.rows.Data() {
		// Subnormal numbers are very slow.
		if math.Abs(v) < 1e-200 {
			w.rows.Data()[k] = 0
		}
	}
}

// remainder bounds the terms of row i's sum that are still to come.
func (w *walk) remainder(i int) float64 {
	return floats.Norm(w.rows.Row(i), 2) * w.push / (1 - w.tail.Rate)
}

// corners returns the matrix that maps the unit cube to a box of leading states, in the tail's basis.
func (r *Response) corners(box []float64) matrix.Dense {
	return r.Basis.Inverse.SliceCols(0, len(box)).Mul(matrix.Diagonal(box...))
}

func (r *Response) termsNeeded(box []float64) int {
	w, n, extent := r.newWalk(), r.A.Rows(), columnLengths(r.corners(box))
	most := int(min(maxTerms, maxWork/float64(1+r.c.Rows()*n*(2*n+r.b.Cols()))))
	for k := range most {
		done := true
		for i, sum := range w.partial {
			left := floats.Norm(w.rows.Row(i), 2) / floats.Norm(r.c.Row(i), 2)
			// A row that the disturbance does not reach has a sum of zero.
			summed := w.remainder(i) <= tolerance*sum || left < 1e-12
			done = done && (math.IsNaN(left) || summed && (extent == 0 || left < tolerance))
		}
		if done {
			return k
		}
		w.advance()
	}
	return most
}

// Table bounds each output at the steps before the given one, from a state in the box, and in a
// last row from that step on. At j steps beyond it, an output is within rest + Rateʲ·(last − rest).
func (r *Response) Table(box []float64, steps int) (table matrix.Dense, rest []float64) {
	w, corners, outputs := r.newWalk(), r.corners(box), r.c.Rows()
	terms := max(r.tail.Terms, steps)
	bounds := matrix.Zeros(terms+1, outputs)
	for k := range terms + 1 {
		initial := w.rows.Mul(corners)
		if k == 0 {
			// In its own basis, an output that is known exactly has a bound of exactly zero.
			initial = r.system.C.SliceCols(0, len(box)).Mul(matrix.Diagonal(box...))
		}
		for i, sum := range w.partial {
			bounds.Set(k, i, inflation*(sum+floats.Norm(initial.Row(i), 1)))
		}
		if k < terms {
			w.advance()
		}
	}
	table, rest = bounds.SliceRows(0, steps+1), make([]float64, outputs)
	extent := columnLengths(corners)
	for i := range rest {
		rest[i] = inflation * (w.partial[i] + w.remainder(i))
		// Going backwards, excess is the least one from which the rate covers all later steps.
		excess := inflation * floats.Norm(w.rows.Row(i), 2) * extent
		for k := terms - 1; k >= steps; k-- {
			excess = max(excess/r.tail.Rate, bounds.At(k, i)-rest[i])
		}
		table.Set(steps, i, rest[i]+excess)
	}
	return table, rest
}

// Undisturbed returns the response to the initial state alone.
func (r *Response) Undisturbed() *Response {
	free := *r
	free.b, free.push, free.system.D = matrix.Zeros(r.b.Rows(), 0), 0, matrix.Zeros(r.c.Rows(), 0)
	free.system.Balls = nil
	return &free
}
