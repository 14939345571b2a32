package design

import (
	"context"
	"fmt"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
)

// firstPlan finds the best plan from the initial estimate. It doubles the design's tail for as
// long as the terminal set is in that plan's way.
func (d *designer) firstPlan(ctx context.Context, solver conic.Solver, content *scheme.Design) error {
	const (
		maxDoublings = 5
		// A plan that ends at least this far inside the terminal set is not held back by it.
		slack = 0.01
	)
	var best *scheme.Plan
	tail := content.Terminal.Tail
	for doubling := 0; ; doubling++ {
		plan, err := bestPlan(ctx, solver, content)
		if err != nil {
			return err
		}
		if plan != nil {
			if best != nil && plan.Cost > (1-1e-5)*best.Cost {
				break
			}
			if best, tail = plan, content.Terminal.Tail; plan.TerminalMargin > slack {
				break
			}
		}
		if doubling == maxDoublings || 2*content.Terminal.Tail > scheme.MaxTail {
			break
		}
		content.Terminal.Tail *= 2
	}
	if best == nil {
		return fmt.Errorf("%w: the initial state is out of reach: no plan of %d moves keeps the tubes within the limits",
			analysis.ErrNotCertified, d.problem.MPC.Horizon)
	}
	content.Terminal.Tail, content.FirstPlan = tail, best.Moves
	return nil
}

// bestPlan returns the best plan from the initial estimate, or nil if none is found that passes the check.
func bestPlan(ctx context.Context, solver conic.Solver, content *scheme.Design) (*scheme.Plan, error) {
	l, err := scheme.NewLoop(content)
	if err != nil {
		return nil, err
	}
	program, err := l.NewProgram(false)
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
	if program.Read(plan, solution) == nil {
		if l.Evaluate(plan, start, start); plan.Feasible() {
			return plan, nil
		}
	}
	return nil, nil
}
