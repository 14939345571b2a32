package scheme

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
)

// Relaxed is the best plan from the initial estimate if tubes may pass their limits at a price,
// and there is no terminal set. It always exists, and so can guide a design that is not yet feasible.
type Relaxed struct {
	// Excess is the most by which a tube passes a limit, and Cost includes its price.
	Excess, Cost float64

	moves matrix.Dense
	// prices holds the multipliers of the upper and the lower limit, by stage and constraint.
	prices [][][2]float64
}

// Relax finds that plan. It fails with analysis.ErrNotCertified if the solver does not converge.
func (l *Loop) Relax(ctx context.Context, solver conic.Solver, excessPrice float64) (*Relaxed, error) {
	program, err := l.compile(form{excessPrice: excessPrice})
	if err != nil {
		return nil, err
	}
	start, plan := l.NewStart(), l.NewPlan()
	if err := program.Set(start, start); err != nil {
		return nil, err
	}
	solution, err := solver.Solve(ctx, program.Problem())
	if err != nil {
		return nil, err
	}
	result := program.compiled.Result(solution)
	if !result.Solved() || program.Read(plan, solution) != nil {
		return nil, fmt.Errorf("%w: the search for a plan ended as %v", analysis.ErrNotCertified, solution.Status)
	}
	r := &Relaxed{Excess: result.Number(program.excess), Cost: result.Objective() * program.costUnit, moves: plan.Moves}
	for k := range l.Stages() {
		prices := make([][2]float64, len(l.Bounds))
		for i, b := range l.Bounds {
			dual, _ := result.Dual(stageName(k) + "." + tubeName(i) + ".limits")
			if sides := dual.Scale(program.costUnit).Data(); math.IsInf(b.High, 0) {
				copy(prices[i][1:], sides)
			} else {
				copy(prices[i][:], sides)
			}
		}
		r.prices = append(r.prices, prices)
	}
	return r, nil
}

// Predict returns, to first order, the cost in a nearby loop with the same horizon and tail:
// the Lagrangian of the same moves there.
func (r *Relaxed) Predict(nearby *Loop) float64 {
	plan, start, pull := nearby.NewPlan(), nearby.NewStart(), 0.0
	plan.Moves = r.moves
	plan.watch = func(stage int) {
		for i, b := range nearby.Bounds {
			for side, room := range [2]float64{b.High - plan.z[i], plan.z[i] - b.Low} {
				if !math.IsInf(room, 0) {
					pull += r.prices[stage][i][side] * (room - plan.halves[i])
				}
			}
		}
	}
	nearby.Evaluate(plan, start, start)
	return plan.Cost - pull
}

// Binding lists the constraints that hold the plan back noticeably, the one that does so most first.
func (r *Relaxed) Binding() []int {
	totals := make([]float64, len(r.prices[0]))
	for _, prices := range r.prices {
		for i, sides := range prices {
			totals[i] += sides[0] + sides[1]
		}
	}
	var binding []int
	for i, total := range totals {
		if total > 1e-3*r.Cost {
			binding = append(binding, i)
		}
	}
	slices.SortStableFunc(binding, func(a, b int) int { return cmp.Compare(totals[b], totals[a]) })
	return binding
}

// Obstacle returns the last place that holds the plan back about as much as any. Where there is an
// excess, it is by that step at the latest that some limit cannot be kept.
func (r *Relaxed) Obstacle() Place {
	var place Place
	largest := 0.0
	for k, prices := range r.prices {
		for i, sides := range prices {
			if price := sides[0] + sides[1]; price > largest/4 {
				largest, place = max(largest, price), Place{k, i, -r.Excess}
			}
		}
	}
	return place
}
