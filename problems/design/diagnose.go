package design

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// diagnose says why a draft has no terminal set or first plan, and what would do. Every remedy
// that it names has been tried with the draft's own controller and tubes.
func (d *designer) diagnose(ctx context.Context, draft *scheme.Design) error {
	if d.silent {
		return errNoPlan
	}
	d.progress("looking for the cause", 0)
	t := &trials{designer: d, ctx: ctx, draft: draft}
	crowded, share := 0, 0.0
	for i, tube := range draft.Tubes {
		if s := tube.Gamma * d.problem.Disturbance.Peak / tube.Scale / scheme.LimitOf(d.problem.Constraints[i]).Room(); s > share {
			crowded, share = i, s
		}
	}
	if share < 1 {
		cause := fmt.Errorf("%w: %s", analysis.ErrNotCertified, t.reach())
		return cmp.Or(t.err, cause)
	}
	peak := d.problem.Disturbance.Peak
	cause := &crowdedError{d.problem.Constraints[crowded].Name, peak, peak / share, peak * t.largest(1/share, scalePeak)}
	return cmp.Or(t.err, error(cause))
}

// crowdedError says that the disturbance alone fills a constraint's room from the peak limit on.
type crowdedError struct {
	constraint  string
	peak, limit float64
	// works is a peak that has a design, or zero if none is known.
	works float64
}

func (e *crowdedError) Unwrap() error { return analysis.ErrNotCertified }

func (e *crowdedError) Error() string {
	message := fmt.Sprintf("%v: the disturbance is too large for constraint %q: its peak is %g", analysis.ErrNotCertified, e.constraint, e.peak)
	if e.works > 0 {
		return fmt.Sprintf("%s, and a peak of %.3g would do", message, analysis.RoundDown(e.works, 3))
	}
	return fmt.Sprintf("%s, and must stay below %.3g; the initial state would then still be out of reach", message, analysis.RoundDown(e.limit, 3))
}

// retune looks for a peak that works by designing anew for smaller ones. A controller that was
// tuned against an impossible disturbance may be good for nothing else.
func (d *designer) retune(ctx context.Context, cause *crowdedError) error {
	for _, share := range []float64{0.7, 0.35, 0.1} {
		problem, smaller := *d.problem, *d
		problem.Disturbance.Peak, problem.Design.Estimator = share*cause.limit, false
		smaller.problem, smaller.silent = &problem, true
		draft, err := smaller.attempt(ctx, smaller.firstTube())
		if err == nil {
			t := &trials{designer: &smaller, ctx: ctx, draft: draft}
			cause.works = problem.Disturbance.Peak * max(1, t.largest(1/share, scalePeak))
			return cmp.Or(t.err, error(cause))
		}
		if analysis.Fatal(err) != nil {
			return err
		}
	}
	return cause
}

// trials tries a draft on changed problems. It keeps the first error that is not about feasibility.
type trials struct {
	*designer
	ctx   context.Context
	draft *scheme.Design
	err   error
}

// works reports whether the draft has a first plan after a change to its problem or tubes.
func (t *trials) works(change func(p *spec.Problem, tubes []scheme.Tube)) bool {
	if t.err != nil {
		return false
	}
	changed, problem := copyDraft(t.draft), *t.problem
	problem.Initial.Estimate = slices.Clone(problem.Initial.Estimate)
	change(&problem, changed.Tubes)
	changed.Problem = &problem
	err := t.close(t.ctx, changed)
	t.err = analysis.Fatal(err)
	return err == nil
}

// largest returns a factor below limit at which a change works, within 3 % of the largest one,
// or zero if it fails even at a thousandth of the limit.
func (t *trials) largest(limit float64, change func(factor float64, p *spec.Problem, tubes []scheme.Tube)) float64 {
	works := func(factor float64) bool {
		return t.works(func(p *spec.Problem, tubes []scheme.Tube) { change(factor, p, tubes) })
	}
	low, high := limit/1024, limit
	if !works(low) {
		return 0
	}
	for high > 1.03*low {
		if middle := math.Sqrt(low * high); works(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func scalePeak(factor float64, p *spec.Problem, _ []scheme.Tube) { p.Disturbance.Peak *= factor }

// reach explains an initial state from which there is no plan.
func (t *trials) reach() string {
	message := fmt.Sprintf("the initial state is out of reach with a horizon of %d: %s", t.problem.MPC.Horizon, t.obstacle())
	if horizon := t.leastHorizon(); horizon > 0 {
		return fmt.Sprintf("%s; a horizon of %d would do", message, horizon)
	}
	message += "; no horizon helps"
	if factor := t.largest(1, func(factor float64, p *spec.Problem, _ []scheme.Tube) { floats.Scale(factor, p.Initial.Estimate) }); factor > 0 {
		return fmt.Sprintf("%s, but %.3g times the initial estimate would do", message, analysis.RoundDown(factor, 3))
	}
	if factor := t.largest(1, func(factor float64, p *spec.Problem, tubes []scheme.Tube) {
		floats.Scale(factor, p.Initial.Estimate)
		for i := range tubes {
			tubes[i].InitialLevel *= factor * factor
		}
	}); factor > 0 {
		return fmt.Sprintf("%s, but %.3g times the initial estimate and its error would do", message, analysis.RoundDown(factor, 3))
	}
	if factor := t.largest(1, scalePeak); factor > 0 && t.problem.Disturbance.Peak > 0 {
		return fmt.Sprintf("%s, but a disturbance peak of %.3g would do", message, analysis.RoundDown(factor*t.problem.Disturbance.Peak, 3))
	}
	return message
}

// obstacle names the constraint and step at which the best plan fails.
func (t *trials) obstacle() string {
	l, err := copyDraft(t.draft).Shape(settled(t.draft))
	var relaxed *scheme.Relaxed
	if err == nil {
		relaxed, err = l.Relax(t.ctx, t.stage("diagnosis"), 100*excessPrice*l.TypicalCost())
	}
	if t.err = analysis.Fatal(err); err != nil || relaxed.Excess < 1e-6 {
		return "no plan ends in the terminal set"
	}
	place := relaxed.Obstacle()
	return fmt.Sprintf("the tube of %s passes its limit by %.3g", l.Describe(place), relaxed.Excess*l.Bounds[place.Constraint].Unit)
}

// leastHorizon returns the shortest longer horizon that works, or zero if none within reason does.
func (t *trials) leastHorizon() int {
	const longest = 2000
	works := func(horizon int) bool {
		return t.works(func(p *spec.Problem, _ []scheme.Tube) { p.MPC.Horizon = horizon })
	}
	low, high := t.problem.MPC.Horizon, 0
	for limit := min(max(16*low, 400), longest); high == 0; {
		if low >= limit {
			return 0
		}
		if next := min(3*low, limit); works(next) {
			high = next
		} else {
			low = next
		}
	}
	for high-low > 1 {
		if middle := (low + high) / 2; works(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
