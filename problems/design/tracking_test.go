package design_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const heater = `
plant = {time = "discrete", A = 0.9, Bd = 1, Bu = 0.1, Cy = 1}
disturbance = {peak = 0.001}
output = [{signal = "x1", setpoint = 1}]
constraint = [{signal = "u1", min = 0, max = 2}]
mpc = {horizon = 10, R = 0.5}
`

func last(r *sim.Result) sim.Step { return r.Steps[len(r.Steps)-1] }

// optimum returns the least Σ x'qx + u'ru from x, by the Riccati recursion.
func optimum(a, b, q, r, x matrix.Dense) float64 {
	cost := q
	for range 20_000 {
		gain, _ := r.Add(b.T().Mul(cost).Mul(b)).Solve(b.T().Mul(cost).Mul(a))
		cost = q.Add(a.T().Mul(cost).Mul(a.Sub(b.Mul(gain)))).Sym()
	}
	return x.T().Mul(cost).Mul(x).At(0, 0)
}

func TestASetPointChangeCostsTheLQOptimum(t *testing.T) {
	t.Run("lag", func(t *testing.T) {
		d := run(t, testkit.Problem(t, heater, "constraint.1={signal='u1', min=-9, max=9}"))
		one := matrix.Identity(1)
		testkit.Near(t, "the cost",
			undisturbed(t, d, 300).Cost, optimum(one.Scale(0.9), one.Scale(0.1), one, one.Scale(0.5), one), 1e-3)
	})
	t.Run("fast mass with a weight on changes", func(t *testing.T) {
		p := testkit.Problem(t, unitMass, "output=[{signal='x1', setpoint=3, weight=4}]",
			"mpc={horizon=10, change_weight=2}",
			"constraint=[{signal='u1', min=-90, max=90, max_change=9}]")
		g := p.Discrete()
		// With the last input as a state, the change is the input.
		a, b := matrix.VStack(matrix.HStack(g.A, g.Bu), matrix.Column(0, 0, 1).T()),
			matrix.VStack(g.Bu, matrix.Column(1))
		want := optimum(a, b, matrix.Diagonal(4, 0, 0), matrix.Column(2), matrix.Column(-2, 0, 0))
		testkit.Near(t, "the cost", undisturbed(t, run(t, p), 2000).Cost, want, 1e-3)
	})
}

func TestSteadyStatesAreChosenByTheWeights(t *testing.T) {
	twoInputs := []string{"plant.Bu=[0.1, 0.1]", "mpc.R='[1 0; 0 3]'"}
	for name, c := range map[string]struct {
		overrides []string
		x, u      []float64
	}{
		"on the operating point's limit": {nil, []float64{1}, []float64{1}},
		"out of reach": {
			[]string{"output.1.setpoint=5", "disturbance.peak=0"}, []float64{2}, []float64{2},
		},
		"two inputs": {twoInputs, []float64{1}, []float64{0.75, 0.25}},
		"two inputs, one at its limit": {
			append(twoInputs, "constraint.1.max=0.5", "disturbance.peak=0"), []float64{1}, []float64{0.5, 0.5},
		},
		"two outputs": {
			[]string{"output=[{name='a', C=1, setpoint=1, weight=3}, {name='b', C=1, setpoint=2}]"}, []float64{1.25},
			[]float64{1.25},
		},
		"a soft limit": {
			[]string{"disturbance.peak=0", "constraint=[{signal='x1', max=0.6, soft=true}]"}, []float64{0.6},
			[]float64{0.6},
		},
		"an operating point": {
			[]string{
				"operating_point={x=[50], u=[7], y=[-3]}", "output=[{signal='y1', setpoint=-2}]", "constraint.1.max=9",
			}, []float64{51}, []float64{8},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := undisturbed(t, run(t, testkit.Problem(t, heater, c.overrides...)), 3000)
			end := last(r)
			if !floats.EqualApprox(end.X, c.x, 2e-3) || !floats.EqualApprox(end.U, c.u, 2e-3) ||
				r.Fallbacks+r.SoftViolations > 0 {
				t.Errorf("x ends at %v and u at %v, after %d fallbacks and %d soft violations",
					end.X, end.U, r.Fallbacks, r.SoftViolations)
			}
		})
	}
}

