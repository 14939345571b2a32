package htmlreport

import (
	"fmt"
	"math"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// side is the width and height of the square in which a chart's paths are drawn. The page stretches
// the square to fit, and places the labels by percentage, so that text keeps its size on any screen.
const side = 1000

// chart is a plot, ready for the template.
type chart struct {
	Title, Note, XLabel string
	X, Y                axis
	// Wide charts take a whole row of the page.
	Wide bool
	// These are SVG path data. Marks are dots, and Boxes are drawn one by one.
	Tube, Limits, SoftLimits, Setpoint, Target, Line, Marks string
	Boxes                                                   []string
}

// axis is the range of values that a chart shows, with low < high.
type axis struct{ low, high float64 }

// newAxis covers the finite values with some room, and each limit that is not so far from base that
// the values would look flat.
func newAxis(base float64, limits []float64, values ...[]float64) axis {
	const farthest, room = 20, 0.06
	low, high := math.Inf(1), math.Inf(-1)
	for _, series := range values {
		for _, v := range series {
			if math.Abs(v) < math.MaxFloat64/1e3 {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		low, high = 0, 0
	}
	size, reach := max(math.Abs(low), math.Abs(high)), max(math.Abs(low-base), math.Abs(high-base))
	for _, limit := range limits {
		if math.Abs(limit-base) <= farthest*reach {
			low, high = min(low, limit), max(high, limit)
		}
	}
	pad := max(room*(high-low), 1e-3*reach, 1e-5*size)
	if pad < 1e-300 {
		pad = 1
	}
	return axis{low - pad, high + pad}
}

func (a axis) holds(v float64) bool { return a.low <= v && v <= a.high }

// share is how far v lies along the axis. A value beyond an end, or NaN, is put at an end.
func (a axis) share(v float64) float64 {
	if math.IsNaN(v) {
		return 1
	}
	return min(max((v-a.low)/(a.high-a.low), 0), 1)
}

// tick is a label, and its distance in percent from the low and from the high end of its axis.
type tick struct {
	Label             string
	FromLow, FromHigh string
}

// Ticks returns up to six multiples of 1, 2 or 5 times a power of ten.
func (a axis) Ticks() []tick {
	const most = 6
	least := (a.high - a.low) / (most - 0.5)
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= least {
			step *= factor
			break
		}
	}
	var ticks []tick
	for k := range most {
		if v := (math.Ceil(a.low/step) + float64(k)) * step; v <= a.high {
			at := 100 * a.share(v)
			ticks = append(ticks, tick{digits(v, 7), fmt.Sprintf("%.1f%%", at), fmt.Sprintf("%.1f%%", 100-at)})
		}
	}
	return ticks
}

type point struct{ x, y float64 }

// path returns the SVG path data of the line through the points.
func (c *chart) path(points ...point) string {
	var b strings.Builder
	command, last := "M", ""
	for _, p := range points {
		if at := fmt.Sprintf("%.0f %.0f", side*c.X.share(p.x), side*(1-c.Y.share(p.y))); at != last {
			b.WriteString(command + at)
			command, last = " ", at
		}
	}
	return b.String()
}

// mark adds a dot, unless there is one in the same place.
func (c *chart) mark(p point) {
	if dot := c.path(p) + "h0"; !strings.Contains(c.Marks, dot) {
		c.Marks += dot
	}
}

// drawLimits adds a line for each limit on x and on y that is in view. Either may be nil.
func (c *chart) drawLimits(onX, onY *sim.Limit) {
	draw := func(l *sim.Limit, from, to point) {
		if l.Soft {
			c.SoftLimits += c.path(from, to)
		} else {
			c.Limits += c.path(from, to)
		}
	}
	for _, x := range ends(onX) {
		if c.X.holds(x) {
			draw(onX, point{x, c.Y.low}, point{x, c.Y.high})
		}
	}
	for _, y := range ends(onY) {
		if c.Y.holds(y) {
			draw(onY, point{c.X.low, y}, point{c.X.high, y})
		}
	}
}

// span is the steps from first up to, and without, end.
type span struct{ first, end int }

// spans splits the steps from first up to end into at most n parts of nearly equal length.
func spans(first, end, n int) []span {
	parts := make([]span, min(n, end-first))
	for k := range parts {
		parts[k] = span{first + k*(end-first)/len(parts), first + (k+1)*(end-first)/len(parts)}
	}
	return parts
}

// extremes returns the steps of the span at which the values are least and greatest.
func (s span) extremes(values []float64) (least, greatest int) {
	least, greatest = s.first, s.first
	for t := s.first; t < s.end; t++ {
		if values[t] < values[least] {
			least = t
		}
		if values[t] > values[greatest] {
			greatest = t
		}
	}
	return least, greatest
}
