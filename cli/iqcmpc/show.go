package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func (a *app) showCommand() *cobra.Command {
	return a.command("show PROBLEM",
		"Show what a problem file says: signals, poles, steady-state gains and uncertainty",
		func(_ context.Context, path string) (report, error) {
			p, err := a.loadProblem(path)
			if err != nil {
				return nil, err
			}
			return newShowReport(p), nil
		})
}

type showReport struct {
	States       []string `json:"states"`
	Inputs       []string `json:"inputs"`
	Measurements []string `json:"measurements"`
	Disturbances []string `json:"disturbances"`
	// Poles holds a real and an imaginary part for each, and SteadyGains a row for each measurement.
	Poles       [][2]float64  `json:"poles"`
	SteadyGains [][]number    `json:"steady_state_gains"`
	Blocks      []blockReport `json:"blocks"`
	// Matrices are the plant's, and Sampled those in discrete time with all inputs held.
	Matrices map[string]matrix.Dense `json:"matrices"`
	Sampled  map[string]matrix.Dense `json:"sampled"`
	Problem  *spec.Problem           `json:"problem"`
}

type blockReport struct {
	Type        string `json:"type"`
	Parameter   string `json:"parameter,omitempty"`
	At          string `json:"at,omitempty"`
	Inputs      int    `json:"inputs"`
	Outputs     int    `json:"outputs"`
	Description string `json:"description"`
}

func newShowReport(p *spec.Problem) showReport {
	listed := func(names []string) []string { return append([]string{}, names...) }
	r := showReport{
		States: p.States, Inputs: listed(p.Inputs), Measurements: listed(p.MeasurementNames()),
		Disturbances: listed(p.DisturbanceNames()),
		SteadyGains:  [][]number{}, Blocks: []blockReport{}, Matrices: matricesOf(p.Plant),
		Sampled: matricesOf(p.Discrete()), Problem: p,
	}
	for _, pole := range p.Poles() {
		r.Poles = append(r.Poles, [2]float64{real(pole), imag(pole)})
	}
	gains := p.SteadyGains()
	for i := range gains.Rows() {
		row := []number{}
		for _, gain := range gains.Row(i) {
			row = append(row, number(gain))
		}
		r.SteadyGains = append(r.SteadyGains, row)
	}
	for _, u := range p.Uncertainty {
		inputs, outputs := u.Multiplier.Channels()
		r.Blocks = append(r.Blocks, blockReport{u.Type, u.Parameter, u.At, inputs, outputs, u.Describe()})
	}
	return r
}

func matricesOf(g lti.Plant) map[string]matrix.Dense {
	all := map[string]matrix.Dense{
		"A": g.A, "Bp": g.Bp, "Bd": g.Bd, "Bu": g.Bu, "Cq": g.Cq, "Dqp": g.Dqp, "Dqd": g.Dqd, "Dqu": g.Dqu,
		"Cz": g.Cz, "Dzp": g.Dzp, "Dzd": g.Dzd, "Dzu": g.Dzu, "Cy": g.Cy, "Dyp": g.Dyp, "Dyd": g.Dyd,
	}
	maps.DeleteFunc(all, func(_ string, m matrix.Dense) bool { return len(m.Data()) == 0 })
	return all
}

func (r showReport) summarize(w io.Writer) {
	p, kind, variable := r.Problem, "discrete", "z"
	if p.Continuous {
		kind, variable = "continuous", "s"
	}
	fmt.Fprintf(w, "%s: a %s plant with %s", p.Name, kind, count(len(r.States), "state"))
	if p.SampleTime > 0 {
		fmt.Fprintf(w, ", sampled every %g", p.SampleTime)
	}
	fmt.Fprintln(w)
	list := func(label string, items []string) {
		if len(items) > 0 {
			fmt.Fprintf(w, "  %s\t%s\n", label, strings.Join(items, ", "))
		}
	}
	list("states", r.States)
	list("inputs", r.Inputs)
	list("measurements", r.Measurements)
	list("disturbances", r.bounds())
	list("poles in "+variable, r.poles())
	var times, tracked, limited []string
	for _, line := range p.DeadTimes {
		if time := fmt.Sprintf("%.6g", line.Time); !slices.Contains(times, time) {
			times = append(times, time)
		}
	}
	for _, o := range p.Outputs {
		tracked = append(tracked, o.Name)
	}
	for _, c := range p.Constraints {
		limited = append(limited, c.Name)
	}
	list("dead times", times)
	list("tracked", tracked)
	list("limited", limited)
	if len(r.Inputs) > 0 && len(r.Measurements) > 0 {
		fmt.Fprintf(w, "\n  steady-state gain\t%s\n", strings.Join(r.Inputs, "\t"))
		for i, row := range r.SteadyGains {
			fmt.Fprint(w, "  ", r.Measurements[i])
			for _, gain := range row {
				fmt.Fprintf(w, "\t%.6g", gain)
			}
			fmt.Fprintln(w)
		}
	}
	if len(r.Blocks) > 0 {
		fmt.Fprintln(w, "\n  uncertainty\tmeaning")
	}
	for i, b := range r.Blocks {
		fmt.Fprintf(w, "  %s\t%s\n", strings.TrimSpace(fmt.Sprint(i+1, " ", b.Parameter, b.At)), b.Description)
	}
}

func (r showReport) bounds() (all []string) {
	for i, peak := range r.Problem.EntryPeaks {
		all = append(all, fmt.Sprintf("%s ±%g", r.Disturbances[i], peak))
	}
	if all == nil && len(r.Disturbances) > 0 {
		all = append(slices.Clone(r.Disturbances), fmt.Sprintf("together at most %g long", r.Problem.Disturbance.Peak))
	}
	return all
}

// poles writes each complex pair once.
func (r showReport) poles() (all []string) {
	for _, pole := range r.Poles {
		if pole[1] == 0 {
			all = append(all, fmt.Sprintf("%.6g", pole[0]))
		} else if pole[1] > 0 {
			all = append(all, fmt.Sprintf("%.6g ± %.6gi", pole[0], pole[1]))
		}
	}
	return all
}
