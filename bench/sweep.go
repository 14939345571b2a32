package bench

import (
	"context"
	"math"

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
			A: matrix.VStack(matrix.HStack(g.A.Add(bu.Mul(k.D).Mul(g.Cy)), bu.Mul(k.C)),
				matrix.HStack(k.B.Mul(g.Cy), k.A)),
			B: matrix.VStack(g.Bd.Add(bu.Mul(k.D).Mul(g.Dyd)), k.B.Mul(g.Dyd)),
			C: matrix.HStack(g.Cz.Add(dzu.Mul(k.D).Mul(g.Cy)), dzu.Mul(k.C)),
			D: g.Dzd.Add(dzu.Mul(k.D).Mul(g.Dyd)),
		}
		pole = max(pole, loop.A.SpectralRadius())
		if !(pole < 1) {
			return pole, math.Inf(1), nil
		}
		norm = max(norm, loop.PeakGain(1))
	}
	return pole, norm, nil
}
