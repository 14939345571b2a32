package iqc

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// The blocks without memory act on a continuous plant at every instant. Within returns a bound on the magnitude
// of each entry of a block's gain or slope, the most that this changes in a sample, and whether the block is
// linear. Ball reports whether the block's multipliers are just those of a bound on the length of p.

func (r interval) gains() matrix.Dense { return matrix.Identity(r.Size).Scale(max(-*r.Min, *r.Max)) }

func (r interval) Ball() bool { return r.Size == 1 && *r.Min == -*r.Max }

func (u *parameter) Within() (matrix.Dense, float64, bool) { return u.gains(), 0, true }

func (u *slopeRestricted) Within() (matrix.Dense, float64, bool) { return u.gains(), 0, false }

func (u *varyingParameter) Within() (matrix.Dense, float64, bool) {
	return u.gains(), math.Inf(1), true
}

// Within gives a finite change even if δ may cross its interval in a sample. An infinite one would claim
// that the multiplier holds at every instant, but its window is one of samples.
func (u *rateBoundedParameter) Within() (matrix.Dense, float64, bool) {
	return u.gains(), u.change(), true
}

func (u *rateBoundedParameter) Ball() bool { return false }

func (u *sector) Within() (matrix.Dense, float64, bool) { return u.gains(), math.Inf(1), false }

func (u *normBounded) Ball() bool { return true }

func (u *normBounded) Within() (matrix.Dense, float64, bool) {
	gains := matrix.Zeros(u.Size, u.Size)
	for k := range gains.Data() {
		gains.Data()[k] = u.Bound
	}
	return gains, math.Inf(1), false
}

func (u *polytopic) Within() (matrix.Dense, float64, bool) {
	gains := matrix.Zeros(u.Vertices[0].Dims())
	for _, vertex := range u.Vertices {
		for k, v := range vertex.Data() {
			gains.Data()[k] = max(gains.Data()[k], math.Abs(v))
		}
	}
	return gains, math.Inf(1), true
}
