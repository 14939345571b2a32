package program

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Relaxed is the best plan from the initial estimate if tubes may pass their limits at a price,
// and there is no terminal set. It always exists, and so can guide a design that is not yet feasible.
type Relaxed struct {
	Plan *online.Plan
	// Excess is the most by which a tube passes a limit, and Cost includes its price.
	Excess, Cost float64
	// Prices holds the multipliers of the upper and the lower limit, by stage and constraint.
	Prices [][][2]float64
}

// Relax finds that plan. It fails with analysis.ErrNotCertified if the solver does not converge.
func Relax(ctx context.Context, solver conic.Solver, l *online.Loop, excessPrice float64) (*Relaxed, error) {
	r := &Relaxed{Plan: l.NewPlan(), Prices: make([][][2]float64, l.Stages())}
	for k := range r.Prices {
		r.Prices[k] = make([][2]float64, len(l.Bounds))
	}
	l.NewFree().Plan(r.Plan, l.Initial, l.Initial)
	if r.Plan.LimitMargin >= 0 && r.Plan.Settles {
		r.Cost = r.Plan.Cost
		return r, nil
	}
	p, err := New(l, Form{Open: true, excessPrice: excessPrice})
	if err != nil {
		return nil, err
	}
	var solution *conic.Solution
	r.Plan, solution, err = p.First(ctx, solver)
	if err != nil && !errors.Is(err, ErrNoPlan) {
		return nil, err
	}
	result := p.compiled.Result(solution)
	if err != nil || !result.Solved() {
		return nil, fmt.Errorf("%w: the search for a plan ended as %v", analysis.ErrNotCertified, solution.Status)
	}
	r.Excess = max(-r.Plan.LimitMargin, 0)
	r.Cost = r.Plan.Cost + excessPrice*r.Excess
	for k, prices := range r.Prices {
		for i, b := range l.Bounds {
			dual, _ := result.Dual(stageName(k) + "." + tubeName(i) + ".limits")
			rows := dual.Data()
			for side, distance := range distances(b.Limit) {
				if !math.IsInf(distance, 0) {
					prices[i][side], rows = rows[0]*rowFactor(distance)*p.costUnit, rows[1:]
				}
			}
		}
	}
	return r, nil
}

// Binds reports whether any limit holds the plan back.
func (r *Relaxed) Binds() bool {
	return slices.ContainsFunc(slices.Concat(r.Prices...), func(sides [2]float64) bool { return sides != [2]float64{} })
}

// Obstacle returns the last place that holds the plan back about as much as any. Where there is an
// excess, it is by that step at the latest that some limit cannot be kept.
func (r *Relaxed) Obstacle() online.Place {
	var place online.Place
	largest := 0.0
	for k, prices := range r.Prices {
		for i, sides := range prices {
			if price := sides[0] + sides[1]; price > largest/4 {
				largest, place = max(largest, price), online.Place{Stage: k, Constraint: i, Margin: -r.Excess}
			}
		}
	}
	return place
}
