package design

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/sampling"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// offsetGain returns the gain of the filter that removes the offset: on the time scale of the outputs'
// response, and slow enough that twice that gain still settles with extreme samples of Δ.
// No limit depends on it.
func offsetGain(ctx context.Context, file *designfile.Design) (float64, error) {
	const halvings = 6
	if !scheme.RemovesOffset(file.Problem) || file.Problem.MPC.OffsetTime > 0 {
		return 0, nil
	}
	l, err := certified.Assemble(file)
	if err != nil {
		return 0, err
	}
	gain := -math.Expm1(-1 / (2 * scheme.ResponseSteps(l)))
	for range halvings {
		if ctx.Err() != nil || settles(file.Problem, l, 2*gain) {
			break
		}
		gain /= 2
	}
	return gain, ctx.Err()
}

// settles reports whether a wrong estimate of the offset dies out where no limit binds, for some extreme Δ's.
func settles(p *spec.Problem, l *online.Loop, gain float64) bool {
	const samples, timeConstants, mostSteps = 8, 20, 20_000
	g, outputs := offsetLoop(p, l, gain), len(p.Outputs)
	steps, rng := int(min(timeConstants/gain, mostSteps)), rand.New(rand.NewPCG(1, 2))
	for sample := 0; sample < samples && len(p.Uncertainty) > 0; sample++ {
		var deltas []iqc.Operator
		for _, b := range p.Multipliers() {
			sampler, ok := b.(iqc.Sampler)
			if !ok {
				return gain < 0.25/scheme.ResponseSteps(l)
			}
			deltas = append(deltas, sampler.Sample(rng, true))
		}
		start := make([]float64, g.A.Rows())
		for j, weight := range l.Tracking.Weights {
			start[j] = math.Copysign(1/weight, rng.NormFloat64())
		}
		plant, late := truth.NewPlant(g, p.Multipliers(), deltas, start), 0.0
		for step := range steps {
			if _, err := plant.Advance(nil, nil); err != nil {
				return false
			}
			if 4*step >= 3*steps {
				late = max(late,
					floats.Norm(floats.MulTo(start[:outputs], plant.X[:outputs], l.Tracking.Weights), math.Inf(1)))
			}
		}
		if late > math.Exp(-0.2*gain*float64(steps)) {
			return false
		}
	}
	return true
}

// offsetLoop returns the loop around Δ of the offset's estimate, the nominal state and the error, in that order.
func offsetLoop(p *spec.Problem, l *online.Loop, gain float64) lti.Plant {
	open, k := sampling.Approximate(p), l.Feedback
	closed, n := open.Close(k), open.Sizes()
	pick := matrix.Selectors(len(p.Outputs), l.Nominal.A.Rows(), closed.A.Rows(), n.P)
	move := l.Tracking.ForSetpoint.Mul(pick[0]).Scale(-1)
	sensed := closed.Cy.Mul(pick[2]).Add(closed.Dyp.Mul(pick[3]))
	answer := k.C.Mul(pick[2].SliceRows(n.X, closed.A.Rows())).Add(k.D.Mul(sensed))
	measured, _ := scheme.Measured(p)
	next := matrix.VStack(
		pick[0].Scale(1-gain).Add(measured.Mul(matrix.VStack(sensed, answer)).Scale(gain)),
		l.Nominal.A.Mul(pick[1]).Add(l.Nominal.Bu.Mul(move)),
		closed.A.Mul(pick[2]).Add(closed.Bp.Mul(pick[3])))
	q := open.Cq.Mul(pick[1].SliceRows(0, n.X)).Add(open.Dqu.Mul(l.Applied.Mul(pick[1]).Add(move))).
		Add(closed.Cq.Mul(pick[2])).Add(closed.Dqp.Mul(pick[3]))
	return scheme.ErrorPlant(lti.Sizes{P: n.P}, next, q, next.SliceRows(0, 0))
}
