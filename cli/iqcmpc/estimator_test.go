package main

import (
	"reflect"
	"strings"
	"testing"
)

func TestEstimatorWritesWhatItReports(t *testing.T) {
	enter(t)
	const line = "estimator lag.toml --set plant.Bd=[[0.1,0]] --set plant.Dyd=[[0,0.2]]"
	o := invokeJSON(t, exitDone, line+" -o e.json")
	for key, value := range decode(t, read(t, "e.json")) {
		if !reflect.DeepEqual(value, o[key]) {
			t.Errorf("the file has %v for %s, and the output %v", value, key, o[key])
		}
	}
	// The model knows the state less well than the sensor, so the error is its noise: 0.2 times the peak of 0.1.
	rest := at[float64](t, o, "norm", "rest")
	if rest < 0.0199 || rest > 0.0201 || at[float64](t, o, "start", 0) != 1.5 ||
		at[string](t, o, "states", 0, "name") != "level" || at[float64](t, o, "system", "D", 0, 1) != 0 {
		t.Errorf("got %v", o)
	}
	stdout, _ := invoke(t, exitDone, line)
	if !strings.HasPrefix(stdout, "Certified") || !strings.Contains(stdout, "level") {
		t.Error(stdout)
	}
}

func TestEstimatorFailures(t *testing.T) {
	enter(t)
	o := invokeJSON(t, exitNegative, "estimator lag.toml --set plant.A=1.1")
	if at[bool](t, o, "certified") || !strings.Contains(at[string](t, o, "error"), "[controller]") {
		t.Errorf("got %v", o)
	}
	invoke(t, exitNegative, "estimator lag.toml --set uncertainty.1.bound=5")
	invokeJSON(t, exitBadInput, "estimator lag.toml -o lag.toml")
	invokeJSON(t, exitSolver, "estimator lag.toml --backend absent")
}
