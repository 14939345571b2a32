package sim

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// scalarLoop is x⁺ = x/2 + p + d + u with q = y = x, and −1 ≤ x ≤ 2.
const scalarLoop = `
plant = {time = "discrete", A = 0.5, Bp = 1, Bd = 1, Bu = 1, Cq = 1, Cy = 1}
disturbance = {peak = 0.25}
uncertainty = [{type = "lti-norm-bounded", bound = 0.5, rho_min = 0.7, filter_order = 0}]
constraint = [{signal = "x1", min = -1, max = 2}]
mpc = {horizon = 5, Q = 2, R = 4}
initial = {estimate = [2]}
`

func parse(t *testing.T, overrides ...string) *spec.Problem {
	t.Helper()
	p, err := spec.Parse("test.toml", []byte(scalarLoop), overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func stated(t *testing.T, p *spec.Problem, seed uint64) Scenario {
	t.Helper()
	s, err := Stated(p, seed)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// control is a controller without set points.
type control func(y []float64) (mpc.Move, error)

func (c control) Step(y []float64) (mpc.Move, error) { return c(y) }
func (control) SetSetpoint([]float64) error          { return nil }

// proportional is u = gain·y. It claims the tube [−1, 1], falls back when y is negative,
// and reuses its slices as a real controller does.
func proportional(gain float64) control {
	move := mpc.Move{U: []float64{0}, Center: []float64{0}, HalfWidth: []float64{1}}
	return func(y []float64) (mpc.Move, error) {
		move.U[0], move.Status = gain*y[0], mpc.Optimal
		if y[0] < 0 {
			move.Status = mpc.Fallback
		}
		return move, nil
	}
}

func TestLoopsMatchHandComputation(t *testing.T) {
	for _, c := range []struct {
		name             string
		sets             []string
		gain             float64
		x, y, p, value   []float64
		cost, margin     float64
		violations       int
		exits, fallbacks int
	}{
		{
			name: "static Δ, starting on the limit",
			sets: []string{"simulation.delta.1.D=0.25", "simulation.disturbance=[0.25]"}, gain: -0.5,
			x: []float64{2, 0.75, 0.4375}, p: []float64{0.5, 0.1875, 0.109375},
			cost: 3 * (4 + 0.5625 + 0.19140625), exits: 1,
		},
		{
			name: "delayed Δ", sets: []string{"simulation.delta.1={A=0, B=1, C=0.5}"}, gain: -1.5,
			x: []float64{2, -2, 3}, p: []float64{0, 1, -1}, cost: 11 * 17, margin: -1, violations: 2,
			exits: 3, fallbacks: 1,
		},
		{
			// p = (x + p/2 + u)/2 with u = −x/4 gives p = x/2.
			name: "p depends on u and on itself",
			sets: []string{"simulation.delta.1.D=0.5", "plant.Dqp=0.5", "plant.Dqu=1"}, gain: -0.25,
			x: []float64{2, 1.5, 1.125}, p: []float64{1, 0.75, 0.5625}, cost: 2.25 * (4 + 2.25 + 1.265625), exits: 3,
		},
		{
			// p = (x − 6p + 4d)/2 gives p = (x + 1)/8. The loop's gain is −3, so iterating it diverges.
			name: "y and the constraint see p and d", gain: -0.5,
			sets: []string{
				"simulation.delta.1.D=0.5", "simulation.disturbance=[0.25]", "plant.Dqp=-6", "plant.Dqd=4",
				"plant.Dyp=2", "plant.Dyd=1",
				`constraint=[{name="mix", C=1, Dp=8, Dd=-4, Du=2, max=1.5}]`,
			},
			x: []float64{2, 0.125, 0.125}, y: []float64{3, 0.65625, 0.65625}, p: []float64{0.375, 0.140625, 0.140625},
			value: []float64{1, -0.40625, -0.40625}, cost: 17 + 2*(0.03125+0.65625*0.65625), margin: 0.5,
		},
		{
			// Held over ln 2, ẋ = −x + u gives x⁺ = (x + u)/2.
			name: "continuous plant", gain: -0.5,
			sets: []string{
				"simulation.delta.1.D=0", "plant.time=continuous", "plant.A=-1", "plant.sample_time=0.6931471805599453",
			},
			x: []float64{2, 0.5, 0.125}, p: []float64{0, 0, 0}, cost: 3 * (4 + 0.25 + 0.015625), exits: 1,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := parse(t, append([]string{"simulation={steps=3, disturbance=[0]}"}, c.sets...)...)
			r, err := simulate(t.Context(), p, proportional(c.gain), stated(t, p, 1))
			if err != nil || len(r.Steps) != 3 {
				t.Fatalf("%d steps, error %v", len(r.Steps), err)
			}
			if c.y == nil {
				c.y, c.value = c.x, c.x
			}
			for k, s := range r.Steps {
				got, want := slices.Concat(s.X, s.Y, s.U, s.P, s.Value),
					[]float64{c.x[k], c.y[k], c.gain * c.y[k], c.p[k], c.value[k]}
				if !floats.EqualApprox(got, want, 1e-12) {
					t.Errorf("step %d: x, y, u, p and value are %v, want %v", k, got, want)
				}
			}
			got := []float64{r.Cost, r.Margins[0], float64(r.Violations), float64(r.TubeExits), float64(r.Fallbacks)}
			want := []float64{c.cost, c.margin, float64(c.violations), float64(c.exits), float64(c.fallbacks)}
			if !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("cost, margin, violations, exits and fallbacks are %v, want %v", got, want)
			}
		})
	}
}

func TestTheLeastExcessIsAViolation(t *testing.T) {
	p := parse(t, "simulation={steps=1, x0=[2.0000000000000004]}")
	r, err := simulate(t.Context(), p, proportional(0), stated(t, p, 1))
	if err != nil || r.Violations != 1 || r.Excesses != nil {
		t.Errorf("result %+v, error %v", r, err)
	}
}

func TestLastDisturbanceRowHolds(t *testing.T) {
	p := parse(t, "simulation={steps=4, x0=[1]}")
	s := stated(t, p, 1)
	s.Disturbance = matrix.Column(0.1, -0.3)
	r, err := simulate(t.Context(), p, proportional(0), s)
	if err != nil || r.Steps[0].D[0] != 0.1 || r.Steps[3].D[0] != -0.3 {
		t.Errorf("result %+v, error %v", r, err)
	}
	if len(r.Excesses) != 2 || !strings.Contains(r.Excesses[0], "x1 starts at 1") ||
		!strings.Contains(r.Excesses[1], "0.3 at step 1") {
		t.Errorf("excesses %q", r.Excesses)
	}
}

func TestRunsThatEndEarlyKeepTheirSteps(t *testing.T) {
	p := parse(t, "simulation.steps=1000")
	r, err := simulate(t.Context(), p, proportional(1e3), stated(t, p, 1))
	if !errors.Is(err, ErrDiverged) || len(r.Steps) != 33 || math.IsInf(r.Cost, 0) {
		t.Errorf("diverging: %d steps, cost %g, error %v", len(r.Steps), r.Cost, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	r, err = simulate(ctx, p, control(func(y []float64) (mpc.Move, error) { cancel(); return proportional(0)(y) }),
		stated(t, p, 1))
	if !errors.Is(err, context.Canceled) || len(r.Steps) != 1 {
		t.Errorf("cancelled: %d steps, error %v", len(r.Steps), err)
	}
}

func TestStepTimes(t *testing.T) {
	r := new(Result)
	for _, c := range [][3]time.Duration{{8, 8, 8}, {2, 5, 8}, {4, 4, 8}} {
		r.Steps = append(r.Steps, Step{Time: c[0]})
		if median, longest := r.StepTimes(); median != c[1] || longest != c[2] {
			t.Errorf("%d steps: median %d, longest %d", len(r.Steps), median, longest)
		}
	}
}

func TestDesignsKeepTheirTubesInSampledScenarios(t *testing.T) {
	base := []string{
		"plant.Bp=0.1", "plant.Bd=0.2", "plant.Dqp=0.4", "initial={estimate=[1.5], error=[0.02]}",
		"constraint.u1.min=-0.5", "simulation.steps=25",
	}
	for _, variant := range []string{"plant.Dqu=0.5", "plant.Dyp=0.2", "design.estimator=false"} {
		p := parse(t, append(base, variant)...)
		d, err := design.Run(t.Context(), p, design.Options{})
		if err != nil {
			t.Fatalf("%s: %v", variant, err)
		}
		for seed := range uint64(20) {
			s, err := Sample(p, seed, seed%4 > 0)
			if err != nil {
				t.Fatal(err)
			}
			r, err := Run(t.Context(), d, s)
			if err != nil {
				t.Fatalf("%s, seed %d: %v", variant, seed, err)
			}
			if len(r.Steps) != 25 || r.Violations > 0 || r.TubeExits > 0 || r.Excesses != nil {
				t.Errorf("%s, seed %d: %d steps, %d violations, %d exits, %q",
					variant, seed, len(r.Steps), r.Violations, r.TubeExits, r.Excesses)
			}
		}
		if r, err := Run(t.Context(), d, Scenario{}); r != nil || err == nil {
			t.Errorf("an empty scenario gives result %v, error %v", r, err)
		}
	}
}