func TestTheHoldableSetPointsAreThoseThatTheLimitsAllow(t *testing.T) {
	o := run(t, testkit.Problem(t, heater, "disturbance.peak=0")).Summary().Outputs[0]
	if math.Abs(*o.Low) > 0.003 || math.Abs(*o.High-2) > 0.003 {
		t.Errorf("the set points from %g to %g are said to be safe, want 0 to 2", *o.Low, *o.High)
	}
	free := run(t, testkit.Problem(t, unitMass, "output=[{signal='x1'}]",
		"constraint=[{signal='u1', min=-1, max=1}, {signal='x1', max=2}]"))
	if o := free.Summary().Outputs[0]; o.Low != nil || *o.High > 2 || *o.High < 1.9 {
		t.Errorf("an integrator below a limit of 2 is said to hold %+v", o)
	}
}

func TestADelayHoldsTheInitialInput(t *testing.T) {
	p := testkit.Problem(t, heater, "plant.Bp=0.1", "plant.Dqu=1", "uncertainty=[{type='delay', max_steps=3}]",
		"initial={estimate=[1.9], input=[1.9]}", "constraint.1.max_change=0.1")
	extremes(t, run(t, p), 8, 60)
}

func TestRandomPlantsFollowSetPointsWithinTheirLimits(t *testing.T) {
	for seed := range *plants / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng, p := rand.New(rand.NewPCG(seed, 9)), testkit.Problem(t, randomProblem(seed))
			for i := range p.Constraints {
				c := &p.Constraints[i]
				if i == 0 || rng.IntN(2) == 0 {
					p.Outputs = append(p.Outputs,
						spec.Output{Signal: c.Signal(), Setpoint: rng.NormFloat64(), Weight: 10})
				}
				c.MaxChange, c.Soft = float64(rng.IntN(2))*(0.8+rng.Float64()), rng.IntN(5) == 0
			}
			d, err := design.Run(t.Context(), p, design.Options{})
			if refused(err) {
				t.Skip(err)
			}
			testkit.Check(t, err)
			for run := range uint64(3) {
				s, err := sim.Sample(p, run, true)
				testkit.Check(t, err)
				r, err := sim.Run(t.Context(), d, s)
				if err != nil || r.Void != nil || r.Violations+r.TubeExits > 0 || 20*r.Fallbacks > s.Steps {
					t.Errorf("%d violations, %d tube exits and %d fallbacks: %v, %v",
						r.Violations, r.TubeExits, r.Fallbacks, r.Void, err)
				}
			}
		})
	}
}

func controllerOf(t *testing.T, d *mpc.Design) *mpc.Controller {
	c, err := mpc.NewController(d)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, c.Close()) })
	return c
}

// drive runs a one-state plant without disturbance, and returns the inputs.
func drive(t *testing.T, c *mpc.Controller, p *spec.Problem, x *float64, steps int) (inputs []float64, void error) {
	for range steps {
		move, err := c.Step([]float64{*x})
		testkit.Check(t, err)
		*x, inputs, void = p.Plant.A.At(0, 0)**x+p.Plant.Bu.At(0, 0)*move.U[0], append(inputs, move.U[0]), move.Void
	}
	return inputs, void
}

