package sdpa

import (
	"context"
	"maps"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// answerWithRetry is answer, except that if the residual check rejects the result, it solves again with the
// program's remedy and returns the better of the two.
func (w *workspace) answerWithRetry(ctx context.Context) (*conic.Solution, error) {
	first, err := w.answer(ctx)
	if err != nil || w.program.remedy == nil {
		return first, err
	}
	checker := conic.NewChecker(w.problem)
	confirmed, before := confirm(checker, first)
	if confirmed {
		return first, nil
	}
	changes := w.program.remedy(w, first, before)
	if changes == nil {
		return first, nil
	}
	retry := *w
	retry.settings = maps.Clone(w.settings)
	maps.Copy(retry.settings, changes)
	second, err := retry.answer(ctx)
	w.iterations = retry.iterations
	if err != nil {
		// A second run that breaks down takes nothing from the first.
		return first, ctx.Err()
	}
	confirmed, after := confirm(checker, second)
	if confirmed || isPoint(second) && after < before {
		return second, nil
	}
	return first, nil
}

// confirm reports whether the residual check confirms an answer, and returns its worst residual.
func confirm(checker *conic.Checker, solution *conic.Solution) (confirmed bool, residual float64) {
	status, r := checker.Grade(solution)
	return status != conic.Failed && status != conic.Inaccurate, max(r.Primal, r.Dual, r.Gap)
}
