package codegen_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// inLoop is a compiled controller as the simulator drives it. It counts the codes of its steps.
type inLoop struct {
	*compiled
	problem  *spec.Problem
	setpoint []float64
	codes    map[int]int
}

func (c *inLoop) SetSetpoint(values []float64) error {
	c.setpoint = values
	return nil
}

func (c *inLoop) Step(y []float64) (mpc.Move, error) {
	code, numbers := c.ask("s", y, c.setpoint)
	c.codes[code]++
	inputs := len(c.problem.Inputs)
	return mpc.Move{U: numbers[:inputs], Target: numbers[inputs:]}, nil
}

// extreme returns a sampled run. From seed 3 on it has left the model, by a disturbance or by its start.
func extreme(t *testing.T, p *spec.Problem, seed uint64) sim.Scenario {
	s, err := sim.Sample(p, seed, true)
	testkit.Check(t, err)
	s.Steps = min(s.Steps, 80)
	switch seed {
	case 3:
		s.Disturbance = s.Disturbance.Scale(10)
	case 4:
		s.X0 = p.Origin().X
	}
	return s
}

// closeLoop runs a scenario under the compiled controller alone, and checks the limits that must hold in it.
func closeLoop(t *testing.T, c *compiled, p *spec.Problem, seed uint64) (*sim.Result, map[int]int) {
	controller := &inLoop{compiled: c, problem: p, codes: map[int]int{}}
	for _, o := range p.Outputs {
		controller.setpoint = append(controller.setpoint, o.Setpoint)
	}
	c.ask("i")
	r, err := sim.RunWith(t.Context(), p, controller, extreme(t, p, seed))
	testkit.Check(t, err)
	for i, limit := range p.Constraints {
		if !limit.Soft && (seed < 3 || limit.C.MaxAbs() == 0) && min(r.Margins[i], r.ChangeMargins[i]) < 0 {
			t.Errorf("seed %d: %s has the margin %g, and %g for its change",
				seed, limit.Name, r.Margins[i], r.ChangeMargins[i])
		}
	}
	if seed < 3 && controller.codes[2] > 0 || controller.codes[-1] > 0 {
		t.Errorf("seed %d: the steps' codes are %v", seed, controller.codes)
	}
	return r, controller.codes
}

// variants returns every example, and some with tracking, without Δ, and without limits.
func variants() (all [][]string) {
	for _, name := range examples.Names() {
		all = append(all, []string{name})
	}
	return append(all,
		[]string{"servo", "output=[{signal='angle'}]", "constraint.speed.max_change=0.8", "constraint.speed.soft=true"},
		[]string{"mass-spring", "uncertainty=[]", "plant.Bp=[]", "plant.Cq=[]", "plant.Dqu=[]", "simulation={}"},
		[]string{"oven", "constraint=[]"})
}

func TestCGivesGosInputsAndKeepsTheLimits(t *testing.T) {
	for i, variant := range variants() {
		t.Run(fmt.Sprint(variant), func(t *testing.T) {
			if i%5 != 3 {
				testenv.SkipUnlessLong(t)
			}
			t.Parallel()
			d, folder := designed(t, variant[0], variant[1:]...), t.TempDir()
			code, p := generate(t, d, folder, "ctl"), d.Problem()
			build := slices.Concat(strict, []string{"-I.", testdata(t, "pipe.c"), "ctl.c", "-lm"})
			run(t, folder, "gcc", append(build, "-O2", "-o", "fast")...)
			run(t, folder, "clang",
				append(build, "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-o", "checked")...)
			run(t, folder, "gcc", append(build, "-DCTL_MAX_ITERATIONS=1", "-o", "hurried")...)
			fast, checked, hurried := start(t, folder, "./fast"), start(t, folder, "./checked"),
				start(t, folder, "./hurried")
			_, size := fast.ask("i")
			testkit.Near(t, "the stated size of a state", float64(code.StateBytes), size[0], 0.01)
			worst, fallbacks := 0.0, 0
			for seed := range uint64(5) {
				want, err := sim.Run(t.Context(), d, extreme(t, p, seed))
				testkit.Check(t, err)
				for _, c := range []*compiled{fast, checked} {
					got, codes := closeLoop(t, c, p, seed)
					worst = max(worst, difference(got, want))
					if (codes[2] > 0) != (want.Void != nil) || want.Void == nil && codes[1] != want.Fallbacks {
						t.Errorf("seed %d: the codes are %v, but Go has %d fallbacks and %v",
							seed, codes, want.Fallbacks, want.Void)
					}
				}
				_, codes := closeLoop(t, hurried, p, seed)
				fallbacks += codes[1]
			}
			t.Logf("the inputs differ by %.1e of their range", worst)
			if !(worst <= 1e-4) || fallbacks == 0 && len(p.Constraints) > 0 {
				t.Errorf("that is too much, or one iteration led to no fallback (%d)", fallbacks)
			}
		})
	}
}

