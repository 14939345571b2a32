package spec_test

import (
	"math"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// oven uses every key for set points and absolute units. Its sensor has an offset of 1.
const oven = `
operating_point = {x = [205, 200], u = [1], y = [201]}
disturbance = {peak = 1}
output = [{signal = "probe", setpoint = 195, weight = 2, range = [188, 200]}, {name = "gap", C = [1, -1]}]
constraint = [
	{signal = "air", max = 190},
	{signal = "power", min = 0, max = 3, max_change = 0.5},
	{name = "comfort", signal = "probe", min = 180, soft = true},
	{signal = "element", max_change = 4},
]
mpc = {horizon = 5, change_weight = 0.1, offset_free = true, offset_time = 30}
initial = {input = [0]}
simulation = {setpoint = [{step = 0, value = [190, 5]}, {step = 9, value = [230, 5]}]}
units = {probe = "°C", gap = "K"}

[plant]
time = "discrete"
states = ["element", "air"]
inputs = ["power"]
outputs = ["probe"]
A = "[0.6 0.3; 0.1 0.8]"
Bu = [2, 0]
Cy = [0, 1]
Dyd = 0.05
`

// regulator has an operating point and no output.
const regulator = bare + `Bu = 1
Cy = 2
[operating_point]
x = [10]
[mpc]
horizon = 1
Q = 1
R = 1
`

func TestOperationKeys(t *testing.T) {
	p := parse(t, oven)
	probe, gap := p.Outputs[0], p.Outputs[1]
	checkEqual(t, "the first output",
		[]any{probe.Name, probe.Measurement, probe.C, probe.Dd, probe.Setpoint, probe.Weight, probe.Range},
		[]any{"probe", "probe", row(0, 1), row(0), 195.0, 2.0, []float64{188, 200}})
	checkEqual(t, "the defaults of an output",
		[]any{gap.Setpoint, gap.Weight, gap.Range}, []any{5.0, 1.0, []float64(nil)})
	checkEqual(t, "a measurement at the operating point", p.AtOrigin(p.Constraints[2].Signal()), 201.0)
	checkEqual(t, "a state at the operating point", p.AtOrigin(p.Constraints[0].Signal()), 200.0)
	rate := p.Constraints[3]
	checkEqual(t, "a rate alone",
		[]float64{rate.Min, rate.Max, rate.MaxChange}, []float64{math.Inf(-1), math.Inf(1), 4})
	checkEqual(t, "soft", []bool{p.Constraints[1].Soft, p.Constraints[2].Soft}, []bool{false, true})
	checkEqual(t, "the cost", []any{p.MPC.Q.MaxAbs(), p.MPC.R, p.MPC.ChangeWeight, *p.MPC.OffsetFree, p.MPC.OffsetTime},
		[]any{0.0, row(0), row(0.1), true, 30.0})
	checkEqual(t, "the start",
		p.Initial, spec.Initial{Estimate: []float64{205, 200}, Error: []float64{0, 0}, Input: []float64{0}})
	checkEqual(t, "the changes", p.Simulation.Setpoints,
		[]spec.Setpoint{{Step: 0, Value: []float64{190, 5}}, {Step: 9, Value: []float64{230, 5}}})

	checkEqual(t, "the default origin",
		parse(t, regulator).Origin(), spec.OperatingPoint{X: []float64{10}, U: []float64{0}, Y: []float64{20}})
	checkEqual(t, "the set point of y1", parse(t, regulator, "output=[{signal = 'y1'}]").Outputs[0].Setpoint, 20.0)
	checkEqual(t, "a soft limit beyond the operating point",
		parse(t, regulator, "constraint=[{signal = 'x1', max = 3, soft = true}]").Constraints[0].Max, 3.0)
}

func TestOperationOverrides(t *testing.T) {
	overrides := []string{
		"output.probe.setpoint=190", "output.2.weight=3", "constraint.power.max_change=1",
		"constraint.comfort.soft=false",
		"simulation.setpoint.2.value.1=199", "simulation.setpoint.3={step = 20, value = [1, 2]}",
		"operating_point.u.1=2", "mpc.offset_free=false",
	}
	p := parse(t, oven, overrides...)
	checkEqual(t, "the values",
		[]any{
			p.Outputs[0].Setpoint, p.Outputs[1].Weight, p.Constraints[1].MaxChange, p.Constraints[2].Soft,
			p.Simulation.Setpoints[1].Value[0], p.Simulation.Setpoints[2].Step, p.OperatingPoint.U[0],
			*p.MPC.OffsetFree,
		},
		[]any{190.0, 3.0, 1.0, false, 199.0, 20, 2.0, false})
	with, err := parse(t, oven).With(overrides...)
	checkEqual(t, "error", err, nil)
	checkEqual(t, "the result of With", with, p)
	checkEqual(t, "an added output", parse(t, regulator, "output.x1.setpoint=3").Outputs[0].C, row(1))
}

func TestOperationMistakes(t *testing.T) {
	for _, c := range []struct{ text, override, key, want string }{
		{oven, "operating_point.x=[1]", "operating_point.x", "2"},
		{oven, "operating_point.z=[1]", "operating_point.z", "unknown key"},
		{oven, "initial.input=[1, 2]", "initial.input", "1"},
		{oven, "output.1.signal=prob", "output.1.signal", "did you mean probe?"},
		{oven, "output.1.range=[2, 1]", "output.1.range", "lower set point first"},
		{oven, "output.1.range=[2]", "output.1.range", "[low, high]"},
		{oven, "output.1.weight=0", "output.1.weight", "0"},
		{oven, "output.1.setpoint=inf", "output.1.setpoint", "finite"},
		{oven, "output.1.set_point=1", "output.1.set_point", "setpoint"},
		{oven, "output.2.name=probe", "output.2", "also named"},
		{oven, "output.2.C=[0, 0]", "output.2", "tracks nothing"},
		{oven, "constraint.2.max_change=-1", "constraint.2.max_change", "positive"},
		{oven, "simulation.setpoint.2={step = 3}", "simulation.setpoint.2.value", "missing"},
		{oven, "simulation.setpoint.2.value=[]", "simulation.setpoint.2.value", "2 outputs"},
		{oven, "units.prob=K", "units.prob", "output"},
		{oven, "constraint.2.soft=3", "constraint.2.soft", "true"},
		{oven, "mpc.change_weight=-1", "mpc.change_weight", "semidefinite"},
		{oven, "mpc.offset_time=0", "mpc.offset_time", "0"},
		{oven, "simulation.setpoint.2.step=0", "simulation.setpoint.2.step", "must come after"},
		{oven, "simulation.setpoint.2.value=[1]", "simulation.setpoint.2.value", "2 outputs"},
		{oven, "simulation.setpoint.2={value = [1, 2]}", "simulation.setpoint.2.step", "missing"},
		{regulator, "plant.outputs=['u1']", "plant.outputs", "also names an input"},
		{regulator, "plant.outputs=['x1']", "plant.outputs", "other than the one measured"},
		{regulator, "plant.outputs=['a', 'b']", "plant.outputs", "1"},
		{regulator, "mpc.offset_time=3", "mpc", "add an [[output]]"},
		{regulator, "simulation.setpoint=[{step = 1, value = [1]}]", "simulation.setpoint", "add an [[output]]"},
		{regulator, "constraint.x1.max=10", "constraint.1.max", "above 10"},
		{regulator, "constraint.y1.min=25", "constraint.1.min", "below 20"},
	} {
		t.Run(c.override, func(t *testing.T) {
			_, err := spec.Parse("oven.toml", []byte(c.text), c.override)
			checkMistake(t, err, c.key, c.want)
		})
	}
}

// Each pair of changes gives either a problem that survives a round trip, or a *spec.Error.
func TestMalformedOperationIsRefused(t *testing.T) {
	changes := strings.Split(`plant.A=1
plant.A=[1, 2]
plant.A=true
plant.Cy=[]
plant.Cy=[1, 2, 3]
plant.Cy=[[1, 0], [0, 1]]
plant.Cy=true
plant.Bu=[]
plant.Bu=[1, 2, 3]
plant.Dyp=[[1], [2]]
plant.Dyd=[[1], [2]]
plant.states=["a"]
plant.states=["a", "b", "probe"]
plant.inputs=["a", "power"]
plant.outputs=["a", "probe"]
plant.outputs=["air"]
plant.outputs=[]
plant.outputs=3
plant=3
operating_point=3
operating_point={y = [1]}
operating_point.x=[1]
operating_point.x=[1e308, -1e308]
operating_point.u=[1, 2]
operating_point.y=[1, 2]
output=[]
output=3
output=[3]
output=[{}]
output=[{signal = "y1"}]
output=[{signal = "power"}]
output=[{name = "a", C = [1, 2, 3]}]
output=[{name = "a", Du = 1}]
constraint=[{signal = "y1", max = 300}]
constraint=[{name = "a", C = [1], max = 1}]
constraint=[{signal = "power", max_change = 1, soft = true}]
simulation={}
simulation.setpoint=[3, 4]
simulation.setpoint=[{step = -1}, {}]
units={}
mpc={horizon = 1, Q = "[1 0; 0 1]", R = 1}
mpc.change_weight=[]
initial.input=[]`, "\n")
	accepted := 0
	for _, text := range []string{oven, regulator} {
		for _, first := range changes {
			for _, second := range changes {
				func() {
					defer func() {
						if failure := recover(); failure != nil {
							t.Errorf("%s with %s: %v", first, second, failure)
						}
					}()
					p, err := spec.Parse("oven.toml", []byte(text), first, second)
					if err != nil {
						checkEqual(t, "a message", asError(t, err).Message != "", true)
						return
					}
					accepted++
					checkRoundTrip(t, p)
				}()
			}
		}
	}
	if accepted == 0 {
		t.Error("no combination was accepted")
	}
}