func TestARestartIsCertifiedOrChangesNothing(t *testing.T) {
	for name, p := range map[string]*spec.Problem{
		"tracking": testkit.Problem(t, heater,
			"constraint=[{signal='u1', min=0, max=2, max_change=0.2}, {signal='x1', max=1.5}]"),
		"regulating":   testkit.Problem(t, lag),
		"by the paper": testkit.Problem(t, lag, "disturbance.scale=0.05"),
	} {
		t.Run(name, func(t *testing.T) {
			d := run(t, p)
			c, twin, x, same := controllerOf(t, d), controllerOf(t, d), p.Initial.Estimate[0], p.Initial.Estimate[0]
			_, _ = drive(t, c, p, &x, 2)
			_, _ = drive(t, twin, p, &same, 2)
			if err := c.Restart([]float64{7}, nil); !errors.Is(err, mpc.ErrNotCertified) {
				t.Errorf("a start beyond the limit gave %v", err)
			}
			if c.Restart([]float64{1, 1}, nil) == nil || c.Restart(nil, []float64{math.NaN()}) == nil ||
				c.SetSetpoint([]float64{1, 1}) == nil {
				t.Error("a malformed request was accepted")
			}
			got, _ := drive(t, c, p, &x, 5)
			if want, _ := drive(t, twin, p, &same, 5); !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("after the refusals the inputs are %v, want %v", got, want)
			}

			x = 0.8
			if _, void := drive(t, c, p, &x, 1); void == nil {
				t.Fatal("a jump in the state raised no alarm")
			}
			x = 0.9
			testkit.Check(t, c.Restart([]float64{x}, []float64{1.7}))
			inputs, void := drive(t, c, p, &x, 40)
			if limit := p.Constraints[0].MaxChange; void != nil || limit > 0 && math.Abs(inputs[0]-1.7) > limit {
				t.Errorf("after the restart the first input is %g: %v", inputs[0], void)
			}
		})
	}
}

func TestASavedStateHoldsTheSetPointAndTheUncertifiedMPC(t *testing.T) {
	p := testkit.Problem(t, heater, "constraint.1.max_change=0.2")
	d := run(t, p)
	for _, jump := range []float64{0, 0.5} {
		c, restored, x := controllerOf(t, d), controllerOf(t, d), 0.0
		testkit.Check(t, c.SetSetpoint([]float64{1.5}))
		_, _ = drive(t, c, p, &x, 4)
		x += jump
		_, _ = drive(t, c, p, &x, 3)
		state, err := c.Save()
		testkit.Check(t, err)
		testkit.Check(t, restored.Restore(state))
		same := x
		want, wantVoid := drive(t, c, p, &x, 30)
		got, gotVoid := drive(t, restored, p, &same, 30)
		if !floats.EqualApprox(got, want, 1e-5) || (gotVoid != nil) != (jump > 0) || (wantVoid != nil) != (jump > 0) {
			t.Errorf("after a jump of %g the restored inputs are %v, want %v; %v", jump, got, want, gotVoid)
		}
	}
}

// A limit on two inputs together is kept whatever is measured, also by a solver that never answers in time.
func TestOutsideTheModelInputsKeepTheirLimits(t *testing.T) {
	p := testkit.Problem(t, heater, "plant.Bu=[0.1, 0.2]", "mpc.R='[1 0; 0 1]'",
		"constraint=[{signal='u1', min=0, max=2, max_change=0.3}, {name='sum', Du=[1, 1], min=-1, max=1.5, "+
			"max_change=0.2}]")
	c, rng, previous := controllerOf(t, run(t, p)), rand.New(rand.NewPCG(3, 4)), []float64{0, 0}
	for step := range 400 {
		var deadline time.Time
		if step%3 == 0 {
			deadline = time.Unix(1, 0)
		}
		move, err := c.StepBy([]float64{rng.NormFloat64() * math.Pow(10, float64(step/40*(step/40)))}, deadline)
		testkit.Check(t, err)
		for _, limit := range p.Constraints {
			v, before := floats.Dot(limit.Du.Data(), move.U), floats.Dot(limit.Du.Data(), previous)
			if !(v >= limit.Min && v <= limit.Max && math.Abs(v-before) <= limit.MaxChange) || move.Void == nil {
				t.Fatalf("step %d: %s goes from %g to %g: %v", step, limit.Name, before, v, move.Void)
			}
		}
		copy(previous, move.U)
	}
}
