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
	// It is +Inf for a constraint with no entries.
	Margin float64
	// Holds reports that an inequality holds by more than the round-off in evaluating it,
	// or that an equality is off by no more than that round-off. An active constraint that
	// is neither strict nor Interior is solved only to a tolerance, and often does not hold.
	Holds bool
}

// roundOff bounds the relative error of a value against the same value computed from
// magnitudes. It covers sums of some hundred terms at worst, and far longer ones in practice.
const roundOff = 256 * 0x1p-53

// residual judges a constraint from its value and the magnitudes of the terms behind each entry.
func residual(c requirement, value, magnitude matrix.Dense) Residual {
	r := Residual{Name: c.name, Margin: math.Inf(1), Holds: true}
	entries, sizes := value.Data(), magnitude.Data()
	inside := func(slack, size float64) bool {
		return slack > roundOff*size || size == 0 && c.tightness != strict
	}
	switch {
	case !magnitude.Finite():
		r.Margin, r.Holds = math.NaN(), false
	case c.kind == conic.Semidefinite:
		r.Margin, r.Holds = value.Sym().MinEigenvalue(), definite(value, magnitude, c.tightness == strict)
	case c.kind == conic.SecondOrder:
		r.Margin = entries[0] - floats.Norm(entries[1:], 2)
		r.Holds = inside(r.Margin, floats.Sum(sizes))
	default:
		for k, v := range entries {
			if c.kind == conic.Zero {
				r.Margin, r.Holds = min(r.Margin, 0-math.Abs(v)), r.Holds && math.Abs(v) <= roundOff*sizes[k]
			} else {
				r.Margin, r.Holds = min(r.Margin, v), r.Holds && inside(v, sizes[k])
			}
		}
	}
	return r
}

// definite reports whether a matrix stays positive definite under any error up to roundOff times
// its magnitudes. It scales their diagonal to one first, which makes the test free of units.
// Unless strictly is set, rows and columns that are zero term by term are left out.
func definite(value, magnitude matrix.Dense, strictly bool) bool {
	value, magnitude = value.Sym(), magnitude.Sym()
	var kept []int
	for i := range value.Rows() {
		switch {
		case magnitude.At(i, i) > 0:
			kept = append(kept, i)
		case strictly || floats.Sum(magnitude.Row(i)) > 0:
			return false
		}
	}
	scaled, errorNorm := matrix.Zeros(len(kept), len(kept)), 0.0
	for a, i := range kept {
		rowSum := 0.0
		for b, j := range kept {
			unit := math.Sqrt(magnitude.At(i, i)) * math.Sqrt(magnitude.At(j, j))
			scaled.Set(a, b, value.At(i, j)/unit)
			rowSum += magnitude.At(i, j) / unit
		}
		errorNorm = max(errorNorm, roundOff*rowSum)
	}
	return scaled.MinEigenvalue() > errorNorm
}
