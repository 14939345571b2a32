package bench

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// sweep returns the largest pole magnitude and H∞ norm of the loop over a grid of the inputs' gains
// that includes all corners. It uses no multiplier and no solver, and ignores g's p and q.
func sweep(ctx context.Context, g lti.Plant, k lti.System) (pole, norm float64, err error) {
	const mostLevels, mostPoints = 9, 100
	inputs, levels := g.Bu.Cols(), mostLevels
	points := func() int { return int(math.Pow(float64(levels), float64(inputs))) }
	for levels > 2 && points() > mostPoints {
		levels--
	}
	gains := make([]float64, inputs)
	for point := range points() {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		for i := range gains {
			gains[i] = 1 - gainSpread + 2*gainSpread*float64(point%levels)/float64(levels-1)
			point /= levels
		}
		bu, dzu := g.Bu.Mul(matrix.Diagonal(gains...)), g.Dzu.Mul(matrix.Diagonal(gains...))
		loop := lti.System{
			A: matrix.VStack(matrix.HStack(g.A.Add(bu.Mul(k.D).Mul(g.Cy)), bu.Mul(k.C)), matrix.HStack(k.B.Mul(g.Cy), k.A)),
			B: matrix.VStack(g.Bd.Add(bu.Mul(k.D).Mul(g.Dyd)), k.B.Mul(g.Dyd)),
			C: matrix.HStack(g.Cz.Add(dzu.Mul(k.D).Mul(g.Cy)), dzu.Mul(k.C)),
			D: g.Dzd.Add(dzu.Mul(k.D).Mul(g.Dyd)),
		}
		if pole = max(pole, loop.A.SpectralRadius()); !(pole < 1) {
			return pole, math.Inf(1), nil
		}
		norm = max(norm, peakGain(loop))
	}
	return pole, norm, nil
}

// peakGain returns the H∞ norm of a stable system, from below. It tries logarithmically spaced
// frequencies and those of the poles, and then closes in on the best.
func peakGain(s lti.System) float64 {
	const decades, perDecade = 7, 20
	best, largest := 0.0, gainAt(s, 0)
	try := func(omega float64) {
		if gain := gainAt(s, omega); !(gain <= largest) {
			best, largest = omega, gain
		}
	}
	for k := range decades * perDecade {
		try(math.Pi * math.Pow(10, -float64(k)/perDecade))
	}
	for _, pole := range s.A.Eigenvalues() {
		if imag(pole) > 0 {
			try(cmplx.Phase(pole))
		}
	}
	for step := 0.1; step > 1e-5; step /= 2 {
		center := best
		try(center * (1 - step))
		try(center * (1 + step))
	}
	return largest
}

// gainAt returns the largest singular value of the response at a frequency, by writing each complex
// matrix as the real [Re −Im; Im Re].
func gainAt(s lti.System, omega float64) float64 {
	sin, cos := math.Sincos(omega)
	twice := func(m matrix.Dense) matrix.Dense { return matrix.BlockDiag(m, m) }
	z := matrix.Kron(matrix.New(2, 2, []float64{cos, -sin, sin, cos}), matrix.Identity(s.Order()))
	state, err := z.Sub(twice(s.A)).Solve(twice(s.B))
	if err != nil {
		return math.Inf(1)
	}
	return twice(s.C).Mul(state).Add(twice(s.D)).Norm()
}
