package htmlreport

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// ends returns the min and max of a limit, which may be nil.
func ends(l *sim.Limit) []float64 {
	if l == nil {
		return nil
	}
	return []float64{l.Min, l.Max}
}

// limitAxis returns the axis for values under a limit, which may be nil.
func limitAxis(l *sim.Limit, values ...[]float64) axis {
	if l == nil {
		return newAxis(0, nil, values...)
	}
	return newAxis(l.Base, ends(l), values...)
}

func violates(l *sim.Limit, v float64) bool { return !l.Soft && !(l.Min <= v && v <= l.Max) }

func describeLimit(l *sim.Limit) string {
	var text string
	switch {
	case math.IsInf(l.Min, 0) && math.IsInf(l.Max, 0):
		return ""
	case l.Change:
		text = "at most " + given(l.Max) + " a step"
	case math.IsInf(l.Min, 0):
		text = "at most " + given(l.Max)
	case math.IsInf(l.Max, 0):
		text = "at least " + given(l.Min)
	default:
		text = given(l.Min) + " to " + given(l.Max)
	}
	if l.Soft {
		text += ", soft and not certified"
	}
	return text
}

// limitUse says how near a run came to one limit, in percent of the way from zero to it.
type limitUse struct {
	Name, Limit string
	// Value is the true value's farthest reach, Tube that of the tube's edge, and Rest the
	// half-width that the disturbance alone gives the tube.
	Value, Tube, Rest percent
	Violated          bool
}

type percent float64

// String does not round a share that differs from the whole to 100%.
func (p percent) String() string {
	text := digits(math.Round(10*float64(p))/10, 4)
	switch {
	case text == "100" && p < 100:
		text = "<100"
	case text == "100" && p > 100:
		text = ">100"
	}
	return text + "%"
}

// Bar is the width of the share's bar.
func (p percent) Bar() string { return fmt.Sprintf("%.1f%%", 100*axis{0, 100}.share(float64(p))) }

func (r *record) limitUses(tubes []mpc.Tube) []limitUse {
	var uses []limitUse
	for i, s := range r.limited {
		add := func(relation string, limit, value, edge float64) {
			if math.IsInf(limit, 0) {
				return
			}
			share := func(v float64) percent { return percent(max(0, 100*(v/limit))) }
			uses = append(uses, limitUse{
				Name: s.name, Limit: relation + " " + withUnit(r.problem, s.name, given(limit)), Violated: !(value/limit <= 1),
				Value: share(value), Tube: share(edge), Rest: share(math.Copysign(tubes[i].RestHalfWidth, limit)),
			})
		}
		add("≥", s.limit.Min, slices.Min(s.values), slices.Min(s.low))
		add("≤", s.limit.Max, slices.Max(s.values), slices.Max(s.high))
	}
	return uses
}
