package synthesis

import (
	"context"

	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
)

// reduce returns the balanced controller of least order whose analysis shows that it raises
// the objective by at most the given share.
func (t Task) reduce(ctx context.Context, r *Result, share float64) (*Result, error) {
	k, err := tuning.Balance(r.Controller, r.Solution)
	if err != nil {
		return r, nil //nolint:nilerr // A controller that cannot be balanced stays as it is.
	}
	for order := range k.Order() + 1 {
		reduced, err := t.analyseAt(ctx, tuning.Truncate(k, order), r.rates())
		if err == nil && reduced.within(share, r) {
			return reduced, nil
		}
		if err := fatal(err); err != nil {
			return nil, err
		}
	}
	return r, nil
}
