package design

import (
	"context"
	"fmt"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
)

var errNoPlan = fmt.Errorf("%w: no plan from the initial estimate keeps the tubes within the limits", analysis.ErrNotCertified)

// close gives a draft its terminal set and the best plan from the initial estimate. It doubles
// the tail for as long as the terminal set is in that plan's way.
func (d *designer) close(ctx context.Context, content *scheme.Design) error {
	const (
		maxDoublings = 6
		// A plan that ends at least this far inside the terminal set is not held back by it.
		slack = 0.01
	)
	if err := content.SetTerminal(); err != nil {
		return err
	}
	var best *scheme.Plan
	tail := content.Terminal.Tail
	for doubling := 0; ; doubling++ {
		plan, err := d.firstPlan(ctx, content)
		if err := analysis.Fatal(err); err != nil {
			return err
		}
		if err == nil {
			if best != nil && plan.Cost > (1-1e-5)*best.Cost {
				break
			}
			if best, tail = plan, content.Terminal.Tail; plan.TerminalMargin > slack {
				break
			}
		}
		if doubling == maxDoublings || content.Terminal.Tail >= settled(content) {
			break
		}
		content.Terminal.Tail = min(2*content.Terminal.Tail, settled(content))
	}
	if best == nil {
		return errNoPlan
	}
	content.Terminal.Tail, content.FirstPlan = tail, best.Moves
	return nil
}

// settled returns a tail after which the nominal loop and the tubes have long come to rest.
func settled(content *scheme.Design) int {
	slowest := 0.0
	for _, t := range content.Tubes {
		slowest = max(slowest, t.Rho)
	}
	return scheme.DecaySteps(slowest, 1e-4)
}

// firstPlan returns the best plan from the initial estimate, or errNoPlan.
func (d *designer) firstPlan(ctx context.Context, content *scheme.Design) (*scheme.Plan, error) {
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
	solution, err := d.stage("plan").Solve(ctx, program.Problem())
	if err != nil {
		return nil, err
	}
	if program.Read(plan, solution) == nil {
		if l.Evaluate(plan, start, start); plan.Feasible() {
			return plan, nil
		}
	}
	return nil, errNoPlan
}

// trialSteps bounds the steps of a closed loop on trial.
const trialSteps = 40

// undisturbedCost returns the cost of a design with an estimator in closed loop, if the initial
// estimate is right and neither Δ nor a disturbance acts. It follows the loop for some steps,
// and counts the last plan in full.
func (d *designer) undisturbedCost(ctx context.Context, content *scheme.Design) (total float64, err error) {
	l, err := scheme.NewLoop(content)
	if err != nil {
		return 0, err
	}
	planner, err := l.NewPlanner()
	if err != nil {
		return 0, err
	}
	solver, problem := d.stage("trial"), planner.Program.Problem()
	planner.Solve = func(driver.Hint) (*conic.Solution, error) { return solver.Solve(ctx, problem) }
	if chain, ok := solver.(*backends.Chain); ok {
		session, err := chain.Open(problem)
		if err != nil {
			return 0, err
		}
		defer session.Close() //nolint:errcheck // The trial's outcome does not depend on it.
		planner.Solve = func(hint driver.Hint) (*conic.Solution, error) { return session.SolveWith(ctx, hint) }
	}
	if err := planner.Reset(); err != nil {
		return 0, err
	}
	observer, spent := l.NewObserver(), 0.0
	for range min(d.problem.MPC.Horizon, trialSteps) {
		y := make([]float64, l.Plant.Sizes().Y)
		l.Plant.Cy.AddMulVec(y, planner.Predicted.State)
		observer.Measure(y)
		_, _ = planner.Choose(observer.Estimate, time.Time{}) // A fallback counts at its own cost.
		spent, total = spent+planner.Safe.FirstCost, spent+planner.Safe.Cost
		observer.Advance(planner.Safe.Moves.Row(0))
		planner.Advance()
	}
	return total, ctx.Err()
}
