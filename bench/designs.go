package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// origin is the keys that give an entry its control problem.
type origin struct {
	Name, Problem, Example string
	Set                    []string
}

func (o origin) load(dir string, overrides ...string) (*spec.Problem, error) {
	overrides = slices.Concat(o.Set, overrides)
	if (o.Problem == "") == (o.Example == "") {
		return nil, errors.New("give either problem, the path of a problem file, or example, one of " +
			strings.Join(examples.Names(), ", "))
	}
	if o.Problem != "" {
		return spec.Load(resolve(dir, o.Problem), overrides...)
	}
	text, err := examples.File(o.Example)
	if err != nil {
		return nil, err
	}
	return spec.Parse(o.Example, text, overrides...)
}

// selection is the keys that choose among a design's programs.
type selection struct {
	Stages patterns
	// Every takes all programs of a stage, and not just its last.
	Every bool
}

type designEntry struct {
	origin
	selection
}

func (e designEntry) sources(dir string) ([]source, error) {
	p, err := e.load(dir)
	if err != nil {
		return nil, err
	}
	s, err := recipe{Problem: p, Programs: &e.selection}.source(cmp.Or(e.Name, p.Name))
	return []source{s}, err
}

type mpcEntry struct {
	origin
	Horizons []int
	Steps    int
}

func (e mpcEntry) sources(dir string) ([]source, error) {
	p, err := e.load(dir)
	if err != nil {
		return nil, err
	}
	if len(e.Horizons) == 0 {
		e.Horizons = []int{p.MPC.Horizon}
	}
	sources := make([]source, len(e.Horizons))
	for k, horizon := range e.Horizons {
		p, err = e.load(dir, fmt.Sprint("mpc.horizon=", horizon))
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("%s-horizon-%d", cmp.Or(e.Name, p.Name), horizon)
		sources[k], err = (recipe{Problem: p, Online: true, Steps: e.Steps}).source(name)
		if err != nil {
			return nil, err
		}
	}
	return sources, nil
}

type chainEntry struct {
	selection
	Name   string
	Masses []int
	Set    []string
	Steps  int
}

func (e chainEntry) sources(string) ([]source, error) {
	if len(e.Masses) == 0 {
		return nil, errors.New("masses is missing; list the lengths of the chains, as in masses = [2, 4]")
	}
	sources := make([]source, len(e.Masses))
	for k, masses := range e.Masses {
		text, err := Chain(masses)
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("%s-%d", cmp.Or(e.Name, "chain"), masses)
		p, err := spec.Parse(name, text, e.Set...)
		if err != nil {
			return nil, err
		}
		sources[k], err = (recipe{p, &e.selection, true, e.Steps}).source(name)
		if err != nil {
			return nil, err
		}
	}
	return sources, nil
}

// recipe says what to take from a problem's design.
type recipe struct {
	Problem *spec.Problem
	// Programs is nil if none of the offline programs is wanted.
	Programs *selection
	// Online asks for the first Steps steps of the scenario; zero stands for defaultSteps.
	Online bool
	Steps  int
}

const defaultSteps, maxSteps = 20, 10000

func (r recipe) source(name string) (source, error) {
	if r.Steps < 0 || r.Steps > maxSteps {
		return source{}, fmt.Errorf("steps is %d, but must be from 1 to %d", r.Steps, maxSteps)
	}
	if r.Programs != nil {
		if err := r.Programs.Stages.check(); err != nil {
			return source{}, err
		}
	}
	// The built-in solver makes the programs, whichever backends are compared on them.
	r.Problem.Solver = backends.Config{}
	text, err := r.Problem.MarshalJSON()
	return source{
		name: name, recipe: fmt.Sprint(string(text), r.Programs, r.Online, r.Steps),
		generate: func(ctx context.Context, emit emitter) error { return r.generate(ctx, name, emit) },
	}, err
}

func (r recipe) generate(ctx context.Context, name string, emit emitter) error {
	picker := picker{selection: r.Programs, prefix: name + "/", emit: emit}
	var o design.Options
	if r.Programs != nil {
		o.Observe = picker.observe
	}
	d, err := design.Run(ctx, r.Problem, o)
	if err == nil {
		err = picker.flush()
	}
	if err != nil || !r.Online {
		return err
	}
	steps, err := onlinePrograms(ctx, d, cmp.Or(r.Steps, defaultSteps))
	if err != nil {
		return err
	}
	return emit(name+"/steps", true, steps...)
}

// picker passes on the selected programs of a design. A design may return to a stage, so unless
// every program is wanted, it holds the latest of each stage back until the end.
type picker struct {
	*selection
	prefix string
	emit   emitter
	held   []heldProgram
}

type heldProgram struct {
	stage, name string
	program     *conic.Problem
}

func (p *picker) observe(name string, program *conic.Problem) error {
	stage := name[:strings.LastIndexByte(name, '-')]
	if !p.Stages.fit(stage) {
		return nil
	}
	p.held = slices.DeleteFunc(p.held, func(h heldProgram) bool { return h.stage == stage })
	p.held = append(p.held, heldProgram{stage, name, program.Clone()})
	if p.Every {
		return p.flush()
	}
	return nil
}

func (p *picker) flush() error {
	held := p.held
	p.held = nil
	for _, h := range held {
		if err := p.emit(p.prefix+h.name, false, h.program); err != nil {
			return err
		}
	}
	return nil
}

// onlinePrograms returns the program of each step of the design's scenario.
func onlinePrograms(ctx context.Context, d *mpc.Design, steps int) ([]*conic.Problem, error) {
	const seed = 1
	scenario, err := sim.Stated(d.Problem(), seed)
	if err != nil {
		return nil, err
	}
	scenario.Steps = steps
	run, err := sim.Run(ctx, d, scenario)
	if err != nil {
		return nil, err
	}
	c, err := mpc.NewController(d)
	if err != nil {
		return nil, err
	}
	var programs []*conic.Problem
	for _, step := range run.Steps {
		_, err = c.Step(step.Y)
		if err != nil || ctx.Err() != nil {
			break
		}
		programs = append(programs, c.Program().Clone())
	}
	return programs, errors.Join(err, ctx.Err(), c.Close())
}
