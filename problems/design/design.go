// Package design computes a certified tube MPC controller for a problem.
package design

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
	"github.com/iqcmpc/iqcmpc/problems/lti"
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
	d, err := newDesigner(problem, o)
	if err != nil {
		return nil, err
	}
	content, err := d.run(ctx)
	if err != nil {
		return nil, err
	}
	// What is returned is what a file would hold, verified as a file is.
	data, err := content.Encode()
	if err != nil {
		return nil, err
	}
	var paths []string
	for name, options := range problem.Solver.Options {
		if options.Path != "" {
			quoted, _ := json.Marshal(options.Path) // A string always encodes, and the result is TOML too.
			paths = append(paths, fmt.Sprintf("solver.%s.path=%s", name, quoted))
		}
	}
	return mpc.Parse(data, paths...)
}

// designer holds what all stages of a design share.
type designer struct {
	problem *spec.Problem
	// plant is the open loop, with the normalised constraints as z.
	plant    lti.Plant
	solver   conic.Solver
	progress func(stage string, best float64)
	observe  func(name string, p *conic.Problem) error
	// solves counts the observed programs of each stage.
	solves map[string]int
	// silent spares a failure its diagnosis.
	silent bool
}

func newDesigner(problem *spec.Problem, o Options) (*designer, error) {
	problem, err := problem.With()
	if err != nil {
		return nil, err
	}
	if err := scheme.Admit(problem); err != nil {
		return nil, err
	}
	d := &designer{problem: problem, plant: scheme.Constrained(problem), solver: o.Solver, observe: o.Observe, solves: map[string]int{}}
	var lock sync.Mutex
	d.progress = func(stage string, best float64) {
		if o.Progress != nil {
			lock.Lock()
			defer lock.Unlock()
			o.Progress(stage, best)
		}
	}
	if d.solver == nil {
		d.solver, err = backends.New(problem.Solver)
	}
	return d, err
}

func (d *designer) run(ctx context.Context) (*scheme.Design, error) {
	tube := d.firstTube()
	content, err := d.attempt(ctx, tube)
	if _, crowded := errors.AsType[*crowdedError](err); crowded && slices.ContainsFunc(d.problem.Initial.Error, func(e float64) bool { return e > 0 }) {
		// Tubes that make room for a large initial error are wide for good, and the disturbance
		// would get the blame.
		tube.InitialWeight /= 1000
		content, err = d.attempt(ctx, tube)
	}
	if cause, crowded := errors.AsType[*crowdedError](err); crowded && d.problem.Disturbance.Scale == 0 {
		return nil, d.retune(ctx, cause)
	}
	return content, err
}

func (d *designer) attempt(ctx context.Context, tube analysis.Tube) (*scheme.Design, error) {
	feedback, err := d.feedback(ctx, tube)
	if err != nil {
		return nil, err
	}
	// From here on the filters keep the poles that were chosen for them.
	for i, block := range feedback.Problem.Blocks {
		d.problem.Uncertainty[i].Multiplier = block
	}
	if d.problem.Disturbance.Scale > 0 {
		return d.asPublished(ctx, feedback)
	}
	return d.forCost(ctx, feedback)
}

// feedback returns the problem's own controller or a new one, with its gain to all constraints.
func (d *designer) feedback(ctx context.Context, tube analysis.Tube) (*synthesis.Result, error) {
	task := synthesis.Task{
		Goal: scheme.TubeProblem(d.problem, d.plant, tube), Solver: d.stage("controller"), Progress: d.progress,
		Quick: d.problem.Disturbance.Scale == 0,
	}
	if d.problem.Controller == nil {
		return task.Run(ctx)
	}
	d.progress("analysing the controller", 0)
	r, err := task.Certify(ctx, *d.problem.Controller)
	if err != nil {
		return nil, fmt.Errorf("the given controller: %w", err)
	}
	return r, nil
}
