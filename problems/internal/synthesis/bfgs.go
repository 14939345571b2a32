package synthesis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// sample is a function's value at a point. The value is +Inf outside the function's domain,
// and the gradient is computed on demand.
type sample struct {
	value    float64
	gradient func() []float64
}

// descent minimises the logarithm of a gain by BFGS with a weak Wolfe line search. That search,
// unlike gonum's, copes with the kinks of an optimal value and with steps that leave the domain.
type descent struct {
	f func(x []float64) (sample, error)
	// budget is the number of evaluations left.
	budget int
	// The descent ends once patience steps together have gained less than tolerance.
	patience  int
	tolerance float64
}

// firstGain is the decrease that a step aims for while nothing is known of the curvature.
const firstGain = 0.02

// run descends from x. The function f keeps what it needs of the best point.
func (d *descent) run(x []float64) error {
	at, err := d.f(x)
	if err != nil || math.IsInf(at.value, 1) {
		return err
	}
	gradient, history := at.gradient(), []float64{at.value}
	var inverse matrix.Dense
	for d.budget > 0 {
		direction := make([]float64, len(x))
		fresh := inverse.Rows() == 0
		if fresh {
			floats.ScaleTo(direction, -firstGain/floats.Dot(gradient, gradient), gradient)
			floats.Scale(min(1, 1/floats.Norm(direction, 2)), direction)
		} else {
			inverse.Scale(-1).AddMulVec(direction, gradient)
		}
		step, value, nextGradient, err := d.search(x, direction, history[len(history)-1], floats.Dot(gradient, direction))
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
		if n := len(history) - 1; n >= d.patience && history[n-d.patience]-value < d.tolerance {
			break
		}
	}
	return nil
}

// search returns a step along direction that lowers the value enough, or nil if it finds none.
func (d *descent) search(x, direction []float64, value, slope float64) (step []float64, reached float64, gradient []float64, err error) {
	const (
		decrease  = 1e-4
		curvature = 0.9
		maxTrials = 12
	)
	low, high, length := 0.0, math.Inf(1), 1.0
	for trial := 0; trial < maxTrials && d.budget > 0 && slope < 0; trial++ {
		d.budget--
		at, err := d.f(floats.AddScaledTo(make([]float64, len(x)), x, length, direction))
		if err != nil {
			return nil, 0, nil, err
		}
		if at.value < value+decrease*length*slope {
			step, reached, gradient = floats.ScaleTo(make([]float64, len(x)), length, direction), at.value, at.gradient()
			if low = length; floats.Dot(gradient, direction) >= curvature*slope {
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
			length *= min(max(-slope*length/(2*(at.value-value-slope*length)), 0.15), 0.5)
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
