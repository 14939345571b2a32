// Package quadratic writes a quadratic form as a sum of squares, for the Go DSL and its text form alike.
package quadratic

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Factor returns r and a sign of ±1 with x'·q·x = sign·‖r·x‖², for a square q.
// It fails if q is not finite, or if its symmetric part is indefinite beyond round-off.
func Factor(q matrix.Dense) (r matrix.Dense, sign float64, ok bool) {
	q = q.Sym()
	if !q.Finite() {
		return r, 0, false
	}
	for _, sign := range []float64{1, -1} {
		r, ok = gramFactor(q.Scale(sign))
		if ok {
			return r, sign, true
		}
	}
	return r, 0, false
}

// gramFactor returns an r of full row rank with r'r = q. It scales q's diagonal to one first,
// so that the units of x do not decide what counts as round-off.
func gramFactor(q matrix.Dense) (r matrix.Dense, ok bool) {
	n := q.Rows()
	units, scaled := make([]float64, n), matrix.Zeros(n, n)
	for i := range n {
		units[i] = math.Sqrt(q.At(i, i))
	}
	for i := range n {
		for j, v := range q.Row(i) {
			if v != 0 {
				scaled.Set(i, j, v/units[i]/units[j])
			}
		}
	}
	if !scaled.Finite() {
		return r, false
	}
	values, vectors := scaled.SymEigen()
	roundOff := 0x1p-50 * float64(n)
	var entries []float64
	rank := 0
	for k, value := range values {
		if math.IsNaN(value) || value < -1000*roundOff {
			return r, false
		}
		if value <= roundOff {
			continue
		}
		rank++
		for j := range n {
			entries = append(entries, math.Sqrt(value)*vectors.At(j, k)*units[j])
		}
	}
	return matrix.New(rank, n, entries), true
}
