package htmlreport

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// sampled is the part of a page that sums up sampled runs.
type sampled struct {
	// Compared says that each row has a cell, and each limit a chart, for the nominal MPC too.
	Compared bool
	Rows     []row
	Bands    []chart
	// Soft and Marked say that the charts have a soft limit, and a violation.
	Soft, Marked bool
	// Tracks says that the runs change the set points.
	Tracks bool
	Replay string
}

type row struct {
	Name  string
	Cells []cell
}

type cell struct {
	Text string
	Bad  bool
}

// Sampled returns the page of sampled runs, with their warnings and the command that replays the worst.
func Sampled(b *sim.Batch, warnings []string, replay string) ([]byte, error) {
	outcomes := []*sim.Outcome{b.Robust}
	if b.Nominal != nil {
		outcomes = append(outcomes, b.Nominal)
	}
	s := &sampled{Compared: b.Nominal != nil, Replay: replay}
	s.Soft = slices.ContainsFunc(b.Robust.Limits, func(l sim.LimitOutcome) bool { return l.Soft })
	v := page{Outcome: sampledOutcome(b, s.Soft), Sampled: s}
	v.Outcome.Warnings = warnings
	p := cmp.Or(b.Problem, &spec.Problem{Name: "sampled runs"})
	v.Name, s.Tracks = p.Name, len(p.Outputs) > 0
	if b.Problem != nil {
		v.Assumptions = assumptions(p)
	}
	s.addRows(p, outcomes)
	for i := range b.Robust.Limits {
		s.addBands(p, outcomes, i)
	}
	return v.render()
}

func sampledOutcome(b *sim.Batch, soft bool) *outcome {
	r := b.Robust
	runs := count(r.Runs, "sampled run")
	o := &outcome{
		Doubt: r.Exiting.Runs+r.Alarmed.Runs > 0, Soft: soft,
		Facts: fmt.Sprintf("%s in all, seed %d.", count(r.Steps, "step"), b.Options.Seed),
	}
	switch {
	case r.Violations > 0:
		o.Headline = fmt.Sprintf("A limit was violated in %d of %s.", r.Violating.Runs, runs)
	case r.Stopped.Runs > 0:
		o.Headline = fmt.Sprintf("%d of %s stopped early.", r.Stopped.Runs, runs)
	default:
		o.Headline, o.Kept = fmt.Sprintf("No limit was violated in %s.", runs), true
		if soft {
			o.Headline = fmt.Sprintf("No hard limit was violated in %s.", runs)
		}
	}
	o.Facts += describeSoft(soft, r.SoftViolations)
	if b.Nominal != nil {
		o.Facts += fmt.Sprintf(" The nominal MPC violated a limit in %s.", count(b.Nominal.Violating.Runs, "run"))
	}
	return o
}

// addRows fills the table, with a column for each outcome.
func (s *sampled) addRows(p *spec.Problem, outcomes []*sim.Outcome) {
	add := func(name string, show func(o *sim.Outcome) cell) {
		r := row{Name: name}
		for _, o := range outcomes {
			r.Cells = append(r.Cells, show(o))
		}
		s.Rows = append(s.Rows, r)
	}
	faults := func(n int) cell { return cell{strconv.Itoa(n), n > 0} }
	add("Runs with a violation", func(o *sim.Outcome) cell { return faults(o.Violating.Runs) })
	add("Steps with a violation", func(o *sim.Outcome) cell { return faults(o.Violations) })
	if s.Soft {
		add("Steps beyond a soft limit", func(o *sim.Outcome) cell {
			return cell{Text: strconv.Itoa(o.SoftViolations)}
		})
	}
	add("Runs that stopped early", func(o *sim.Outcome) cell { return faults(o.Stopped.Runs) })
	add("Steps without a new plan that keeps the limits", func(o *sim.Outcome) cell {
		return cell{Text: strconv.Itoa(o.Fallbacks)}
	})
	add("Mean cost", func(o *sim.Outcome) cell { return cell{Text: digits(o.MeanCost, 6)} })
	add("Worst cost", func(o *sim.Outcome) cell { return cell{Text: digits(o.WorstCost, 6)} })
	add("Median step time", func(o *sim.Outcome) cell {
		return cell{Text: digits(1e3*o.MedianTime.Seconds(), 3) + " ms"}
	})
	for i, l := range outcomes[0].Limits {
		if math.IsInf(l.Room(), 0) {
			continue
		}
		add(fmt.Sprintf("Least margin of %s (%s)", l.Label(), describeLimit(&l.Limit)), func(o *sim.Outcome) cell {
			margin := o.Limits[i].LeastMargin
			return cell{withUnit(p, l.Name, number(margin)), margin < 0 && !l.Soft}
		})
	}
}

// addBands adds each outcome's chart of one limit, all on the same axes.
func (s *sampled) addBands(p *spec.Problem, outcomes []*sim.Outcome, index int) {
	l := &outcomes[0].Limits[index].Limit
	var values []float64
	steps := 0
	for _, o := range outcomes {
		bands := o.Limits[index].Bands
		steps = max(steps, len(bands)*o.BandSteps)
		for _, b := range bands {
			values = append(values, b[:]...)
		}
	}
	if steps == 0 {
		return
	}
	for k, o := range outcomes {
		c := newTimeChart(p, signal{name: l.Label(), unit: p.Units[l.Name]}.title(), steps, limitAxis(l, values))
		c.Note = describeLimit(l)
		if s.Compared {
			c.Title += []string{", this design", ", nominal MPC"}[k]
		}
		var lower, upper []point
		for j, b := range o.Limits[index].Bands {
			first, end := timeOf(p, j*o.BandSteps), timeOf(p, (j+1)*o.BandSteps)
			lower = append(lower, point{first, b[0]}, point{end, b[0]})
			upper = append(upper, point{first, b[1]}, point{end, b[1]})
			for _, v := range b {
				if violates(l, v) {
					c.mark(point{first/2 + end/2, v})
					s.Marked = true
				}
			}
		}
		slices.Reverse(lower)
		c.Tube = c.path(slices.Concat(upper, lower)...)
		c.drawLimits(nil, l)
		s.Bands = append(s.Bands, c)
	}
}
