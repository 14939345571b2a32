package truth

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Probe is a plant with one sampled Δ, which it can replay from rest any number of times. Each of
// its measurements is what that Δ really did to some input, and so a lower bound on the worst case.
type Probe struct {
	plant  lti.Plant
	blocks []iqc.Multiplier
	seed   [2]uint64
	// extreme says whether Δ lies on its set's boundary, and amplitude how hard it is driven.
	extreme   bool
	amplitude float64
}

// Worst returns the largest measurement over the given number of sampled Δ's, or +Inf if the loop
// diverges with one. It is NaN if a block cannot be sampled, or no sample gives a well-posed loop.
func Worst(
	ctx context.Context, g lti.Plant, blocks []iqc.Multiplier, samples int, seed uint64,
	measure func(Probe) (float64, error),
) (float64, error) {
	worst := math.NaN()
	if slices.ContainsFunc(blocks, func(b iqc.Multiplier) bool { _, ok := b.(iqc.Sampler); return !ok }) {
		return worst, nil
	}
	if len(blocks) == 0 {
		samples = 1
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	for k := range samples {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		value, err := measure(Probe{
			g, blocks, [2]uint64{rng.Uint64(), rng.Uint64()}, k%8 != 7, math.Pow(10, 6*rng.Float64()-3),
		})
		if errors.Is(err, ErrDiverged) {
			return math.Inf(1), nil
		}
		if err == nil && !(value <= worst) && !math.IsNaN(value) {
			worst = value
		}
	}
	return worst, nil
}

// start returns the plant at the state x, with the probe's Δ at rest.
func (p Probe) start(x []float64) *Plant {
	rng := rand.New(rand.NewPCG(p.seed[0], p.seed[1]))
	operators := make([]iqc.Operator, len(p.blocks))
	for i, b := range p.blocks {
		operators[i] = b.(iqc.Sampler).Sample(rand.New(rand.NewPCG(rng.Uint64(), rng.Uint64())), p.extreme)
	}
	return NewPlant(p.plant, p.blocks, operators, x)
}

// respond returns z, a row per step, for a disturbance that is zero after its last row.
// It goes on until z has died out. Both signals are in units of the probe's amplitude.
func (p Probe) respond(d matrix.Dense) (matrix.Dense, error) {
	const (
		maxSettling = 4000
		// Δ may hold a signal back for this many steps.
		quietSteps = 64
	)
	n := p.plant.Sizes()
	g, u, rest := p.start(make([]float64, n.X)), make([]float64, n.U), make([]float64, n.D)
	d = d.Scale(p.amplitude)
	var z []float64
	steps, lastLoud, peak := 0, d.Rows(), 0.0
	for ; steps < min(lastLoud+quietSteps, d.Rows()+maxSettling); steps++ {
		x, now := g.X, rest
		if steps < d.Rows() {
			now = d.Row(steps)
		}
		uncertain, err := g.Advance(now, u)
		if err != nil {
			return matrix.Dense{}, err
		}
		out := g.Output(x, uncertain, now, u)
		if err := bounded(x, out); err != nil {
			return matrix.Dense{}, err
		}
		size := floats.Norm(out, 2)
		peak = max(peak, size)
		if size > 1e-7*peak {
			lastLoud = max(lastLoud, steps)
		}
		z = append(z, out...)
	}
	return matrix.New(steps, n.Z, z).SliceRows(0, min(steps, lastLoud+1)).Scale(1 / p.amplitude), nil
}

// impulses returns the response to a pulse in each disturbance, as a matrix for each step.
// It describes the loop if Δ is linear and constant, and is a guide to bad inputs otherwise.
func (p Probe) impulses() ([]matrix.Dense, error) {
	n := p.plant.Sizes()
	var h []matrix.Dense
	for j := range n.D {
		z, err := p.respond(matrix.Identity(n.D).SliceRows(j, j+1))
		if err != nil {
			return nil, err
		}
		for t := range z.Rows() {
			if t == len(h) {
				h = append(h, matrix.Zeros(n.Z, n.D))
			}
			h[t].SetBlock(0, j, matrix.Column(z.Row(t)...))
		}
	}
	return h, nil
}

// Rate returns the factor per step by which the state shrinks from a random start, over as long a
// stretch as floating point allows. To stay below the true rate, it discounts a swing of 100.
func (p Probe) Rate() (float64, error) {
	const (
		maxSteps = 20000
		swing    = 100
	)
	n, rng := p.plant.Sizes(), rand.New(rand.NewPCG(p.seed[1], p.seed[0]))
	x := make([]float64, n.X)
	for i := range x {
		x[i] = p.amplitude * rng.NormFloat64()
	}
	g, d, u := p.start(x), make([]float64, n.D), make([]float64, n.U)
	var sizes []float64
	for size := floats.Norm(x, 2); len(sizes) < maxSteps && size > 1e-250 && size < 1e50; size = floats.Norm(g.X, 2) {
		sizes = append(sizes, size)
		if _, err := g.Advance(d, u); err != nil {
			return 0, err
		}
	}
	window := len(sizes) / 5
	if window < 4 {
		return 0, nil
	}
	early, late := floats.Max(sizes[window:2*window]), floats.Max(sizes[4*window:5*window])
	return math.Pow(late/early/swing, 1/float64(3*window)), nil
}
