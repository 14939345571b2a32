package main

import (
	"math"
	"strings"
	"testing"
)

const lateLag = `
[parameters]
K = {min = 1, max = 3}
[plant]
time = "continuous"
sample_time = 1
inputs = ["valve"]
outputs = ["level"]
G = "K*exp(-1.5*s)/(4*s + 1)"
[disturbance]
sensors = {level = 0.01}
[[output]]
signal = "level"
setpoint = 1
[mpc]
horizon = 10
R = 1
`

func TestShowPrintsWhatWasUnderstood(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "lag.toml", lateLag)
	text, _ := invokeWith(t.Context(), t, exitDone, "show lag.toml", "")
	for _, want := range []string{"1 state", "-0.25", "sensor level ±0.01", "1.5", "1 K", "between 1 and 3"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
	text, _ = invokeWith(t.Context(), t, exitDone, "show lag.toml --json", "")
	o := decode(t, text)
	gain, pole := o["steady_state_gains"].([]any)[0].([]any)[0],
		o["sampled"].(map[string]any)["A"].([]any)[0].([]any)[0]
	if gain != 2.0 || math.Abs(pole.(float64)-math.Exp(-0.25)) > 1e-14 {
		t.Errorf("the gain is %v, and the sampled pole %v", gain, pole)
	}
}

func TestEveryCommandTakesATransferFunctionWithParameters(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "lag.toml", lateLag)
	for _, command := range []string{
		"analyze lag.toml --gain stability", "synthesize lag.toml --gain l2 --set disturbance.inputs.valve=1",
		"estimator lag.toml",
	} {
		if text, _ := invokeWith(t.Context(), t, exitDone, command, ""); !strings.HasPrefix(text, "Certified") {
			t.Errorf("%s says\n%s", command, text)
		}
	}
	text, _ := invokeWith(t.Context(), t, exitDone, "run lag.toml --set simulation.parameters.K=2.5", "")
	if !strings.Contains(text, "K = 2.5") || !strings.Contains(text, "may move within a sample") ||
		!strings.Contains(read(t, "out/lag/report.html"), "K = 2.5") {
		t.Errorf("the run says\n%s", text)
	}
}
