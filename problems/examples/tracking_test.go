package examples_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// operation says how to run an example as a tracking controller.
type operation struct {
	// overrides give it outputs and a rate limit, if it has none.
	overrides []string
	// near is a set point that can be held, and far one that cannot.
	near, far []float64
	// delta is a constant extreme Δ for every block.
	delta float64
}

var operations = map[string]operation{
	"cold-room": {nil, []float64{23}, []float64{60}, 0},
	"oven":      {nil, []float64{192}, []float64{230}, 0.075},
	"four-tanks": {
		[]string{"output=[{signal='h1'}, {signal='h2'}]", "constraint.pump1.max_change=1"}, []float64{-2, -1},
		[]float64{9, 3}, -0.1,
	},
	"mass-spring": {
		[]string{"output=[{signal='position'}]", "constraint.force.max_change=1.5"}, []float64{0.5},
		[]float64{-3}, 0.22,
	},
	"position-only": {[]string{"output=[{signal='position'}]"}, []float64{0.5}, []float64{4}, -0.22},
	"pendulum":      {[]string{"output=[{signal='angle'}]"}, []float64{0.3}, []float64{2}, 0.052},
	"servo": {
		[]string{"output=[{signal='angle'}]", "constraint.speed.max_change=0.8"}, []float64{-2}, []float64{1}, 0.002,
	},
	"shuttle": {
		[]string{"output=[{signal='position'}]", "constraint.force.max_change=15"}, []float64{-0.5}, []float64{3}, 0,
	},
}

func problemOf(t *testing.T, name string, overrides ...string) *spec.Problem {
	t.Helper()
	text, err := examples.File(name)
	testkit.Check(t, err)
	return testkit.Problem(t, string(text), overrides...)
}

func TestExamplesFollowSetPoints(t *testing.T) {
	for _, name := range examples.Names() {
		t.Run(name, func(t *testing.T) {
			if !slices.Contains(quickest, name) {
				testenv.SkipUnlessLong(t)
			}
			t.Parallel()
			o, known := operations[name]
			if !known {
				t.Fatal("the example has no entry in operations")
			}
			d := designed(t, problemOf(t, name, o.overrides...))
			t.Run("limits", func(t *testing.T) { keepsLimitsUnderJumps(t, d) })
			t.Run("offset", func(t *testing.T) { leavesNoOffset(t, d, o) })
			t.Run("outside the model", func(t *testing.T) { survives(t, d, o) })
			if o.overrides != nil {
				t.Run("regulating outside the model", func(t *testing.T) {
					survives(t, designed(t, problemOf(t, name)), o)
				})
			}
		})
	}
}

func keepsLimitsUnderJumps(t *testing.T, d *mpc.Design) {
	const length = 250
	runs, fallbacks, unreached := 2, 0, 0
	if testenv.Long() {
		runs = 100_000/len(operations)/length + 1
	}
	p, err := d.Problem().With(fmt.Sprint("simulation.steps=", length))
	testkit.Check(t, err)
	for seed := range runs {
		s, err := sim.Sample(p, uint64(seed), true)
		testkit.Check(t, err)
		s.Setpoints[len(s.Setpoints)/2].Value[0] = []float64{1e12, -1e12}[seed%2]
		r := simulate(t, d, s)
		fallbacks += r.Fallbacks
		for _, step := range r.Steps {
			if math.Abs(step.Target[0]-step.Setpoint[0]) > 1e6 {
				unreached++
			}
		}
	}
	t.Logf("%d of %d steps fell back, and %d had a set point far out of reach", fallbacks, runs*length, unreached)
	if 200*fallbacks > runs*length || unreached == 0 {
		t.Error("want at most one step in 200 to fall back, and some set points out of reach")
	}
}