// difference returns the largest one between two runs' inputs and targets, as a share of the range that each takes.
func difference(got, want *sim.Result) (worst float64) {
	signals := func(s sim.Step) []float64 { return slices.Concat(s.U, s.Target) }
	for j := range signals(want.Steps[0]) {
		var ours, theirs []float64
		for k := range want.Steps {
			ours, theirs = append(ours, signals(got.Steps[k])[j]), append(theirs, signals(want.Steps[k])[j])
		}
		if span := floats.Max(theirs) - floats.Min(theirs); span > 1e-3 {
			worst = max(worst, floats.Distance(ours, theirs, math.Inf(1))/span)
		}
	}
	return worst
}

func TestResetsAndRefusalsAreGos(t *testing.T) {
	d, folder := designed(t, "oven"), t.TempDir()
	generate(t, d, folder, "ctl")
	run(t, folder, "gcc", "-I.", testdata(t, "pipe.c"), "ctl.c", "-lm", "-o", "pipe")
	c := start(t, folder, "./pipe")
	reference, err := mpc.NewController(d)
	testkit.Check(t, err)
	step := func(y float64, want int) {
		t.Helper()
		code, numbers := c.ask("s", []float64{y, 200})
		move, err := reference.Step([]float64{y})
		testkit.Check(t, err)
		if code != want || math.Abs(numbers[0]-move.U[0]) > 1e-5 {
			t.Errorf("at %g: code %d and input %g, want %d and %g", y, code, numbers[0], want, move.U[0])
		}
	}
	refuse := func(want int, request string, numbers ...float64) {
		t.Helper()
		if code, _ := c.ask(request, numbers); code != want {
			t.Errorf("%s %v gave %d, want %d", request, numbers, code, want)
		}
	}
	c.ask("i")
	step(180, 0)
	refuse(-1, "s", math.NaN(), 190)
	refuse(-1, "s", 180, math.Inf(1))
	refuse(-1, "r", 1e101, 0, 0)
	refuse(-2, "r", 400, 201.9, 3)
	step(180.1, 0)
	step(150, 2)
	step(150, 2)
	refuse(0, "r", 195, 192, 0.8)
	testkit.Check(t, reference.Restart([]float64{195, 192}, []float64{0.8}))
	step(192, 0)
}

func TestATransferFunctionRestartsAtRestUnderItsInput(t *testing.T) {
	d, err := design.Run(t.Context(), testkit.Problem(t, `
parameters.K = {min = 1.6, max = 2.4}
plant = {time = "continuous", sample_time = 2, G = "K*exp(-3*s)/(30*s + 1)"}
operating_point = {u = [40], y = [60]}
output = [{signal = "y1", setpoint = 70}]
constraint = [{signal = "y1", max = 90}]
mpc = {horizon = 10, change_weight = 0.1}
initial.input = [45]`), design.Options{})
	testkit.Check(t, err)
	folder := t.TempDir()
	generate(t, d, folder, "ctl")
	run(t, folder, "gcc", "-I.", testdata(t, "pipe.c"), "ctl.c", "-lm", "-o", "pipe")
	c := start(t, folder, "./pipe")
	c.ask("i")
	reference, err := mpc.NewController(d)
	testkit.Check(t, err)
	for _, input := range []float64{35, 40, 43} {
		for _, gain := range []float64{1.6, 2.4} {
			testkit.Check(t, reference.Restart(nil, []float64{input}))
			reset, _ := c.ask("u", []float64{input})
			y := 60 + gain*(input-40)
			move, err := reference.Step([]float64{y})
			testkit.Check(t, err)
			code, numbers := c.ask("s", []float64{y, 70})
			if move.Void != nil || reset != 0 || code != 0 || math.Abs(numbers[0]-move.U[0]) > 1e-4 {
				t.Errorf("input %g, gain %g: Go has %+v, and C %d, %d and %g", input, gain, move, reset, code, numbers)
			}
		}
	}
	// At 46 the plant may rest 2.4 from its estimate, and the design allows for 2.
	err = reference.Restart(nil, []float64{46})
	if code, _ := c.ask("u", []float64{46}); code != -2 || !errors.Is(err, mpc.ErrNotCertified) {
		t.Errorf("C gives %d, and Go %v", code, err)
	}
	moved, err := d.Problem().With("initial.input=[30]")
	testkit.Check(t, err)
	testkit.Near(t, "the start", moved.Plant.Cy.At(0, 0)*moved.Initial.Estimate[0], -20, 1e-12)
}
