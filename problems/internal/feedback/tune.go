// Package feedback chooses the linear parts of a default design: the controller K that acts on the
// error, each tube's setting, and the observer.
//
// It only proposes. Nothing that it returns counts until its certificates have been verified.
package feedback

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Task is the search for K and the tubes' settings.
type Task struct {
	// Loop is the nominal loop without tubes, and Plan its relaxed plan at the price ExcessPrice.
	Loop        *online.Loop
	Plan        *program.Relaxed
	ExcessPrice float64
	// Start, if set, takes the place of LQG. With Fixed, it stays as it is.
	Start *lti.System
	Fixed bool
	// Pole, unless it is zero, is the first guess for the filters' pole.
	Pole float64
	// Stage returns the solver for a stage of the given name.
	Stage func(name string) conic.Solver
	// Progress hears of the cost of each better plan, which is zero while no plan keeps the limits.
	Progress func(cost float64)
}

// Result is a tuned controller, in the user's units.
type Result struct {
	Controller lti.System
	// Pole is for the filters whose pole the user has left open.
	Pole float64
	// Settings has an entry for each constraint, or one if there is none. Without Δ it is empty.
	Settings []Setting
	// Plan is the relaxed plan with the tuned tubes, under the task's StateFeedback.
	Plan          *program.Relaxed
	StateFeedback matrix.Dense

	tuner  *tuner
	prices *prices
}

type tuner struct {
	*lqg.Plant
	Task
	nominal *online.Loop
	stages  int
	rests   []restPoint
	// p holds the typical sizes of p.
	p []float64
	// expected is the expected cost of the error in the first loop, and roomPrice the merit that
	// tubes would lose by taking all their room.
	expected, roomPrice float64
	// spreadPrice keeps the loop robust where no limit asks for that.
	spreadPrice float64
	noise, pole float64
	neutral     []analysis.Shape
	// startEffort is what the search for a start has spent. A tuner's copies share it.
	startEffort *float64
}

// Tune returns the best controller that it finds. It fails with ErrNoCandidate if it has no start.
func Tune(ctx context.Context, p *lqg.Plant, task Task) (*Result, error) {
	t, prices := newTuner(p, task)
	best, prices, err := t.best(ctx, prices)
	if err != nil {
		return nil, err
	}
	r := &Result{Controller: p.ForUser(best.k), Pole: best.pole, Plan: prices.Relaxed, tuner: t, prices: prices}
	r.StateFeedback = task.Loop.Applied
	if task.Fixed {
		r.Controller = *task.Start
	}
	for i := 0; i < max(len(p.Model.Limits), 1) && best.gain != nil; i++ {
		own, err := t.ownSetting(ctx, best, *prices, i)
		if err != nil {
			return nil, err
		}
		r.Settings = append(r.Settings, t.settingForUser(own))
	}
	return r, nil
}

// best improves the task's controller, or else LQG. A descent from no feedback has no states to work
// with, so that start is tuned only where it is better than the result.
func (t *tuner) best(ctx context.Context, nominal *prices) (best *candidate, p *prices, err error) {
	best, err = t.start(ctx, t.Start, nominal)
	if err == nil {
		best, p, err = t.improve(ctx, best, nominal)
	}
	if t.Start != nil || err != nil && !errors.Is(err, ErrNoCandidate) {
		return best, p, err
	}
	p = cmp.Or(p, nominal)
	other, failure := t.start(ctx, t.none(), p)
	if best == nil && errors.Is(failure, ErrNoCandidate) && len(t.Model.Blocks) > 0 {
		other, failure = t.grow(ctx, p)
		err = failure
	}
	if errors.Is(failure, ErrNoCandidate) || failure == nil && better(best, other) == best {
		return best, p, err
	}
	if failure != nil {
		return nil, nil, failure
	}
	other, own, err := t.improve(ctx, other, p)
	if err != nil || better(best, other) == best {
		return best, p, err
	}
	return other, own, nil
}

// newTuner returns a tuner, and the prices of the plan without tubes.
func newTuner(p *lqg.Plant, task Task) (*tuner, *prices) {
	t := &tuner{
		Plant: p, Task: task, nominal: task.Loop, stages: task.Loop.Stages(), pole: task.Pole, spreadPrice: 0.003,
		startEffort: new(0.0),
	}
	prices := t.pricesOf(task.Plan)
	// A plan without tubes leaves no room for any, though it would make some at little cost.
	prices.stiffness /= 100
	t.rests = t.restPoints(prices)
	t.p = p.SizesOfP(t.rests[typicalRest].q)
	return t, prices
}

func (t *tuner) pricesOf(plan *program.Relaxed) *prices {
	p := &prices{Relaxed: plan, q: plan.Plan.Q.Clone(), stiffness: 4 / float64(t.Loop.Horizon), only: -1}
	for k, v := range p.q.Data() {
		p.q.Data()[k] = math.Abs(v) / t.Q[k%len(t.Q)]
	}
	return p
}

// replan returns c rated by its own plan, and that plan's prices.
func (t *tuner) replan(ctx context.Context, c *candidate) (*candidate, *prices, error) {
	plan, err := program.Relax(ctx, t.Stage("tuning-plan"), t.loopWith(c.response, c.gain), t.ExcessPrice)
	if err != nil {
		return nil, nil, err
	}
	p, rated := t.pricesOf(plan), *c
	rated.merit = t.rate(p, c.response, c.gain)
	return &rated, p, nil
}

