package spec_test

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestJSONHasTheFilesKeys(t *testing.T) {
	data, err := json.Marshal(parse(t, bare+"Bu = 2\n[[constraint]]\nsignal = 'u1'\nmax = 1"))
	checkEqual(t, "error", err, nil)
	checkEqual(t, "JSON",
		string(data), `{"constraint":[{"C":[[0]],"Du":[[1]],"max":1,"name":"u1"}],"design":{"estimator":true},`+
			`"initial":{"error":[0],"estimate":[0]},"name":"cart",`+
			`"plant":{"A":[[0.5]],"Bu":[[2]],"inputs":["u1"],"states":["x1"],"time":"discrete"},`+
			`"simulation":{"steps":0},"solver":{"backends":["builtin"]}}`)
}

func TestBadJSONLeavesTheProblemUnchanged(t *testing.T) {
	for _, c := range []struct{ text, key, want string }{
		{`null`, "", "JSON object"},
		{`{} x`, "", "not valid JSON"},
		{`{"plant": {"time": "discrete", "A": [[null]]}}`, "plant.A", "null"},
		{`{"plant": {"time": "discrete", "A": 1e999}}`, "plant.A", "finite"},
		{`{"plant": {"time": "discrete", "A": 1}, "mpc": null}`, "mpc", "null"},
		{`{"plant": {"time": "discrete", "A": 1}, "nmae": ""}`, "nmae", "did you mean name?"},
	} {
		p := parse(t, cart)
		checkMistake(t, p.UnmarshalJSON([]byte(c.text)), c.key, c.want)
		checkEqual(t, "the problem", p, parse(t, cart))
	}
}

func TestWithSharesNothing(t *testing.T) {
	p := parse(t, cart)
	changed, err := p.With("constraint.position.max=2", "uncertainty.1.bound=0.1", "plant.A.1.1=-1")
	checkEqual(t, "error", err, nil)
	checkEqual(t, "the copy",
		changed, parse(t, cart, "constraint.position.max=2", "uncertainty.1.bound=0.1", "plant.A=-1 1; 0 0"))
	changed.Plant.Bu.Set(0, 0, 9)
	changed.Controller.A.Set(0, 0, 9)
	changed.States[0], changed.Initial.Error[0] = "other", 9
	changed.Solver.Options["builtin"].Native["flag"] = false
	checkEqual(t, "the original", p, parse(t, cart))
}

func TestWithDoesNotInventAPeak(t *testing.T) {
	_, err := parse(t, bare+"Bd = 1\nBu = 1\nCy = 1").With("mpc={horizon=1, Q=1, R=1}")
	checkMistake(t, err, "disturbance.peak", "missing")
}

func TestWithCompletesAProblemBuiltInGo(t *testing.T) {
	built := &spec.Problem{
		Name: "cart", Plant: lti.Plant{A: row(0.5), Dzd: row(1, 2)}, Design: spec.Design{Estimator: true},
	}
	built.Solver.Defaults.TimeLimit = 999_999*time.Second + 1
	p, err := built.With()
	checkEqual(t, "error", err, nil)
	checkEqual(t, "the problem", p, parse(t, bare+"Dzd = [1, 2]", "solver.time_limit=999999.000000001"))
	checkEqual(t, "the time limit", p.Solver.Defaults.TimeLimit, built.Solver.Defaults.TimeLimit)
}

func TestWithRefusesAnyBadContent(t *testing.T) {
	nilPointer := func(m iqc.Multiplier) iqc.Multiplier {
		return reflect.Zero(reflect.TypeOf(m)).Interface().(iqc.Multiplier)
	}
	for _, c := range []struct {
		key, want string
		spoil     func(p *spec.Problem)
	}{
		{"plant.A", "missing", func(p *spec.Problem) { *p = spec.Problem{} }},
		{"name", "UTF-8", func(p *spec.Problem) { p.Name = "\xff" }},
		{"plant.Bu", "2 rows", func(p *spec.Problem) { p.Plant.Bu = row(1, 2) }},
		{"plant.Cy", "NaN", func(p *spec.Problem) { p.Plant.Cy.Set(0, 0, math.NaN()) }},
		{"disturbance.scale", "NaN", func(p *spec.Problem) { p.Disturbance.Scale = math.NaN() }},
		{"uncertainty.1", "nil", func(p *spec.Problem) { p.Uncertainty[0].Multiplier = nil }},
		{"uncertainty.1", "nil", func(p *spec.Problem) {
			p.Uncertainty[0].Multiplier = nilPointer(p.Uncertainty[0].Multiplier)
		}},
		{"uncertainty.1", "iqc.New", func(p *spec.Problem) { p.Uncertainty[0].Multiplier = &custom{} }},
		{"uncertainty.1", "no uncertainty type", func(p *spec.Problem) { p.Uncertainty[0].Type = "" }},
		{"uncertainty.1", "finite", func(p *spec.Problem) {
			p.Uncertainty[0] = spec.Uncertainty{Type: customType, Multiplier: &custom{Gain: math.NaN()}}
		}},
		{"constraint.1.min", "finite", func(p *spec.Problem) { p.Constraints[0].Min = math.Inf(1) }},
		{"mpc.horizon", "missing", func(p *spec.Problem) { p.MPC.Horizon = 0 }},
		{"estimator.D", "3 rows", func(p *spec.Problem) { p.Estimator.D = matrix.Identity(2) }},
		{"simulation.delta", "at most one", func(p *spec.Problem) {
			p.Simulation.Delta = append(p.Simulation.Delta, &lti.System{})
		}},
		{"solver.native", "Options", func(p *spec.Problem) { p.Solver.Defaults.Native = map[string]any{"a": 1} }},
		{"solver.threads", "a table", func(p *spec.Problem) { p.Solver.Options["threads"] = driver.Options{} }},
		{"solver.builtin.native.flag", "a number", func(p *spec.Problem) {
			p.Solver.Options["builtin"].Native["flag"] = t
		}},
	} {
		p := parse(t, cart)
		c.spoil(p)
		_, err := p.With()
		checkMistake(t, err, c.key, c.want)
		_, err = json.Marshal(p)
		checkMistake(t, err, c.key, c.want)
	}
	_, err := (*spec.Problem)(nil).With()
	checkMistake(t, err, "", "nil")
}
