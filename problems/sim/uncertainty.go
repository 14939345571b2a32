package sim

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

// uncertainty is the block-diagonal Δ in its algebraic loop p = Δ(open + Dqp·p).
type uncertainty struct {
	operators []iqc.Operator
	// Block i takes the channels from qAt[i] and pAt[i] up to those of the next.
	qAt, pAt []int
	dqp      matrix.Dense
}

func newUncertainty(blocks []iqc.Multiplier, operators []iqc.Operator, dqp matrix.Dense) *uncertainty {
	u := &uncertainty{operators, []int{0}, []int{0}, dqp}
	for i, b := range blocks {
		q, p := b.Channels()
		u.qAt, u.pAt = append(u.qAt, u.qAt[i]+q), append(u.pAt, u.pAt[i]+p)
	}
	return u
}

func (u *uncertainty) input(open, p []float64) []float64 {
	q := slices.Clone(open)
	u.dqp.AddMulVec(q, p)
	return q
}

// output returns Δ(open + Dqp·p).
func (u *uncertainty) output(open, p []float64) []float64 {
	q, out := u.input(open, p), make([]float64, len(p))
	for i, o := range u.operators {
		o.Output(out[u.pAt[i]:u.pAt[i+1]], q[u.qAt[i]:u.qAt[i+1]])
	}
	return out
}

// advance ends the step whose loop p solves.
func (u *uncertainty) advance(open, p []float64) {
	q := u.input(open, p)
	for i, o := range u.operators {
		o.Advance(q[u.qAt[i]:u.qAt[i+1]])
	}
}

// solve returns the present p.
func (u *uncertainty) solve(open []float64) ([]float64, error) {
	f := func(p []float64) []float64 { return u.output(open, p) }
	p := f(make([]float64, u.dqp.Cols()))
	if err := bounded(p); err != nil || u.dqp.MaxAbs() == 0 {
		return p, err
	}
	return fixedPoint(f, p)
}

// Settings of Newton's method.
const (
	maxIterations = 500
	// difference is the relative step of the finite differences.
	difference = 1e-6
	// minEigenvalue is the least eigenvalue of the Jacobian that the differences tell from zero.
	minEigenvalue = 1e-8
	// minStep is the share of a Newton step that is taken even if the residual grows.
	minStep = 1.0 / (1 << 12)
	// exact is the relative residual of a solution. Up to roundOff is accepted where steps no longer help.
	exact = 1e-14
)

// fixedPoint solves p = f(p) by a damped Newton method, which needs no contraction. Where f has a
// kink, the Jacobian of the near side may give no descent; the least step then crosses the kink.
func fixedPoint(f func(p []float64) []float64, p []float64) ([]float64, error) {
	residual := func(p []float64) []float64 { return floats.SubTo(make([]float64, len(p)), p, f(p)) }
	size, r := make([]float64, len(p)), residual(p)
	for range maxIterations {
		worst := 0.0
		for i := range p {
			if size[i] = max(size[i], math.Abs(p[i]), math.Abs(r[i])); r[i] != 0 {
				worst = max(worst, math.Abs(r[i])/size[i])
			}
		}
		j := jacobian(residual, p, r, size)
		step, err := j.Solve(matrix.Column(r...))
		if err != nil || slices.ContainsFunc(j.Eigenvalues(), func(v complex128) bool { return cmplx.Abs(v) < minEigenvalue }) {
			return nil, fmt.Errorf("%w: its gain is 1, so p has no single value; check the simulated Δ and plant.Dqp", ErrIllPosed)
		}
		if worst <= exact {
			return p, nil
		}
		for share, before := 1.0, floats.Norm(r, 2); ; share /= 2 {
			trial := floats.AddScaledTo(make([]float64, len(p)), p, -share, step.Data())
			after := residual(trial)
			descends := floats.Norm(after, 2) <= (1-share/4)*before
			if !descends && worst <= roundOff {
				return p, nil
			}
			if descends || share <= minStep {
				p, r = trial, after
				break
			}
		}
	}
	return nil, fmt.Errorf("%w: no p was found that solves it; check the simulated Δ and plant.Dqp", ErrIllPosed)
}

// jacobian differentiates f at p, where it has the given value, with a step for each entry's size.
func jacobian(f func([]float64) []float64, p, value, size []float64) matrix.Dense {
	columns := matrix.Zeros(len(p), len(p))
	for k := range p {
		moved := slices.Clone(p)
		moved[k] += max(difference*cmp.Or(size[k], floats.Max(size), 1), 1e-300)
		floats.SubTo(columns.Row(k), f(moved), value)
		floats.Scale(1/(moved[k]-p[k]), columns.Row(k))
	}
	return columns.T()
}