// improve takes turns to descend under a plan's prices, and to plan again. It returns the best
// candidate that it has planned for.
func (t *tuner) improve(ctx context.Context, first *candidate, nominal *prices) (*candidate, *prices, error) {
	const (
		rounds     = 4
		worthwhile = 5e-4
	)
	best, p, err := t.replan(ctx, first)
	if err != nil {
		return first, nominal, analysis.IgnoreNotCertified(err)
	}
	for round := 0; round < rounds || p.Excess > 0 && round < 3*rounds; round++ {
		t.report(p)
		next, err := t.descended(ctx, best, p, round == 0, round < 2)
		if err != nil {
			return nil, nil, err
		}
		if next == best {
			break
		}
		promised := best.merit.value - next.merit.value
		next, own, err := t.replan(ctx, next)
		if analysis.IgnoreNotCertified(err) != nil {
			return nil, nil, err
		}
		if err != nil || next.merit.value > best.merit.value+worthwhile/10 {
			// The prices did not hold that far.
			stiffer, again := *p, *best
			stiffer.stiffness *= 10
			again.merit = t.rate(&stiffer, best.response, best.gain)
			best, p = &again, &stiffer
		} else {
			own.stiffness = p.stiffness
			next.merit = t.rate(own, next.response, next.gain)
			best, p = next, own
		}
		if promised < worthwhile {
			break
		}
	}
	t.report(p)
	// The controller keeps its states until the end, since a descent may yet find a use for them.
	return t.shortest(best, p, 2e-5), p, nil
}

func (t *tuner) report(p *prices) {
	if p.Excess > 0 {
		t.Progress(0)
	} else {
		t.Progress(p.Cost)
	}
}

// descended reshapes the multipliers, with poles set also at other filter poles, and descends.
// The first time, it cuts a large controller's order before that.
func (t *tuner) descended(ctx context.Context, c *candidate, p *prices, first, poles bool) (*candidate, error) {
	// The search's memory grows with the square of the controller's entries.
	const smallOrder, mostEntries = 6, 1200
	if c.gain != nil && !analysis.Rigid(c.Shapes) {
		reshaped, err := t.reshaped(ctx, *c, p, poles)
		if err != nil {
			return nil, err
		}
		c = better(c, reshaped)
	}
	if first && c.k.Order() > smallOrder {
		c = t.shortest(c, p, 1e-3)
	}
	d := &descent{tuner: t, prices: p, center: c, unit: 1}
	if !t.Fixed && len(tuning.Join(c.k).Data()) <= mostEntries {
		if s, err := t.sensitivity(c.k); err == nil {
			if chart, err := s.Chart(c.k); err == nil {
				d.chart = chart
			}
		}
	}
	return d.run(ctx, t.affordable(c, 0.1, 50), 1e-4)
}

// affordable returns the number of evaluations, up to most, that take about the given share of a
// fixed amount of work. Counting work and not time lets results repeat.
func (t *tuner) affordable(c *candidate, share float64, most int) int {
	const work = 4e10
	n := float64(c.response.f.n.X + analysis.Filter(t.blocks(c.pole), 1).Order())
	each := 300*n*n*n + 6*float64(len(c.response.states.Data()))*float64(c.response.loop.Rows())
	return int(min(max(share*work/each, float64(most)/4), float64(most)))
}

// shortest returns the truncation of least order that costs at most the given merit for each state that it saves.
func (t *tuner) shortest(c *candidate, p *prices, tolerance float64) *candidate {
	if t.Fixed || c.k.Order() == 0 {
		return c
	}
	k, err := t.balanced(c.k)
	for order := 0; err == nil && order < k.Order(); order += 1 + order/4 {
		cut := t.withController(*c, tuning.Truncate(k, order))
		if cut != nil {
			cut = t.rated(*cut, p)
		}
		if cut != nil && cut.merit.value <= c.merit.value+tolerance*min(float64(k.Order()-order), 5) {
			return cut
		}
	}
	return c
}

// ownSetting returns the setting that suits constraint i alone.
func (t *tuner) ownSetting(ctx context.Context, c *candidate, p prices, i int) (Setting, error) {
	if len(t.Model.Limits) < 2 {
		return c.Setting, nil
	}
	p.only = i
	own := *c
	own.merit = t.rate(&p, c.response, c.gain)
	unit := own.merit.gammas[i] * c.gain.gammas[i]
	if !(unit > 1e-9) {
		return c.Setting, nil
	}
	best, err := (&descent{tuner: t, prices: &p, center: &own, unit: unit}).run(ctx, t.affordable(c, 0.01, 16), 3e-3)
	return best.Setting, err
}

func (t *tuner) settingForUser(s Setting) Setting {
	s.Weights, s.Shapes = floats.DivTo(make([]float64, len(t.Q)), s.Weights, t.Q), slices.Clone(s.Shapes)
	for i, unit := range t.BlockUnits() {
		s.Shapes[i] = s.Shapes[i].Scale(1 / (unit * unit))
	}
	return s
}

// Observer returns the Kalman filter for the stated noise whose poles are within the rate, in the user's units.
func (r *Result) Observer(rate float64) (statespace.Gains, error) {
	return r.tuner.FilterForUser(noises[0], r.tuner.p, rate)
}
