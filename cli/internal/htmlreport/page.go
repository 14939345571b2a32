// Package htmlreport presents a design and its simulated runs as one web page that needs no script,
// no network and no other file.
package htmlreport

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	style string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"number": number,
		"style":  func() template.CSS { return template.CSS(style) },
	}).Parse(layout))
)

// Run is a simulation of a design.
type Run struct {
	Result *sim.Result
	Seed   uint64
	// Stop says why the run ended early, and is nil if it did not.
	Stop error
}

// page is what the template shows. Every string in it is plain text.
type page struct {
	Name string
	// Refusal says why there is no certificate. If it is empty, Summary and Outcome are set.
	Refusal     string
	Summary     mpc.Summary
	Outcome     *outcome
	Assumptions []assumption
	// Limited has the charts of the limits and outputs, and Free those of the other states and inputs but Omitted.
	Limited, Free []chart
	Omitted       int
	// Early has the charts of Limited for the start of a long run.
	Early   []chart
	Phase   *chart
	Uses    []limitUse
	Online  []chart
	Checks  []mpc.Check
	Failing int
	// Held lists the set points that each output can be held at.
	Held []assumption
	// Sampled is set on the page of sampled runs.
	Sampled *sampled
}

// Certified returns the page of a design and a run of it. The page's size does not grow with a long run.
func Certified(d *mpc.Design, run Run) ([]byte, error) {
	p := d.Problem()
	v := page{
		Name: p.Name, Summary: d.Summary(), Outcome: newOutcome(p, run), Assumptions: assumptions(p),
		Checks: d.Checks(),
	}
	v.Held = describeOutputs(p, v.Summary.Outputs)
	if steps := run.Result.Steps; len(steps) > 0 {
		r := newRecord(p, steps)
		v.Limited, v.Free, v.Omitted = r.signalCharts()
		v.Phase, v.Uses, v.Online = r.phaseChart(), r.limitUses(slices.Concat(v.Summary.Tubes, v.Summary.Changes)),
			r.onlineCharts()
		if len(steps) > 5*earlySteps {
			v.Early, _, _ = newRecord(p, steps[:earlySteps]).signalCharts()
		}
	}
	return v.render()
}

// Refused returns the page that says why a problem has no certified design. The problem is nil if
// it is not known. An *mpc.VerificationError has its checks listed.
func Refused(name string, p *spec.Problem, why error) ([]byte, error) {
	v := page{Name: name, Refusal: strings.TrimPrefix(why.Error(), mpc.ErrNotCertified.Error()+": ")}
	if p != nil {
		v.Assumptions = assumptions(p)
	}
	if failure, ok := errors.AsType[*mpc.VerificationError](why); ok {
		v.Checks = failure.Checks
	}
	return v.render()
}

func (v page) render() ([]byte, error) {
	failing := slices.DeleteFunc(slices.Clone(v.Checks), func(c mpc.Check) bool { return c.OK })
	holding := slices.DeleteFunc(slices.Clone(v.Checks), func(c mpc.Check) bool { return !c.OK })
	v.Checks, v.Failing = slices.Concat(failing, holding), len(failing)
	var out bytes.Buffer
	err := pageTemplate.Execute(&out, v)
	return out.Bytes(), err
}

// number shows a result to four digits.
func number(v float64) string { return digits(v, 4) }

// given shows one of the user's own numbers, to more digits.
func given(v float64) string { return digits(v, 10) }

func digits(v float64, n int) string {
	switch {
	case math.IsInf(v, 0):
		return strings.NewReplacer("+Inf", "∞", "-Inf", "−∞").Replace(fmt.Sprint(v))
	case v == 0:
		return "0"
	}
	// Rounding first keeps numbers below a million free of an exponent.
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', n, 64), 64)
	return strings.ReplaceAll(fmt.Sprintf("%g", rounded), "-", "−")
}

// withUnit appends the unit of the named signal to a number, if there is one.
func withUnit(p *spec.Problem, name, value string) string {
	return strings.TrimSpace(value + " " + p.Units[name])
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
