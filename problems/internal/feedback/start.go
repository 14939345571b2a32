package feedback

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// The variants of LQG that a tuning starts from. The first of each is the user's own.
var (
	controls = []lqg.Control{
		{States: lqg.Least, Inputs: lqg.Least, InputFactor: 1},
		{Limits: 1, States: 1e-4, Inputs: 1e-4, InputFactor: 1},
		{States: 1e-4, Inputs: 1e-2, InputFactor: 30},
		{Limits: 100, Q: 10, States: 1e-2, Inputs: 1e-2, InputFactor: 1},
		{Q: 10, States: 1e-2, Inputs: 1, InputFactor: 1000},
		{States: 1e-2, Inputs: 1e-5, InputFactor: 0.03},
	}
	noises = []lqg.Noise{
		{P: 1, Inputs: 1e-6, States: lqg.Least, Sensors: lqg.Least},
		{P: 0.1, Inputs: 1e-3, States: 1e-5, Sensors: 1e-4},
		{P: 3, Inputs: 3, States: 1e-2, Sensors: 1e-3},
		{P: 1, Inputs: 1e-2, States: 1e-3, Sensors: 30},
	}
)

// ErrNoCandidate means that no controller which was tried is certified to tolerate Δ.
var ErrNoCandidate = errors.New("no candidate tolerates the uncertainty")

// none returns the controller that does nothing.
func (t *tuner) none() *lti.System {
	k := lti.Static(matrix.Zeros(t.G.Sizes().U, t.G.Sizes().Y))
	return &k
}

// start returns the given controller rated, or without one the best variant of LQG.
func (t *tuner) start(ctx context.Context, given *lti.System, p *prices) (*candidate, error) {
	var best *candidate
	var unproven []*candidate
	var failure error
	// try reports whether a controller takes the lead.
	try := func(k lti.System, err error) bool {
		if err != nil || failure != nil {
			return false
		}
		c := t.withController(candidate{}, k)
		if c == nil {
			return false
		}
		t.calibrate(c, p)
		var rated *candidate
		rated, failure = t.withNeutralShapes(ctx, *c, p)
		if rated == nil {
			unproven = append(unproven, c)
			return false
		}
		best = better(best, rated)
		return best == rated
	}
	if given != nil {
		try(t.InUnits(*given), nil)
	} else {
		t.tryLQG(try, func() bool { return best != nil })
	}
	// A multiplier that is shaped for the loop may succeed where the neutral one does not.
	for i := 0; i < min(len(unproven), 4) && best == nil && failure == nil; i++ {
		c := *unproven[i]
		c.Rho, c.Weights = 0, slices.Repeat([]float64{1}, len(t.Q))
		c.pole = t.pole
		best, failure = t.reshaped(ctx, c, p, true)
	}
	if failure == nil && best == nil {
		failure = ErrNoCandidate
	}
	return best, failure
}

// tryLQG varies the control and then the noise, or both together if that finds nothing.
func (t *tuner) tryLQG(try func(lti.System, error) bool, found func() bool) {
	leader := controls[0]
	for _, c := range controls {
		if try(t.Controller(c, noises[0], t.p)) {
			leader = c
		}
	}
	for _, change := range noises[1:] {
		if found() {
			try(t.Controller(leader, change, t.p))
			continue
		}
		for _, c := range controls {
			if try(t.Controller(c, change, t.p)) {
				leader = c
			}
		}
	}
}

// calibrate fixes, by the first stable loop, the numbers that all later ratings share.
func (t *tuner) calibrate(c *candidate, p *prices) {
	if t.roomPrice > 0 {
		return
	}
	// The less the initial estimate costs, the less its plan says about the room that tubes may take.
	t.expected = c.response.expected
	share := (t.expected + costFloor) / (t.expected + costFloor + p.Cost/t.CostUnit)
	t.roomPrice = 0.01 + 2*share*share
	pushed := t.G.Bp.Mul(matrix.Diagonal(t.SizesOfP(slices.Repeat([]float64{1}, len(t.Q)))...))
	t.noise = 1e-6 * max(statespace.Squares(pushed), 1e-12)
	if t.pole == 0 {
		t.pole = analysis.GuessPole(min(slowestPole(c), 0.999))
	}
}

func slowestPole(c *candidate) float64 {
	n := c.response.f.n.X
	return c.response.loop.Slice(0, n, 0, n).SpectralRadius()
}

// withNeutralShapes rates a controller at the best of a few settings, or returns nil if none proves anything.
func (t *tuner) withNeutralShapes(ctx context.Context, c candidate, p *prices) (*candidate, error) {
	if len(t.Model.Blocks) == 0 {
		return t.rated(c, p), ctx.Err()
	}
	c.pole, c.Weights = t.pole, slices.Repeat([]float64{1}, len(t.Q))
	slowest, leastRate := slowestPole(&c), analysis.MinRate(t.Model.Blocks)
	if leastRate >= 1 {
		return nil, nil
	}
	for _, gap := range []float64{0.5, 0.1, 0.01} {
		c.Rho = max(1-gap*(1-slowest), 1-1.9*gap*(1-leastRate), 0.3)
		if t.neutral == nil {
			shapes, err := t.neutralShapes(ctx, c.pole, c.Rho)
			if err != nil {
				return nil, analysis.IgnoreNotCertified(err)
			}
			t.neutral = shapes
		}
		// A smaller multiplier tolerates more gain around the loop.
		for _, size := range []float64{0.6, 0.15, 0.01} {
			c.Shapes = scaled(t.neutral, size)
			if rated := t.rated(c, p); rated != nil {
				return (&descent{tuner: t, prices: p, center: rated, unit: 1}).run(ctx,
					t.affordable(rated, 0.002, 8), 1e-3)
			}
		}
	}
	return nil, ctx.Err()
}

