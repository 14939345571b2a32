package sdpa

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/backends/sdpa/internal/polish"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// lopsided is the value of ½x'Px from which a solve in other units is worth trying. The cone
// that bounds it is best conditioned where that value is near 1.
const lopsided = 10

// refineQuadratic polishes a point in place. If that is not enough, it solves again with the
// objective in the units that the point suggests, and keeps the better result.
func (w *workspace) refineQuadratic(ctx context.Context, checker *conic.Checker, solution *conic.Solution) error {
	p := w.problem
	residual := polish.Improve(ctx, p, solution)
	size := (&conic.Problem{P: p.P}).Objective(solution.X)
	if status, _ := checker.Grade(solution); status == conic.Optimal || !(size > lopsided) {
		return ctx.Err()
	}
	scaled := *p
	scaled.Q, scaled.P.Value = slices.Clone(p.Q), slices.Clone(p.P.Value)
	floats.Scale(1/size, scaled.Q)
	floats.Scale(1/size, scaled.P.Value)
	second, err := w.solve(ctx, &scaled)
	if err != nil || !isPoint(second) {
		return err
	}
	floats.Scale(size, second.Z)
	if polish.Improve(ctx, p, second) < residual {
		*solution = *second
	}
	return ctx.Err()
}
