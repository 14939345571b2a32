package lti_test

import (
	"math"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

func TestPeakGainOfAResonance(t *testing.T) {
	// 1/(z² − 2r·cos θ·z + r²) peaks at 1/((1 − r²)·sin θ).
	for _, c := range [][2]float64{{0.6, 1.2345}, {0.99, 1.2345}, {0.99999, 1.2345}, {0.999, 0.002}} {
		r, theta := c[0], c[1]
		s := lti.System{
			A: matrix.New(2, 2, []float64{2 * r * math.Cos(theta), -r * r, 1, 0}),
			B: matrix.Column(1, 0), C: matrix.Column(0, 1).T(), D: matrix.Zeros(1, 1),
		}
		if ratio := s.PeakGain(1) * (1 - r*r) * math.Sin(theta); math.Abs(ratio-1) > 1e-8 {
			t.Errorf("r = %g, θ = %g: the gain is %.10g times the true one", r, theta, ratio)
		}
	}
}

func TestPeakGainOfARotationOnASmallerCircle(t *testing.T) {
	const radius, pole = 0.9, 0.89999
	sin, cos := math.Sincos(0.777)
	rotation := matrix.New(2, 2, []float64{cos, -sin, sin, cos}).Scale(pole)
	s := lti.System{A: rotation, B: matrix.Identity(2), C: matrix.Identity(2), D: matrix.Zeros(2, 2)}
	if got := s.PeakGain(radius); math.Abs(got*(radius-pole)-1) > 1e-6 {
		t.Errorf("got %g, want %g", got, 1/(radius-pole))
	}
}