func (t *tuner) neutralShapes(ctx context.Context, pole, rho float64) ([]analysis.Shape, error) {
	var shapes []analysis.Shape
	for _, b := range t.blocks(pole) {
		shape, err := analysis.NeutralShape(ctx, t.Stage("multiplier"), b, rho)
		if err != nil {
			return nil, err
		}
		shapes = append(shapes, shape)
	}
	return shapes, nil
}

func scaled(shapes []analysis.Shape, factor float64) []analysis.Shape {
	multiples := make([]analysis.Shape, len(shapes))
	for i, s := range shapes {
		multiples[i] = s.Scale(factor)
	}
	return multiples
}

// reshaped returns c rated with multipliers from a semidefinite program on a reduced loop, or nil.
// If c has no rate, it finds one. With poles set, it also searches for the filters' pole.
func (t *tuner) reshaped(ctx context.Context, c candidate, p *prices, poles bool) (*candidate, error) {
	g := scheme.WithoutDisturbance(t.G.Close(c.k))
	// Each constraint counts as it does in the merit, and q keeps the loop's own gain in view.
	weights := slices.Repeat([]float64{1}, g.Cz.Rows())
	size := 1.0
	if c.merit != nil && len(weights) > 0 {
		size = 1e-12
		for i, gamma := range c.gain.gammas {
			weights[i] = math.Sqrt(c.merit.gammas[i] / (gamma + 1e-300))
			size += c.merit.gammas[i] * gamma
		}
		size = 0.01 * math.Sqrt(size)
	}
	outputs := matrix.BlockDiag(matrix.Diagonal(weights...), matrix.Identity(len(t.Q)).Scale(size))
	g.Cz, g.Dzp = outputs.Mul(matrix.VStack(g.Cz, g.Cq)), outputs.Mul(matrix.VStack(g.Dzp, g.Dqp))
	g.Dzd, g.Dzu = matrix.Zeros(g.Cz.Rows(), 0), matrix.Zeros(g.Cz.Rows(), g.Bu.Cols())
	slowest := slowestPole(&c)
	g = reduced(g, max(c.Rho, (1+slowest)/2*min(1, 1+c.Rho)))

	var best *candidate
	solve := func(pole float64) (float64, error) {
		problem := analysis.Problem{
			Gain: analysis.PeakToPeak, Plant: g, Blocks: t.blocks(pole),
			Tube: &analysis.Tube{Scale: 1, Weights: c.Weights},
		}
		trial := c
		if c.Rho == 0 {
			const solvesForRate = 8
			*t.startEffort += solvesForRate * problem.Effort()
			if *t.startEffort > mostStartEffort {
				return 0, analysis.ErrNotCertified
			}
			s, err := problem.Best(ctx, t.Stage("multiplier"), 0)
			if err != nil {
				return 0, err
			}
			trial.Rho = max(s.Rho, 1-0.8*(1-slowest))
		}
		s, err := problem.Solve(ctx, t.Stage("multiplier"), trial.Rho)
		if err != nil {
			return 0, err
		}
		for _, size := range []float64{0.99, 0.7} {
			trial.pole, trial.Shapes = pole, scaled(s.Shapes(), size)
			if rated := t.rated(trial, p); rated != nil {
				best = better(best, rated)
				break
			}
		}
		return s.Gamma, nil
	}
	var err error
	if _, open := analysis.WithPole(t.Model.Blocks, 0); open && poles {
		err = analysis.SearchPole(c.pole, solve)
	} else {
		_, err = solve(c.pole)
	}
	return best, analysis.IgnoreNotCertified(err)
}

// mostStartEffort bounds the semidefinite programs that only look for a start. Growing Δ needs none.
const mostStartEffort = 4000

// reducedOrder is the most states that a loop keeps when it only has to shape a multiplier.
const reducedOrder = 8

// reduced returns the balanced truncation at the rate ρ of a loop without d, or else the loop.
func reduced(g lti.Plant, rho float64) lti.Plant {
	if g.A.Rows() <= reducedOrder {
		return g
	}
	basis, err := statespace.Balance(lti.System{
		A: g.A.Scale(1 / rho), B: g.Bp, C: matrix.VStack(g.Cq, g.Cz.Scale(1/g.Cz.Norm())),
	}, 1e-8)
	if err != nil {
		return g
	}
	return statespace.Basis{
		T: basis.T.SliceCols(0, reducedOrder), Inverse: basis.Inverse.SliceRows(0, reducedOrder),
	}.Plant(g)
}
