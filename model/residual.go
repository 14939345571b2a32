package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Residual says how well a constraint holds at a point.
type Residual struct {
	Name string
	// Margin is how far inside its cone the constraint lies, and negative if it is violated:
	// the least eigenvalue or entry, t − ‖v‖, or minus an equality's largest error.
	// It is +Inf for a constraint with no entries, and NaN if an entry is not finite.
	Margin float64
	// Holds reports that an inequality holds in exact arithmetic, because it holds by more than
	// a worst-case bound on the round-off in evaluating it; or that an equality is off by no more
	// than that bound. An active constraint that is neither strict nor Interior is solved only to
	// a tolerance, and often does not hold.
	Holds bool
}

// margin returns a Residual's Margin for the value of a constraint.
func margin(kind conic.Kind, value matrix.Dense) float64 {
	entries, least := value.Data(), math.Inf(1)
	switch {
	case !value.Finite():
		return math.NaN()
	case kind == conic.Semidefinite:
		return value.Sym().MinEigenvalue()
	case kind == conic.SecondOrder:
		return entries[0] - floats.Norm(entries[1:], 2)
	}
	for _, v := range entries {
		if kind == conic.Zero {
			v = 0 - math.Abs(v)
		}
		least = min(least, v)
	}
	return least
}

const (
	// perRounding is twice the relative error of one operation. The factor covers the terms of
	// higher order in the error bounds, underflow, and the round-off in the magnitudes themselves.
	perRounding = 0x1p-52
	// spareRoundings covers the few operations of the tests below, and last-place errors in the data.
	spareRoundings = 128
)

// holds returns a Residual's Holds, from a constraint's value and the magnitudes behind it.
// Each entry of the value is off by at most roundOff times its magnitude.
func holds(c requirement, value, magnitude matrix.Dense) bool {
	roundOff := perRounding * (c.expr.roundings + spareRoundings)
	entries, sizes := value.Data(), magnitude.Data()
	inside := func(slack, size float64) bool {
		return slack > roundOff*size || size == 0 && c.tightness != strict
	}
	switch {
	case !value.Finite() || !magnitude.Finite() || roundOff > 0.25:
		return false
	case c.kind == conic.Semidefinite:
		return definite(value, magnitude, roundOff, c.tightness == strict)
	case c.kind == conic.SecondOrder:
		roundOff += 4 * perRounding * float64(len(entries)) // for the norm
		return inside(margin(c.kind, value), floats.Sum(sizes))
	}
	for k, v := range entries {
		if c.kind == conic.Zero && math.Abs(v) > roundOff*sizes[k] ||
			c.kind == conic.NonNegative && !inside(v, sizes[k]) {
			return false
		}
	}
	return true
}

// definite reports whether a matrix stays positive definite under any error up to roundOff times
// its magnitudes. It scales their diagonal to one first, which makes the test free of units.
// Unless strictly is set, rows and columns that are zero term by term are left out.
func definite(value, magnitude matrix.Dense, roundOff float64, strictly bool) bool {
	value, magnitude = value.Sym(), magnitude.Sym()
	var kept []int
	var units []float64
	for i := range value.Rows() {
		switch {
		case magnitude.At(i, i) > 0:
			kept, units = append(kept, i), append(units, math.Sqrt(magnitude.At(i, i)))
		case strictly || floats.Sum(magnitude.Row(i)) > 0:
			return false
		}
	}
	scaled, errorNorm, trace := matrix.Zeros(len(kept), len(kept)), 0.0, 0.0
	for a, i := range kept {
		row, entries, sizes, rowSum := scaled.Row(a), value.Row(i), magnitude.Row(i), 0.0
		for b, j := range kept {
			unit := units[a] * units[b]
			row[b] = entries[j] / unit
			rowSum += sizes[j] / unit
		}
		errorNorm, trace = max(errorNorm, roundOff*rowSum), trace+math.Abs(row[a])
	}
	// A Cholesky factorisation of side n that runs to its end is exact for a matrix within
	// n+1 roundings of the trace, in norm. Its success after this shift is therefore a proof.
	shift := errorNorm + perRounding*float64(len(kept)+2)*trace
	for a := range kept {
		scaled.Row(a)[a] -= shift
	}
	_, err := scaled.Cholesky()
	return err == nil
}
