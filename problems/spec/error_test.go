package spec_test

import (
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Each override makes exactly one mistake, which must not set off others.
func TestOneMistake(t *testing.T) {
	for _, c := range []struct{ override, key, want string }{
		{"name=3", "name", "quotation marks"},
		{"constraints.max=1", "constraints", "did you mean constraint?"},
		{"weather=1", "weather", "use one of name, plant"},
		{"plant=1", "plant", "must be a table"},
		{"plant.B=1", "plant.B", "did you mean Bp or Bd or Bu?"},
		{"plant.Cyy=1", "plant.Cyy", "did you mean Cy?"},
		{"plant.time=continous", "plant.time", "did you mean continuous?"},
		{"plant.time=12:00:00", "plant.time", "a date or time"},
		{"plant.sample_time=0", "plant.sample_time", "positive"},
		{"plant.sample_time=nan", "plant.sample_time", "finite"},
		{"plant.sample_time=1e308", "plant.sample_time", "overflows"},
		{"plant.A=2000 0; 0 0", "plant.sample_time", "overflows"},
		{"plant.A=[1, 2]", "plant.A", "square"},
		{"plant.A=[]", "plant.A", "A = 0"},
		{"plant.A=[[1, 2], [3]]", "plant.A", "row 2 has length 1"},
		{"plant.A=[[1, 2], [3, inf]]", "plant.A", "entry 2 of row 2"},
		{"plant.Bu=[1, 2, 3]", "plant.Bu", "is 1×3, but must have 2 rows, since plant.A is 2×2"},
		{"plant.Dyd=1", "plant.Dyd", "is 1×1, but must have 2 columns, since plant.Bd is 2×2"},
		{"plant.states=['a']", "plant.states", "must list 2"},
		{"plant.states=['a', 'a']", "plant.states", "twice"},
		{"plant.states=['a', ' ']", "plant.states.2", "blank"},
		{"plant.inputs=velocity", "plant.inputs", "both a state and an input"},
		{"disturbance={}", "disturbance.peak", "missing"},
		{"disturbance={peek=1}", "disturbance.peek", "did you mean peak?"},
		{"disturbance.peak=-1", "disturbance.peak", "negative"},
		{"disturbance.scale=0", "disturbance.scale", "positive"},
		{"uncertainty=[]", "uncertainty", "add a block"},
		{"uncertainty={}", "uncertainty", "[[uncertainty]]"},
		{"uncertainty.1={}", "uncertainty.1.type", "lti-norm-bounded"},
		{"uncertainty.1.type=lti-norm-bound", "uncertainty.1.type", "did you mean lti-norm-bounded?"},
		{"uncertainty.1.size=2", "uncertainty", "add up to 2 for q"},
		{"uncertainty.1.bound=-1", "uncertainty.1.bound", "positive"},
		{"uncertainty.1.filter_ordr=1", "uncertainty.1.filter_ordr", "did you mean filter_order?"},
		{"uncertainty.1.filter_order=1.5", "uncertainty.1.filter_order", "whole number"},
		{"constraint.1.signal=positon", "constraint.1.signal", "did you mean position?"},
		{"constraint.powr.max=1", "constraint.3.name", "did you mean power?"},
		{"constraint.1.C=[1, 0]", "constraint.1", "both signal and rows"},
		{"constraint.1={max=1}", "constraint.1", "does not say"},
		{"constraint.1={C=[1, 0], max=1}", "constraint.1.name", "needs a name"},
		{"constraint.1={name='a', Du=0, max=1}", "constraint.1", "limits nothing"},
		{"constraint.2.C=1 0; 0 1", "constraint.2.C", "must have 1 row"},
		{"constraint.2.name=position", "constraint.2", "also named"},
		{"constraint.2.max=inf", "constraint.2", "no limit"},
		{"constraint.1.min=1", "constraint.1.min", "below max"},
		{"constraint.1.min=0", "constraint.1.min", "strictly inside"},
		{"constraint.1.min=inf", "constraint.1.min", "finite"},
		{"constraint.2.max=0", "constraint.2.max", "strictly inside"},
		{"constraint.2.max=nan", "constraint.2.max", "finite"},
		{"mpc.horizon=0", "mpc.horizon", "from 1 to"},
		{"mpc.horizon=1e18", "mpc.horizon", "from 1 to"},
		{"mpc={horizon=1, R=1}", "mpc.Q", "missing"},
		{"mpc.Q=[1]", "mpc.Q", "plant.A is 2×2"},
		{"mpc.Q=[]", "mpc.Q", "empty"},
		{"mpc.Q=0 1e-30; 1e-30 1", "mpc.Q", "semidefinite"},
		{"mpc.R=-1e-300", "mpc.R", "semidefinite"},
		{"initial.estimate=[]", "initial.estimate", "must have length 2"},
		{"initial.estimate=1 2; 3 4", "initial.estimate", "one row or one column"},
		{"initial.error=[0, -1]", "initial.error", "entry 2"},
		{"controller={}", "controller", "empty"},
		{"controller={B=1}", "controller.B", "controller.A is not given"},
		{"controller.D=[1, 2]", "controller.D", "plant.Cy is 1×2"},
		{"estimator.D=[1, 0]", "estimator.D", "must have 3 rows"},
		{"design.estimator=1", "design.estimator", "true or false"},
		{"simulation.steps=-1", "simulation.steps", "from 0 to"},
		{"simulation.disturbance=1", "simulation.disturbance", "plant.Bd is 2×2"},
		{"simulation.delta.2.D=1", "simulation.delta", "2 tables for 1"},
		{"simulation.delta.1.D=[1, 2]", "simulation.delta.1.D", "uncertainty.1 maps"},
		{"solver.backends=[]", "solver.backends", "empty"},
		{"solver.backends=bultin", "solver.backends", "did you mean builtin?"},
		{"solver.bultin.threads=1", "solver.bultin", "did you mean builtin?"},
		{"solver.tolerance=1", "solver.tolerance", "below 1"},
		{"solver.time_limit=1e300", "solver.time_limit", "at most"},
		{"solver.builtin.tol=1e-9", "solver.builtin.tol", "did you mean tolerance?"},
		{"solver.builtin.native.x=[1]", "solver.builtin.native.x", "an array"},
		{"mpc.horizon", "", "table.key=value"},
		{"mpc.horizon=", "", "table.key=value"},
		{"mpc..horizon=1", "", "table.key=value"},
		{"mpc.horizon.x=1", "", "has no parts"},
		{"constraint.0.max=1", "", "count from 1"},
		{"constraint.4.max=1", "", "next new one is 3"},
		{"uncertainty.bound=1", "", "number from 1"},
	} {
		t.Run(c.override, func(t *testing.T) {
			_, err := spec.Parse("cart.toml", []byte(cart), c.override)
			checkMistake(t, err, c.key, c.want)
		})
	}
}

func TestMistakesInAFile(t *testing.T) {
	for _, c := range []struct{ text, key, want string }{
		{"", "plant", "missing"},
		{"[plnt]", "plnt", "did you mean plant?"},
		{"[plant]\nA = 1", "plant.time", "f:1:"},
		{"[plant]\ntime = 'discrete'", "plant.A", "missing"},
		{"[plant]\ntime = 'continuous'\nA = 1", "plant.sample_time", "missing"},
		{bare + "Bu = [0 1]", "", "f:4: this is not valid TOML"},
		{bare + "Bu = [0 1]", "", "in quotes"},
		{bare + "A = 1", "", "f:4:"},
		{bare + "Bp = 1", "uncertainty", "missing"},
		{bare + "Bu = 1\n[mpc]\nhorizon = 1", "mpc", "plant.Cy"},
		{bare + "Cy = 1\n[controller]\nD = 1", "controller", "plant.Bu"},
		{bare + "Cy = 1\n[estimator]\nD = 1", "controller", "[estimator]"},
		{bare + "Bu = '" + strings.Repeat("1 ", 501) + "'", "plant.Bu", "at most 500"},
		{bare + strings.Repeat("[[constraint]]\n", 1001), "constraint", "at most 1000"},
		{strings.Repeat("[[a]]\n", 60_000), "", "at most 50000"},
		{"a = " + strings.Repeat("[", 1<<20), "", "nest"},
		{strings.Repeat("a.", 1<<20), "", "nest"},
	} {
		_, err := spec.Parse("f", []byte(c.text))
		checkMistake(t, err, c.key, c.want)
	}
}

func TestSeveralMistakesWithTheirLines(t *testing.T) {
	text := strings.NewReplacer("max = 4", "max = -4", "D = 0.1", "E = 0.1", "flag = true", "flag = []", "horizon = 10",
		"").Replace(cart)
	_, err := spec.Parse("cart.toml", []byte(text), "disturbance.peak=-1")
	first := asError(t, err)
	type place struct {
		file, key string
		line      int
	}
	var got []place
	for _, e := range append([]*spec.Error{first}, first.More...) {
		got = append(got, place{e.File, e.Key, e.Line})
	}
	checkEqual(t, "places", got, []place{
		{"cart.toml", "disturbance.peak", 0}, {"cart.toml", "constraint.2.max", 33}, {"cart.toml", "mpc.horizon", 35},
		{"cart.toml", "simulation.delta.1.E", 55}, {"cart.toml", "solver.builtin.native.flag", 62},
	})
	if !strings.Contains(first.Message, "override") {
		t.Errorf("%q does not blame the override", first.Message)
	}
}

func TestLongReportsAreCutShort(t *testing.T) {
	_, err := spec.Parse("", []byte(bare+strings.Repeat("[[constraint]]\n", 1000)))
	checkEqual(t, "the number of lines", strings.Count(asError(t, err).Error(), "\n")+1, 11)
}
