package design

import (
	"context"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Close gives a design of the paper's procedure a new terminal set and first plan.
func Close(ctx context.Context, solver conic.Solver, file *designfile.Design) (*designfile.Design, error) {
	return (&designer{solver: solver}).close(ctx, draft{Design: file})
}

// WithObserver returns the default design with its Kalman filter, whether that pays or not.
func WithObserver(ctx context.Context, solver conic.Solver, p *spec.Problem) (*designfile.Design, error) {
	d := &designer{solver: solver, progress: func(string, float64) {}}
	plain, err := d.tune(ctx, p)
	if err != nil {
		return nil, err
	}
	return d.withObserver(ctx, plain)
}
