package main

import (
	"math"
	"reflect"
	"strings"
	"testing"
)

func TestSynthesizedControllerPastesIntoItsProblem(t *testing.T) {
	enter(t)
	const noisy = " --set plant.Bd=[[0.1,0]] --set plant.Dyd=[[0,0.2]]"
	for _, gain := range []string{"l2", "p2p"} {
		o := invokeJSON(t, exitDone, "synthesize lag.toml -o k.toml --gain "+gain+noisy)
		write(t, "closed.toml", strings.TrimSpace(lag)+read(t, "k.toml"))
		again := invokeJSON(t, exitDone, "analyze closed.toml --gain "+gain+noisy)
		for _, key := range []string{"value", "rho", "lower_bound"} {
			if got, want := at[float64](t, again, key), at[float64](t, o, key); math.Abs(got-want) > 1e-4*want {
				t.Errorf("%s: analyze has the %s %g, and synthesize %g", gain, key, got, want)
			}
		}
	}
	o := invokeJSON(t, exitDone, "synthesize lag.toml --gain e2p -o k.json")
	stored := decode(t, read(t, "k.json"))
	if len(stored) != 4 || !reflect.DeepEqual(map[string]any(stored), o["controller"]) {
		t.Errorf("the file has %v, and the output %v", stored, o["controller"])
	}
}

func TestSynthesizeForChannels(t *testing.T) {
	enter(t)
	write(t, "two.toml", lag+"[[channel]]\nname = 'level'\ngain = 'l2'\nz = 1\n[[channel]]\nname = 'flow'\n"+
		"gain = 'e2p'\nz = 2\nmax = 0.05\n")
	stdout, _ := invoke(t, exitDone, "synthesize two.toml")
	summary, table, _ := strings.Cut(stdout, "[controller]")
	if !strings.Contains(summary, "max 0.05") {
		t.Error(stdout)
	}
	write(t, "closed.toml", read(t, "two.toml")+"[controller]"+table)
	o := invokeJSON(t, exitDone, "analyze closed.toml --channel flow")
	if at[float64](t, o, "value") > 0.05*(1+1e-4) || o["gain"] != "e2p" {
		t.Errorf("got %v", o)
	}
}

func TestSynthesizeFailures(t *testing.T) {
	enter(t)
	o := invokeJSON(t, exitNegative, "synthesize lag.toml --gain l2 -o k.toml --set plant.A=2 --set plant.Bu=0")
	if at[bool](t, o, "certified") || o["controller"] != nil || o["value"] != nil ||
		!strings.Contains(at[string](t, o, "error"), "not stabilisable") {
		t.Errorf("got %v", o)
	}
	for _, line := range []string{
		"synthesize lag.toml", "synthesize lag.toml --gain rate", "synthesize lag.toml --gain l2 -o lag.toml",
		"analyze lag.toml --channel x",
	} {
		invokeJSON(t, exitBadInput, line)
	}
	invokeJSON(t, exitSolver, "synthesize lag.toml --gain l2 --backend absent")
}
