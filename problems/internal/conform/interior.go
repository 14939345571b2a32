package conform

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
)

var errNoInterior = errors.New("no values satisfy the block's constraints with a margin, so no certificate could be " +
	"verified; remove constraints that contradict each other, and where they force a value, such as a zero, " +
	"write that value in place of the variable")

// Interior fails if a block that passed Check has, at every ρ that is tried, no multiplier strictly
// inside its constraints. A solver that gives no answer leaves the block accepted.
func Interior(ctx context.Context, block iqc.Multiplier, solver conic.Solver) error {
	if inLibrary(block) {
		return nil
	}
	refusal := errNoInterior
	for _, rho := range rates(block) {
		m := model.New()
		block.Declare(m.Interior(), rho)
		broken, empty := isEmpty(ctx, m, solver)
		if !empty {
			return nil
		}
		if broken != "" {
			refusal = fmt.Errorf("constraint %q does not hold: %w", broken, errNoInterior)
		}
	}
	return refusal
}

// isEmpty reports whether the solver shows the model to have no interior, and names a constraint
// that fails at its point if it has one.
func isEmpty(ctx context.Context, m *model.Model, solver conic.Solver) (broken string, empty bool) {
	program, err := m.Compile()
	if err != nil {
		return "", false
	}
	result, err := program.Solve(ctx, solver)
	if err != nil || !result.Solved() {
		return "", err == nil && result.Status == conic.Infeasible
	}
	residuals := result.Residuals()
	if i := slices.IndexFunc(residuals, func(r model.Residual) bool { return !r.Holds }); i >= 0 {
		return residuals[i].Name, true
	}
	return "", false
}