// constant returns a scenario with a constant Δ, and a disturbance of the given multiple of its peak
// on the first entry of d, which no example has for sensor noise.
func constant(p *spec.Problem, delta, multiple float64, steps int) sim.Scenario {
	s := sim.Scenario{
		Steps: steps, X0: slices.Clone(p.Initial.Estimate), Disturbance: matrix.Zeros(1, p.Plant.Sizes().D),
	}
	s.Disturbance.Set(0, 0, multiple*p.Disturbance.Peak)
	if p.EntryPeaks != nil {
		s.Disturbance.Set(0, 0, multiple*p.EntryPeaks[0])
	}
	for range p.Uncertainty {
		s.Delta = append(s.Delta, iqc.Linear(lti.Static(matrix.Column(delta))))
	}
	return s
}

func leavesNoOffset(t *testing.T, d *mpc.Design, o operation) {
	const phase = 300
	s := constant(d.Problem(), o.delta, 1, 3*phase)
	s.Setpoints = []spec.Setpoint{
		{Step: 0, Value: o.near}, {Step: phase, Value: o.far}, {Step: 2 * phase, Value: o.near},
	}
	steps := simulate(t, d, s).Steps
	for _, from := range []int{0, 2 * phase} {
		end := steps[from+phase-1]
		offset := floats.Distance(end.Output, o.near, 2) / floats.Distance(steps[from].Output, o.near, 2)
		t.Logf("from step %d, the offset ends at %.2g of the change", from, offset)
		if offset > 1e-3 || floats.Distance(end.Target, o.near, 2) > 1e-6 {
			t.Errorf("from step %d, the outputs end at %v with the target %v, want %v",
				from, end.Output, end.Target, o.near)
		}
	}
	end, holdable := steps[2*phase-1], d.Summary().Outputs[0]
	if floats.Distance(end.Output, end.Target, 2) > 1e-3*floats.Distance(end.Output, o.near, 2) {
		t.Errorf("out of reach, the outputs end at %v, and the answer says %v", end.Output, end.Target)
	}
	if holdable.Low != nil && *holdable.Low > o.near[0] || holdable.High != nil && *holdable.High < o.near[0] ||
		!holdable.OffsetFree {
		t.Errorf("the design says that it cannot hold %v without offset: %+v", o.near, holdable)
	}
}

// survives starts the plant at rest elsewhere, and then hits it with ten times the disturbance.
func survives(t *testing.T, d *mpc.Design, o operation) {
	const steps = 400
	p := d.Problem()
	elsewhere := constant(p, o.delta, 0, steps)
	elsewhere.X0 = p.Origin().X
	scenarios := map[string]sim.Scenario{"elsewhere": elsewhere, "disturbed": constant(p, o.delta, 10, steps)}
	if len(p.Outputs) > 0 {
		pressed := constant(p, o.delta, 10, steps)
		pressed.Setpoints = []spec.Setpoint{{Step: 5, Value: o.far}}
		scenarios["disturbed against a limit"] = pressed
	}
	for name, s := range scenarios {
		r, err := sim.Run(t.Context(), d, s)
		testkit.Check(t, err)
		if r.Void == nil {
			t.Errorf("%s: the controller says that it is still certified", name)
		}
		for i, c := range p.Constraints {
			if c.C.MaxAbs() == 0 && min(r.Margins[i], r.ChangeMargins[i]) < 0 {
				t.Errorf("%s: %s has the margin %g, and %g for its change",
					name, c.Name, r.Margins[i], r.ChangeMargins[i])
			}
		}
		travel := 0.0
		for _, step := range r.Steps {
			travel = max(travel, floats.Distance(step.X, r.Steps[0].X, 2),
				floats.Distance(step.X, p.Initial.Estimate, 2))
		}
		late := floats.Distance(r.Steps[steps-1].X, r.Steps[steps-12].X, 2)
		t.Logf("%s: %d steps fell back, and the state ends at %.4g", name, r.Fallbacks, r.Steps[steps-1].X)
		if late > 1e-3*travel || r.Fallbacks > steps/100 {
			t.Errorf("%s: the state still moves by %g, after a travel of %g and %d fallbacks",
				name, late, travel, r.Fallbacks)
		}
	}
}
