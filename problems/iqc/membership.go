package iqc

import (
	"errors"
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// boundaryTolerance is the relative excess that still counts as on a set's boundary.
// It lets a bound be written with seven digits.
const boundaryTolerance = 1e-6

// ErrUnchecked means that it is not known whether a block describes a given Δ.
var ErrUnchecked = errors.New("it cannot be checked against its block")

// CheckLinear says why a valid block does not describe a discrete system from q to p, or returns nil
// if it does, to a relative 1e-6. The system must be finite and have its full shapes, as Conform
// gives them. For a block that is not of this package's types, the error is ErrUnchecked.
func CheckLinear(block Multiplier, delta lti.System) error {
	switch u := block.(type) {
	case *ltiNormBounded:
		return u.checkSystem(delta)
	case *delay:
		return checkDelay(delta, u.Size, *u.MaxSteps)
	case *constantDelay:
		return checkDelay(delta, u.Size, *u.MaxSteps)
	case interface{ checkGain(matrix.Dense) error }:
		for _, h := range impulseResponse(delta, delta.Order())[1:] {
			if !(h.MaxAbs() <= boundaryTolerance*delta.D.MaxAbs()) {
				return errors.New("it has dynamics, but its block allows only a Δ without memory")
			}
		}
		return u.checkGain(delta.D)
	}
	return ErrUnchecked
}

// impulseResponse returns D, CB, CAB and so on, up to the given step.
func impulseResponse(s lti.System, last int) []matrix.Dense {
	response, state := []matrix.Dense{s.D}, s.B
	for range last {
		response, state = append(response, s.C.Mul(state)), s.A.Mul(state)
	}
	return response
}

func (u *ltiNormBounded) checkSystem(delta lti.System) error {
	if radius := delta.A.SpectralRadius(); !(radius < u.RhoMin) {
		return fmt.Errorf("it has a pole of magnitude %.7g, which is not below rho_min = %g", radius, u.RhoMin)
	}
	if gain := delta.PeakGain(u.RhoMin); !(gain <= u.Bound*(1+boundaryTolerance)) {
		return fmt.Errorf("its gain on the circle of radius rho_min = %g is %.7g, above the bound %g",
			u.RhoMin, gain, u.Bound)
	}
	return nil
}

// checkDelay uses that a system of order n delays by at most n steps, and that its response has
// ended once it has been zero for n steps.
func checkDelay(delta lti.System, size, maxSteps int) error {
	eye, tau := matrix.Identity(size), -1
	response := impulseResponse(delta, 2*delta.Order())
	response[0] = response[0].Add(eye)
	for k, h := range response {
		if tau < 0 && h.Sub(eye).MaxAbs() <= boundaryTolerance {
			tau = k
		} else if !(h.MaxAbs() <= boundaryTolerance) {
			tau = -1
			break
		}
	}
	switch {
	case tau < 0:
		return errors.New("it is not of the form p(t) = q(t−τ) − q(t), with one τ for all channels")
	case tau > maxSteps:
		return fmt.Errorf("its delay is %d, above max_steps = %d", tau, maxSteps)
	}
	return nil
}

func (u *normBounded) checkGain(d matrix.Dense) error {
	if gain := d.Norm(); !(gain <= u.Bound*(1+boundaryTolerance)) {
		return fmt.Errorf("its gain is %.7g, above the bound %g", gain, u.Bound)
	}
	return nil
}

func (u *parameter) checkGain(d matrix.Dense) error            { return u.checkDiagonal(d, true) }
func (u *varyingParameter) checkGain(d matrix.Dense) error     { return u.checkDiagonal(d, true) }
func (u *rateBoundedParameter) checkGain(d matrix.Dense) error { return u.checkDiagonal(d, true) }
func (u *sector) checkGain(d matrix.Dense) error               { return u.checkDiagonal(d, false) }
func (u *slopeRestricted) checkGain(d matrix.Dense) error      { return u.checkDiagonal(d, u.Repeated) }

// checkDiagonal requires a gain in the interval on each channel, and the same one if repeated.
func (r interval) checkDiagonal(d matrix.Dense, repeated bool) error {
	slack := boundaryTolerance * max(-*r.Min, *r.Max)
	for i := range r.Size {
		for j, gain := range d.Row(i) {
			switch {
			case i != j && math.Abs(gain) > slack:
				return fmt.Errorf("it couples channels %d and %d, but its block allows only a diagonal D", j+1, i+1)
			case i == j && (gain < *r.Min-slack || gain > *r.Max+slack):
				return fmt.Errorf("its gain %.7g is outside the interval from %g to %g", gain, *r.Min, *r.Max)
			case i == j && repeated && math.Abs(gain-d.At(0, 0)) > slack:
				return fmt.Errorf("it has the gains %.7g and %.7g, but its block has one gain for all channels",
					d.At(0, 0), gain)
			}
		}
	}
	return nil
}

func (u *polytopic) checkGain(d matrix.Dense) error {
	offsets, scale := matrix.Zeros(len(u.Vertices), len(d.Data())), 1/u.unit()
	for i, v := range u.Vertices {
		copy(offsets.Row(i), v.Sub(d).Scale(scale).Data())
	}
	holds, known := hullHoldsZero(offsets, boundaryTolerance)
	switch {
	case !known:
		return ErrUnchecked
	case !holds:
		return errors.New("its D is outside the convex hull of the vertices")
	}
	return nil
}
