package tuning

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Chart gives coordinates to the controllers around one, which is at zero. A unit step changes
// the loop by about as much in any direction, whatever the user's units.
type Chart struct {
	center, left, right matrix.Dense
	order               int
}

// NewChart returns the chart around k, given a certificate of the loop with k.
func NewChart(k lti.System, r *analysis.Solution) (Chart, error) {
	s, err := sensitivityOf(k, r)
	if err != nil {
		return Chart{}, err
	}
	return s.Chart(k)
}

// Chart returns the chart around the controller that s is the sensitivity of.
func (s Sensitivity) Chart(k lti.System) (c Chart, err error) {
	c = Chart{center: Join(k), order: k.Order()}
	c.left, c.right, err = s.directions(c.order)
	return c, err
}

// Size returns the number of coordinates.
func (c Chart) Size() int { return len(c.center.Data()) }

// At returns the controller at the leading coordinates of x.
func (c Chart) At(x []float64) lti.System {
	step := matrix.New(c.center.Rows(), c.center.Cols(), x[:c.Size()])
	return Split(c.center.Add(c.left.Mul(step).Mul(c.right)), c.order)
}

// Gradient returns a function's gradient in the coordinates, given the one in the matrix [A B; C D].
func (c Chart) Gradient(ofMatrix matrix.Dense) []float64 {
	return c.left.T().Mul(ofMatrix).Mul(c.right.T()).Data()
}

// Rate returns 1 − (1 − least)·exp(−v²), which keeps a rate in range without a constraint.
func Rate(least, v float64) float64 { return least - (1-least)*math.Expm1(-v*v) }

// RateCoordinate is the inverse of Rate, but stays just off the bound, where the slope vanishes.
func RateCoordinate(least, rho float64) float64 {
	return max(0.05, math.Sqrt(max(0, math.Log((1-least)/(1-rho)))))
}

// Split returns the system whose matrices are [A B; C D].
func Split(m matrix.Dense, order int) lti.System {
	rows, cols := m.Dims()
	return lti.System{
		A: m.Slice(0, order, 0, order), B: m.Slice(0, order, order, cols),
		C: m.Slice(order, rows, 0, order), D: m.Slice(order, rows, order, cols),
	}
}

// Join is the inverse of Split.
func Join(k lti.System) matrix.Dense {
	return matrix.VStack(matrix.HStack(k.A, k.B), matrix.HStack(k.C, k.D))
}
