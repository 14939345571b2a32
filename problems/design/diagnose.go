package design

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// diagnose says why a problem's draft has no terminal set or first plan, and what would do.
// For every remedy that it names, a design has been found.
func (d *designer) diagnose(ctx context.Context, p *spec.Problem, failure *noPlanError) error {
	if failure.slow {
		return fmt.Errorf("%w: the plant settles too slowly for its sample time: a plan keeps the limits, but is not "+
			"near the operating point %d steps after the horizon; sample less often, or add an [[output]], "+
			"which lets a plan end at any steady state",
			analysis.ErrNotCertified, designfile.MaxTail)
	}
	dr := failure.draft
	d.progress("looking for the cause", 0)
	t := &trials{designer: d.quiet(), ctx: ctx, problem: p, draft: dr}
	var cause string
	if constraint, share := dr.mostCrowded(); share >= 1 {
		cause = t.crowding(constraint, share)
	} else {
		cause = t.reach()
	}
	if p.Estimator != nil && p.Design.Estimator {
		without := *p
		without.Estimator = nil
		if t.designs(&without) {
			cause += "; without the given estimator there is a design"
		}
	}
	return cmp.Or(t.err, fmt.Errorf("%w: %s", analysis.ErrNotCertified, cause))
}

// withAlternative adds to a refusal of the paper's procedure that the default one succeeds, if it does.
func (d *designer) withAlternative(ctx context.Context, p *spec.Problem, refusal error) error {
	if !isPublished(p) || !errors.Is(refusal, analysis.ErrNotCertified) {
		return refusal
	}
	d.progress("trying without the scale", 0)
	if _, err := d.quiet().byDefault(ctx, p); err != nil {
		return cmp.Or(analysis.IgnoreNotCertified(err), refusal)
	}
	return fmt.Errorf("%w. That holds for the paper's procedure only: remove disturbance.scale, and there is a design",
		refusal)
}

// quiet returns a designer that reports no progress.
func (d *designer) quiet() *designer {
	silent := *d
	silent.progress = func(string, float64) {}
	return &silent
}

// trials tries changed problems. It keeps the first error that is not about feasibility.
type trials struct {
	*designer
	ctx     context.Context
	problem *spec.Problem
	draft   draft
	err     error
}

// change multiplies a part of a problem by a factor, and returns the factor on its initial levels.
type change func(p *spec.Problem, factor float64) (levels float64)

func scaledList(values []float64, factor float64) []float64 {
	values = slices.Clone(values)
	floats.Scale(factor, values)
	return values
}

func ofPeak(p *spec.Problem, factor float64) float64 {
	p.Disturbance.Peak, p.EntryPeaks = factor*p.Disturbance.Peak, scaledList(p.EntryPeaks, factor)
	return 1
}

func ofEstimate(p *spec.Problem, factor float64) float64 {
	origin := p.Origin().X
	deviation := floats.SubTo(make([]float64, len(origin)), p.Initial.Estimate, origin)
	p.Initial.Estimate = floats.AddScaledTo(deviation, origin, factor, deviation)
	return 1
}

func ofStart(p *spec.Problem, factor float64) float64 {
	ofEstimate(p, factor)
	p.Initial.Error = scaledList(p.Initial.Error, factor)
	return factor * factor
}

func ofHorizon(p *spec.Problem, horizon float64) float64 {
	p.MPC.Horizon = int(horizon)
	return 1
}

// plans reports whether the draft's own controller and tubes have a plan after a change. That is
// quick to find out, and a good guess at whether a new design would.
func (t *trials) plans(c change, factor float64) bool {
	if t.err != nil {
		return false
	}
	changed, problem := t.draft.clone(), *t.draft.Problem
	changed.Problem = &problem
	levels := c(&problem, factor)
	for i := range changed.Tubes {
		changed.Tubes[i].InitialLevel *= levels
		changed.Tubes[i].InitialLevelO *= levels
	}
	_, err := t.close(t.ctx, changed)
	t.err = analysis.IgnoreNotCertified(err)
	return err == nil
}

// designs reports whether a problem has a design.
func (t *trials) designs(p *spec.Problem) bool {
	if t.err != nil {
		return false
	}
	_, err := t.design(t.ctx, p)
	t.err = analysis.IgnoreNotCertified(err)
	return err == nil
}

func (t *trials) designsAfter(c change, factor float64) bool {
	changed := *t.problem
	c(&changed, factor)
	return t.designs(&changed)
}

