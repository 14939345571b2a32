// Package tuning improves a controller of fixed structure by local descent, and changes its order.
package tuning

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Sample is a function's value at a point. The value is +Inf outside the function's domain,
// and the gradient is computed on demand.
type Sample struct {
	Value    float64
	Gradient func() []float64
}

// Descent minimises the logarithm of a gain by BFGS with a weak Wolfe line search. That search,
// unlike gonum's, copes with the kinks of an optimal value and with steps that leave the domain.
type Descent struct {
	F func(x []float64) (Sample, error)
	// Budget is the number of evaluations left.
	Budget int
	// The descent ends once Patience steps together have gained less than Tolerance.
	Patience  int
	Tolerance float64
}

// firstGain is the decrease that a step aims for while nothing is known of the curvature.
const firstGain = 0.02

// Run descends from x. The function F keeps what it needs of the best point.
func (d *Descent) Run(x []float64) error {
	at, err := d.F(x)
	if err != nil || math.IsInf(at.Value, 1) {
		return err
	}
	gradient, history := at.Gradient(), []float64{at.Value}
	var inverse matrix.Dense
	for d.Budget > 0 {
		direction := make([]float64, len(x))
		fresh := inverse.Rows() == 0
		if fresh {
			floats.ScaleTo(direction, -firstGain/floats.Dot(gradient, gradient), gradient)
			floats.Scale(min(1, 1/floats.Norm(direction, 2)), direction)
		} else {
			inverse.Scale(-1).AddMulVec(direction, gradient)
		}
		step, value, nextGradient, err := d.search(x, direction, history[len(history)-1],
			floats.Dot(gradient, direction))
		if err != nil || step == nil && fresh {
			return err
		}
		if step == nil {
			inverse = matrix.Dense{}
			continue
		}
		x = slices.Clone(x)
		floats.Add(x, step)
		floats.SubTo(gradient, nextGradient, gradient)
		inverse, gradient, history = update(inverse, step, gradient), nextGradient, append(history, value)
		if n := len(history) - 1; n >= d.Patience && history[n-d.Patience]-value < d.Tolerance {
			break
		}
	}
	return nil
}

// search returns a step along direction that lowers the value enough, or nil if it finds none.
func (d *Descent) search(
	x, direction []float64, value, slope float64,
) (step []float64, reached float64, gradient []float64, err error) {
	const (
		decrease  = 1e-4
		curvature = 0.9
		maxTrials = 12
	)
	low, high, length := 0.0, math.Inf(1), 1.0
	for trial := 0; trial < maxTrials && d.Budget > 0 && slope < 0; trial++ {
		d.Budget--
		at, err := d.F(floats.AddScaledTo(make([]float64, len(x)), x, length, direction))
		if err != nil {
			return nil, 0, nil, err
		}
		if at.Value < value+decrease*length*slope {
			step, reached, gradient = floats.ScaleTo(make([]float64, len(x)), length, direction),
				at.Value, at.Gradient()
			low = length
			if floats.Dot(gradient, direction) >= curvature*slope {
				break
			}
		} else {
			high = length
		}
		switch {
		case math.IsInf(high, 1):
			length *= 3
		case low == 0:
			// The minimum of the parabola through both values, kept well inside the bracket.
			length *= min(max(-slope*length/(2*(at.Value-value-slope*length)), 0.15), 0.5)
		default:
			length = (low + high) / 2
		}
	}
	return step, reached, gradient, nil
}

// update returns the BFGS estimate of the inverse Hessian after a step changed the gradient.
func update(inverse matrix.Dense, step, change []float64) matrix.Dense {
	curvature := floats.Dot(step, change)
	if !(curvature > 0) {
		return inverse
	}
	if inverse.Rows() == 0 {
		inverse = matrix.Identity(len(step)).Scale(floats.Dot(step, step) / curvature)
	}
	s, hy := matrix.Column(step...), inverse.Mul(matrix.Column(change...))
	half := s.Scale((1 + floats.Dot(change, hy.Data())/curvature) / 2).Sub(hy).Mul(s.T())
	return inverse.Add(half.Add(half.T()).Scale(1 / curvature))
}

// Differences returns the gradient of f at x by forward differences, with zeros where f fails.
func Differences(x []float64, f func(x []float64) (float64, error)) []float64 {
	const step = 1e-7
	gradient := make([]float64, len(x))
	base, err := f(x)
	for i := 0; i < len(x) && err == nil; i++ {
		moved := slices.Clone(x)
		moved[i] += step
		if value, err := f(moved); err == nil {
			gradient[i] = (value - base) / step
		}
	}
	return gradient
}
