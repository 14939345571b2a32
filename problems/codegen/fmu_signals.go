package codegen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// statusName is the name of a unit's one integer, which no other signal gets.
const statusName = "status"

// signal is a real variable of a unit.
type signal struct {
	name, unit, description string
	// start is an input's start value, and what an output holds until a step succeeds.
	start float64
	// input says that the master sets it, and derived that its name is not one of the user's.
	input, derived bool
}

// period returns the time between a unit's steps.
func period(p *spec.Problem) float64 { return cmp.Or(p.SampleTime, 1) }

// realSignals returns the measurements, set points, plant inputs and targets, in the order of their value references.
func realSignals(p *spec.Problem) []signal {
	var measurements, setpoints, inputs, targets []signal
	origin := p.Origin()
	deviation := floats.SubTo(make([]float64, len(origin.X)), p.Initial.Estimate, origin.X)
	for i, name := range p.MeasurementNames() {
		start := origin.Y[i] + floats.Dot(p.Plant.Cy.Row(i), deviation)
		measurements = append(measurements, signal{name, p.Units[name], "Measurement " + name, start, true, false})
	}
	previous := origin.U
	if p.Initial.Input != nil {
		previous = p.Initial.Input
	}
	for i, name := range p.Inputs {
		inputs = append(inputs, signal{name, p.Units[name], "Plant input " + name, previous[i], false, false})
	}
	for _, o := range p.Outputs {
		unit := cmp.Or(p.Units[o.Name], p.Units[o.Measurement])
		setpoints = append(setpoints,
			signal{o.Name + "_setpoint", unit, "Set point of " + o.Name, o.Setpoint, true, true})
		targets = append(targets,
			signal{o.Name + "_target", unit, "Where " + o.Name + " is planned to settle", o.Setpoint, false, true})
	}
	all := slices.Concat(measurements, setpoints, inputs, targets)
	for i, s := range all {
		all[i].name, all[i].unit, all[i].description = printable(s.name), printable(s.unit), printable(s.description)
	}
	makeUnique(all)
	return all
}

// printable replaces the characters that XML or FMI forbids in a name, and the other invisible ones.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '_'
	}, text)
}

// makeUnique appends _2, _3 and so on to names that are taken. The user's own names come before derived ones,
// and both come before numbered ones.
func makeUnique(signals []signal) {
	taken := map[string]bool{statusName: true}
	var clashing []*signal
	for _, derived := range []bool{false, true} {
		for i, s := range signals {
			if s.derived != derived {
				continue
			}
			if taken[s.name] {
				clashing = append(clashing, &signals[i])
			}
			taken[s.name] = true
		}
	}
	for _, s := range clashing {
		stem := s.name
		for n := 2; taken[s.name]; n++ {
			s.name = fmt.Sprintf("%s_%d", stem, n)
		}
		taken[s.name] = true
	}
}
