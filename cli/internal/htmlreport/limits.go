package htmlreport

import (
	"fmt"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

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
		add("≥", s.limits[0], slices.Min(s.values), slices.Min(s.low))
		add("≤", s.limits[1], slices.Max(s.values), slices.Max(s.high))
	}
	return uses
}
