package htmlreport

import (
	"fmt"
	"math"
	"slices"
	"strings"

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

func violates(l *sim.Limit, v float64) bool {
	return l != nil && !l.Soft && !(l.Min <= v && v <= l.Max)
}

func describeLimit(l *sim.Limit) string {
	var text string
	switch {
	case l == nil, math.IsInf(l.Min, 0) && math.IsInf(l.Max, 0):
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

// limitUse says how near a run came to one limit, in percent of the way from its base to it.
type limitUse struct {
	Name, Limit string
	// Note gives a base other than zero, and says if the limit is soft.
	Note string
	// Value is the true value's farthest reach, Tube that of the tube's edge, and Rest the
	// half-width that the disturbance alone gives the tube. The last two are NaN where there is none.
	Value, Tube, Rest percent
	Violated          bool
}

type percent float64

// String does not round a share that differs from the whole to 100%.
func (p percent) String() string {
	if math.IsNaN(float64(p)) {
		return "–"
	}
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
func (p percent) Bar() string {
	if math.IsNaN(float64(p)) {
		return "0%"
	}
	return fmt.Sprintf("%.1f%%", 100*axis{0, 100}.share(float64(p)))
}

// limitUses takes a tube for each limit, in the order of sim.Limits.
func (r *record) limitUses(tubes []mpc.Tube) []limitUse {
	var uses []limitUse
	for i, tube := range tubes {
		s := r.limited[i]
		l, least, greatest := s.limit, slices.Min(s.values), slices.Max(s.values)
		var notes []string
		if l.Base != 0 {
			notes = append(notes, "from "+digits(l.Base, 6))
		}
		rest, lowest, highest := tube.RestHalfWidth, math.NaN(), math.NaN()
		if l.Soft {
			rest, notes = math.NaN(), append(notes, "soft and not certified")
		}
		if len(s.low) > 0 {
			lowest, highest = slices.Min(s.low), slices.Max(s.high)
		}
		add := func(relation string, limit, value, edge float64) {
			if math.IsInf(limit, 0) {
				return
			}
			way := limit - l.Base
			share := func(distance float64) percent { return percent(max(0, 100*(distance/way))) }
			uses = append(uses, limitUse{
				Name: s.name, Limit: relation + " " + withUnit(r.problem, l.Name, given(limit)),
				Note:  strings.Join(notes, ", "),
				Value: share(value - l.Base), Tube: share(edge - l.Base), Rest: share(math.Copysign(rest, way)),
				Violated: !l.Soft && !((value-limit)/way <= 0),
			})
		}
		if l.Change {
			add("≤", l.Max, max(greatest, -least), highest)
			continue
		}
		add("≥", l.Min, least, lowest)
		add("≤", l.Max, greatest, highest)
	}
	return uses
}
