package truth

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// algebraicLoop is the equation q = open + dqp·delta(q).
type algebraicLoop struct {
	delta func(q []float64) []float64
	dqp   matrix.Dense
	open  []float64
}

const (
	// maxStages bounds the runs of Newton's method in one solve, and maxIterations the steps of each.
	maxStages     = 1000
	maxIterations = 12
	// A residual, relative to the terms that it sums, is solved for down to exact,
	// and accepted up to nearlyExact if the iterations run out.
	exact, nearlyExact = 1e-14, 1e-11
	// minEigenvalue is the least eigenvalue of the Jacobian that differences can tell from zero.
	minEigenvalue = 1e-8
	// tiny is a size below which numbers start to lose digits.
	tiny = 1e-290
)

// solve returns the solution, or an ErrIllPosed.
//
// The loop need not be a contraction, and Newton's method alone can cycle between the pieces of a
// saturation. So the residual at the start is taken away in stages, each short enough for Newton's
// method. A well-posed loop has one continuous path of solutions along the way.
func (l algebraicLoop) solve() ([]float64, error) {
	// The start is moved off any corner in which kinks meet, such as the origin.
	q := slices.Clone(l.open)
	for i, size := range l.sizes(q, l.delta(q)) {
		q[i] += 1e-3 * math.Sin(float64(i+1)) * size
	}
	if floats.Norm(l.residual(l.open, l.delta(l.open)), 1) == 0 {
		copy(q, l.open)
	}
	first, left, stride := l.residual(q, l.delta(q)), 1.0, 1.0
	for range maxStages {
		stage, next := l, max(left-stride, 0)
		stage.open = floats.AddScaledTo(make([]float64, len(q)), l.open, next, first)
		reached, ok := stage.newton(q)
		switch {
		case !ok:
			stride = (left - next) / 4
		case l.singular(reached):
			return nil, fmt.Errorf("%w: its gain is 1, so p has no single value; check the simulated Δ and plant.Dqp",
				ErrIllPosed)
		case next == 0:
			return reached, nil
		default:
			q, left, stride = reached, next, 2*stride
		}
	}
	return nil, fmt.Errorf("%w: no p was found that solves it; check the simulated Δ and plant.Dqp", ErrIllPosed)
}

// newton runs Newton's method from start, and reports whether it found a solution.
func (l algebraicLoop) newton(start []float64) ([]float64, bool) {
	q, lastStep := slices.Clone(start), []float64(nil)
	for k := 0; bounded(q) == nil; k++ {
		p := l.delta(q)
		r, sizes := l.residual(q, p), l.sizes(q, p)
		j := l.jacobian(q, p, sizes, lastStep)
		// Round-off in q shows in the residual through the Jacobian.
		worst, noise := 0.0, magnitudes(j, q)
		for i := range r {
			worst = max(worst, math.Abs(r[i])/(sizes[i]+noise[i]))
		}
		if worst <= exact || k == maxIterations {
			return q, worst <= nearlyExact
		}
		step, err := j.Solve(matrix.Column(r...))
		if err != nil {
			break
		}
		floats.Sub(q, step.Data())
		if k >= maxIterations/3 {
			lastStep = step.Data()
		}
	}
	return nil, false
}

// residual returns q − open − dqp·p.
func (l algebraicLoop) residual(q, p []float64) []float64 {
	r := sum(term{l.dqp, p})
	floats.Add(r, l.open)
	return floats.SubTo(r, q, r)
}

// sizes returns, for each channel, the positive size of the terms in its residual.
func (l algebraicLoop) sizes(q, p []float64) []float64 {
	sizes := magnitudes(l.dqp, p)
	for i := range sizes {
		sizes[i] += math.Abs(q[i]) + math.Abs(l.open[i])
	}
	floats.AddConst(max(1e-12*cmp.Or(floats.Max(sizes), 1), tiny), sizes)
	return sizes
}

// jacobian returns the residual's derivative at q, where Δ gives p, by finite differences.
// They stay well within lastStep, if it is given, so as not to reach across a nearby kink.
func (l algebraicLoop) jacobian(q, p, sizes, lastStep []float64) matrix.Dense {
	slopes := matrix.Zeros(len(q), len(p))
	for k := range q {
		h := 1e-7*math.Abs(q[k]) + 1e-10*sizes[k]
		if lastStep != nil {
			h = min(h, max(math.Abs(lastStep[k])/16, 1e-13*sizes[k]))
		}
		moved := slices.Clone(q)
		moved[k] += h
		floats.SubTo(slopes.Row(k), l.delta(moved), p)
		floats.Scale(1/(moved[k]-q[k]), slopes.Row(k))
	}
	return matrix.Identity(len(q)).Sub(l.dqp.Mul(slopes.T()))
}

// singular reports whether the loop has a gain of 1 at q. Eigenvalues do not depend on the channels' units.
func (l algebraicLoop) singular(q []float64) bool {
	p := l.delta(q)
	values := l.jacobian(q, p, l.sizes(q, p), nil).Eigenvalues()
	return slices.ContainsFunc(values, func(v complex128) bool { return cmplx.Abs(v) < minEigenvalue })
}

// magnitudes returns |m|·|v|.
func magnitudes(m matrix.Dense, v []float64) []float64 {
	total := make([]float64, m.Rows())
	for i := range total {
		for k, entry := range m.Row(i) {
			total[i] += math.Abs(entry * v[k])
		}
	}
	return total
}
