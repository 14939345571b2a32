// Package design computes a certified tube MPC controller for a problem.
//
// A problem leads to a draft, by the default procedure or by the paper's. The draft gets a terminal
// set and a first plan, and is then verified as a file is. A draft that has no plan leads to a diagnosis.
package design

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/sampling"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Options adjust how a design runs. The zero value is ready to use.
type Options struct {
	// Solver replaces the solvers that the problem names. It must be safe for concurrent use.
	Solver conic.Solver
	// Progress hears of each stage, and of its best γ or cost so far, which is zero if there is none.
	// It is not called concurrently.
	Progress func(stage string, best float64)
	// Observe sees each conic program before it is solved, and may end the design with an error.
	// It must clone p to keep it. The name is the stage, a hyphen, and a count from 1 within the
	// stage, as in "tube2-velocity-3"; it is fit for a file name. With Observe set the tubes are
	// solved one by one, so that the order of the calls repeats.
	Observe func(name string, p *conic.Problem) error
}

// Run designs the controller, the estimator, the tubes and the terminal set, and verifies them.
//
// The error is a *spec.Error if the problem cannot have a design, an mpc.ErrNotCertified that says
// why if none was found, and the solver's or the context's own otherwise.
func Run(ctx context.Context, problem *spec.Problem, o Options) (*mpc.Design, error) {
	problem, err := problem.With()
	if err != nil {
		return nil, err
	}
	if err := scheme.Admit(problem); err != nil {
		return nil, err
	}
	d, err := newDesigner(problem.Solver, o)
	if err != nil {
		return nil, err
	}
	file, err := d.design(ctx, problem)
	if unplanned, ok := errors.AsType[*noPlanError](err); ok {
		err = d.diagnose(ctx, problem, unplanned)
	}
	if err != nil {
		return nil, d.withAlternative(ctx, problem, err)
	}
	file.OffsetGain, err = offsetGain(ctx, file)
	if err != nil {
		return nil, err
	}
	d.progress("verifying", 0)
	verified, checks := certified.Verify(file)
	if verified == nil {
		failure := &mpc.VerificationError{}
		for _, c := range checks {
			failure.Checks = append(failure.Checks, mpc.Check(c))
		}
		return nil, failure
	}
	return (*mpc.Design)(verified), ctx.Err()
}

// designer holds the solver and the listeners that all stages of a design share.
type designer struct {
	solver   conic.Solver
	progress func(stage string, best float64)
	observe  func(name string, p *conic.Problem) error
	// solves counts the observed programs of each stage.
	solves map[string]int
}

func newDesigner(config backends.Config, o Options) (d *designer, err error) {
	d = &designer{solver: o.Solver, observe: o.Observe, solves: map[string]int{}}
	var lock sync.Mutex
	d.progress = func(stage string, best float64) {
		if o.Progress != nil {
			lock.Lock()
			defer lock.Unlock()
			o.Progress(stage, best)
		}
	}
	if d.solver == nil {
		d.solver, err = backends.New(config)
	}
	return d, err
}

// isPublished reports whether a problem gives a scale, and asks for nothing that the paper's procedure lacks.
// That takes p and d as held, so it is not for a block that moves within a sample.
func isPublished(p *spec.Problem) bool {
	return p.Disturbance.Scale > 0 && scheme.Regulates(p) && !sampling.Moves(p)
}

// design returns the content of a design file, not yet verified. If only a plan is missing, the error is a
// *noPlanError.
func (d *designer) design(ctx context.Context, p *spec.Problem) (*designfile.Design, error) {
	if isPublished(p) {
		held := *p
		held.Held = p.Continuous
		return d.published(ctx, &held)
	}
	return d.byDefault(ctx, p)
}

// withBlocks returns a copy of p with the same uncertainties, whose filters have their poles.
func withBlocks(p *spec.Problem, blocks []iqc.Multiplier) *spec.Problem {
	fixed := *p
	fixed.Uncertainty = slices.Clone(p.Uncertainty)
	for i, b := range blocks {
		fixed.Uncertainty[i].Multiplier = b
	}
	return &fixed
}
