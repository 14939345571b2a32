package lti

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// PeakGain returns the largest gain on the circle |z| = radius, which must hold the system's poles.
// With radius 1, that is the H∞ norm. It sweeps the circle and refines each local maximum, so the
// result is a lower bound, and no certificate.
func (s System) PeakGain(radius float64) float64 {
	if s.Order() == 0 {
		return s.D.Norm()
	}
	const refinements = 24
	angles := s.sweepAngles()
	gain := func(angle float64) float64 { return s.gainAt(cmplx.Rect(radius, angle)) }
	gains := make([]float64, len(angles))
	for k, angle := range angles {
		gains[k] = gain(angle)
	}
	peak := slices.Max(gains)
	for k, best := range gains {
		before, after := max(k-1, 0), min(k+1, len(gains)-1)
		if best < max(gains[before], gains[after]) || best <= min(gains[before], gains[after])*(1+1e-12) {
			continue
		}
		at, step := angles[k], max(angles[k]-angles[before], angles[after]-angles[k])
		for range refinements {
			step /= 2
			for _, angle := range [2]float64{at - step, at + step} {
				if g := gain(angle); g > best {
					at, best = angle, g
				}
			}
		}
		peak = max(peak, best)
	}
	return peak
}

// sweepAngles returns a sorted grid on [0, π]: evenly spaced angles, logarithmically spaced ones for
// systems that are sampled fast, and those of the poles, where narrow peaks are.
func (s System) sweepAngles() []float64 {
	const intervals, decades, perDecade = 128, 6, 10
	var angles []float64
	for k := range intervals + 1 {
		angles = append(angles, math.Pi*float64(k)/intervals)
	}
	for k := range decades * perDecade {
		angles = append(angles, 0.1*math.Pow(10, -float64(k)/perDecade))
	}
	for _, pole := range s.A.Eigenvalues() {
		angles = append(angles, math.Abs(cmplx.Phase(pole)))
	}
	slices.Sort(angles)
	return slices.Compact(angles)
}

// gainAt returns the norm of D + C(zI − A)⁻¹B, with each complex matrix written as [Re −Im; Im Re].
func (s System) gainAt(z complex128) float64 {
	twice := Diagonal(s, s)
	rotation := matrix.New(2, 2, []float64{real(z), -imag(z), imag(z), real(z)})
	state, err := matrix.Kron(rotation, matrix.Identity(s.Order())).Sub(twice.A).Solve(twice.B)
	if err != nil {
		return math.Inf(1)
	}
	return twice.C.Mul(state).Add(twice.D).Norm()
}
