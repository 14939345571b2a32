package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// margins says how near one or more runs came to each constraint's range, and to each max_change.
type margins struct {
	Constraints []limitReport `json:"constraints"`
	Changes     []limitReport `json:"changes,omitempty"`
}

type limitReport struct {
	Name   string `json:"name"`
	Min    number `json:"min"`
	Max    number `json:"max"`
	Soft   bool   `json:"soft,omitempty"`
	Margin number `json:"margin"`
	// Run had that margin, and is nil in the report of a single run.
	Run   *int `json:"run,omitempty"`
	label string
}

func newMargins() margins { return margins{Constraints: []limitReport{}} }

func (m *margins) add(l sim.Limit, margin float64, run *int) {
	r := limitReport{l.Label(), number(l.Min), number(l.Max), l.Soft, number(margin), run, l.Label()}
	if l.Soft {
		r.label += softNote
	}
	if l.Change {
		m.Changes = append(m.Changes, r)
	} else {
		m.Constraints = append(m.Constraints, r)
	}
}

// softNote follows the name of a soft limit.
const softNote = " (soft, not certified)"

// rows leaves out the range of a constraint that has only a max_change.
func (m *margins) rows() []limitReport {
	return slices.DeleteFunc(slices.Concat(m.Constraints, m.Changes), func(r limitReport) bool {
		return math.IsInf(float64(r.Min), 0) && math.IsInf(float64(r.Max), 0)
	})
}

func (m *margins) anySoft() bool {
	return slices.ContainsFunc(m.Constraints, func(r limitReport) bool { return r.Soft })
}

func (m *margins) summarizeSoft(w io.Writer, steps int) {
	if m.anySoft() {
		fmt.Fprintf(w, "  soft limits\tpassed at %s; they are not certified\n", count(steps, "step"))
	}
}

func (m *margins) tabulate(w io.Writer) {
	for i, r := range m.rows() {
		header, run := "\n  constraint\tmin\tmax\tleast margin", ""
		if r.Run != nil {
			header, run = header+"\tin run", fmt.Sprint("\t", *r.Run)
		}
		if i == 0 {
			fmt.Fprintln(w, header)
		}
		fmt.Fprintf(w, "  %s\t%.6g\t%.6g\t%.4g%s\n", r.label, r.Min, r.Max, r.Margin, run)
	}
}