// bisect narrows the gap between a factor that works and a larger one that does not to the given
// ratio, with at most the given number of trials, and returns the largest that works.
func bisect(low, high, ratio float64, most int, works func(factor float64) bool) float64 {
	for ; most > 0 && high > ratio*low; most-- {
		if middle := math.Sqrt(low * high); works(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// largest returns a factor below one at which a change leads to a design, a little below the largest
// one, or zero if it finds none. The factor times unit has three digits, as the message will.
func (t *trials) largest(c change, unit, guess float64) float64 {
	round := func(factor float64) float64 { return analysis.RoundDown(factor*unit, 3) / unit }
	plans := func(factor float64) bool { return t.plans(c, factor) }
	if start := cmp.Or(guess, 1); plans(start / 1024) {
		guess = bisect(start/1024, start, 1.02, 20, plans)
	}
	works := func(factor float64) bool { return t.designsAfter(c, round(factor)) }
	high := 1.0
	for _, share := range []float64{1, 0.9, 0.6, 0.2} {
		factor := share * guess
		if factor == 0 || !works(factor) {
			high = factor
			continue
		}
		// A controller that is tuned for the changed problem may allow more than the draft's.
		const ratio = 1.05
		if next := ratio * factor; next < high && t.small() && works(next) {
			factor = bisect(next, high, ratio, 6, works)
		}
		return round(factor)
	}
	return 0
}

// smallerPeak names a disturbance that would do, or returns nothing. The guess is a factor that may be near it,
// or zero.
func (t *trials) smallerPeak(noun string, guess float64) string {
	peak := t.problem.Disturbance.Peak
	if t.problem.EntryPeaks != nil && peak > 0 {
		if factor := t.largest(ofPeak, 1, guess); factor > 0 {
			return fmt.Sprintf("%.3g times each %s would do", factor, noun)
		}
	} else if peak > 0 {
		if factor := t.largest(ofPeak, peak, guess); factor > 0 {
			return fmt.Sprintf("a %s of %.3g would do", noun, factor*peak)
		}
	}
	return ""
}

// crowding explains a tube that at rest takes the given share of its constraint's room.
func (t *trials) crowding(constraint int, share float64) string {
	message := fmt.Sprintf("the disturbance is too large for constraint %q: its peak is %g",
		t.draft.Tubes[constraint].Name, t.problem.Disturbance.Peak)
	if t.problem.EntryPeaks != nil {
		message = fmt.Sprintf("the disturbance is too large for constraint %q: its peaks are %g",
			t.draft.Tubes[constraint].Name, t.problem.EntryPeaks)
	}
	if remedy := t.smallerPeak("peak", 1/share); remedy != "" {
		return message + ", and " + remedy
	}
	return fmt.Sprintf("%s, for which the best tube found takes %.3g times the room; with a smaller one, "+
		"the initial state was still out of reach", message, share)
}

// reach explains an initial state from which there is no plan.
func (t *trials) reach() string {
	obstacle := cmp.Or(startBeyondLimit(t.problem), t.obstacle())
	message := fmt.Sprintf("the initial state is out of reach with a horizon of %d: %s",
		t.problem.MPC.Horizon, obstacle)
	horizon, longest := t.leastHorizon()
	if horizon > 0 {
		return fmt.Sprintf("%s; a horizon of %d would do", message, horizon)
	}
	message += fmt.Sprintf("; no horizon helps, up to %d", longest)
	estimate := "the initial estimate"
	if t.problem.OperatingPoint.X != nil {
		estimate += "'s distance from the operating point"
	}
	if factor := t.largest(ofEstimate, 1, 0); factor > 0 {
		return fmt.Sprintf("%s, but %.3g times %s would do", message, factor, estimate)
	}
	if factor := t.largest(ofStart, 1, 0); factor > 0 {
		return fmt.Sprintf("%s, but %.3g times %s and its error would do", message, factor, estimate)
	}
	if remedy := t.smallerPeak("disturbance peak", 0); remedy != "" {
		return fmt.Sprintf("the disturbance is too large: %s; no horizon up to %d helps, and no nearer start, but %s",
			obstacle, longest, remedy)
	}
	return message
}

// startBeyondLimit names a hard limit on the state that the initial estimate breaks, if there is one.
func startBeyondLimit(p *spec.Problem) string {
	start := floats.SubTo(make([]float64, len(p.Initial.Estimate)), p.Initial.Estimate, p.Origin().X)
	for _, c := range p.Constraints {
		value := p.AtOrigin(c.Signal()) + floats.Dot(c.C.Data(), start)
		limit := min(max(value, c.Min), c.Max)
		if limit != value && !c.Soft && c.Du.MaxAbs() == 0 && c.Dp.MaxAbs() == 0 {
			return fmt.Sprintf("constraint %q at step 0 is %.6g, already beyond its limit of %g", c.Name, value, limit)
		}
	}
	return ""
}

// obstacle names the constraint and step at which the best plan fails.
func (t *trials) obstacle() string {
	endings := t.draft.endings()
	l, err := t.draft.shape(endings[0], min(settled(t.draft.Design, 0), 10*t.problem.MPC.Horizon+100))
	var relaxed *program.Relaxed
	if err == nil {
		relaxed, err = program.Relax(t.ctx, t.stage("diagnosis"), l, 100*excessPrice*l.TypicalCost)
	}
	t.err = analysis.IgnoreNotCertified(err)
	if err != nil || relaxed.Excess == 0 {
		return "no plan ends in the terminal set"
	}
	place := relaxed.Obstacle()
	return fmt.Sprintf("the tube of %s passes its limit by %.3g",
		l.Describe(place), relaxed.Excess*l.Bounds[place.Constraint].Unit)
}

// leastHorizon returns about the shortest longer horizon that has a design, or zero and the longest that it tried.
func (t *trials) leastHorizon() (horizon, longest int) {
	low, high := t.problem.MPC.Horizon, 0
	longest = max(low, min(max(16*low, 400), 2000))
	for high == 0 {
		if low >= longest {
			return 0, longest
		}
		if next := min(3*low, longest); t.plans(ofHorizon, float64(next)) {
			high = next
		} else {
			low = next
		}
	}
	for high-low > 1 {
		if middle := (low + high) / 2; t.plans(ofHorizon, float64(middle)) {
			high = middle
		} else {
			low = middle
		}
	}
	works := func(horizon int) bool { return t.designsAfter(ofHorizon, float64(horizon)) }
	for tries := 0; !works(high); tries++ {
		if tries == 3 {
			return 0, low
		}
		high += high/4 + 1
	}
	// A controller that is tuned for a longer horizon may need less than the draft's.
	for low = t.problem.MPC.Horizon; t.small() && high-low > 1+high/20; {
		if middle := (low + high) / 2; works(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, longest
}

// small reports whether designs are quick enough to search by.
func (t *trials) small() bool { return t.problem.Plant.Sizes().X <= 12 }
