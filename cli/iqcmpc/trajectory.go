package main

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/cli/internal/outfile"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// writeTrajectory writes a run as CSV, with a header and a row for each step.
func writeTrajectory(path string, p *spec.Problem, r *sim.Result) error {
	period := p.SampleTime
	if period == 0 {
		period = 1
	}
	rows := [][]string{trajectoryHeader(p)}
	for t, s := range r.Steps {
		values := slices.Concat(s.X, s.U, s.D, s.Y)
		for i := range s.Value {
			values = append(values, s.Value[i], s.Center[i], s.HalfWidth[i])
			if p.Constraints[i].MaxChange > 0 {
				values = append(values, s.Change[i])
			}
		}
		for i := range p.Outputs {
			values = append(values, s.Output[i], s.Setpoint[i], s.Target[i])
		}
		// Twelve digits show three periods of 0.1 as 0.3.
		row := []string{strconv.Itoa(t), strconv.FormatFloat(float64(t)*period, 'g', 12, 64)}
		for _, v := range append(values, s.Nu, s.PlanCost) {
			row = append(row, strconv.FormatFloat(v, 'g', -1, 64))
		}
		rows = append(rows, append(row, string(s.Status), strconv.FormatFloat(1e3*s.Time.Seconds(), 'f', 3, 64)))
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return outfile.Write(path, text.Bytes())
}

// trajectoryHeader names the columns. States and inputs keep their names, and any other column
// whose name they have taken gains underscores.
func trajectoryHeader(p *spec.Problem) []string {
	var taken []string
	distinct := func(names ...string) []string {
		for i := range names {
			names[i] = asText(names[i])
			for slices.Contains(taken, names[i]) {
				names[i] += "_"
			}
			taken = append(taken, names[i])
		}
		return names
	}
	signals := distinct(slices.Concat(p.States, p.Inputs)...)
	header := append(distinct("step", "time"), signals...)
	for i := range p.Plant.Sizes().D {
		header = append(header, distinct("d"+strconv.Itoa(i+1))...)
	}
	for _, name := range p.MeasurementNames() {
		if p.Measurements != nil && slices.Contains(p.States, name) {
			name += "_measured"
		}
		header = append(header, distinct(name)...)
	}
	for _, c := range p.Constraints {
		header = append(header, distinct(c.Name+"_value", c.Name+"_center", c.Name+"_half_width")...)
		if c.MaxChange > 0 {
			header = append(header, distinct(c.Name+"_change")...)
		}
	}
	for _, o := range p.Outputs {
		header = append(header, distinct(o.Name+"_output", o.Name+"_setpoint", o.Name+"_target")...)
	}
	return append(header, distinct("nu", "plan_cost", "status", "step_ms")...)
}

// asText puts an apostrophe before a name that a spreadsheet would take for a formula.
func asText(name string) string {
	if strings.IndexAny(strings.TrimLeft(name, " "), "=+-@\t\r\n") == 0 {
		return "'" + name
	}
	return name
}
