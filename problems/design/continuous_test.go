package design_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// equations is a continuous plant as an engineer writes it. Its input at any earlier time is u(t).
type equations struct {
	slope func(t float64, x []float64, u func(t float64) []float64) []float64
	// sense gives the measurement at a step, and limited each constraint's signal.
	sense   func(step int, x []float64) []float64
	limited func(x, u []float64) []float64
}

// integrate runs a design on the equations by the classical Runge–Kutta method, and checks its tubes and limits.
func integrate(t *testing.T, d *mpc.Design, g equations, x []float64, steps int) (last []float64) {
	t.Helper()
	const parts = 40
	c, err := mpc.NewController(d)
	testkit.Check(t, err)
	p, inputs := d.Problem(), [][]float64{}
	h, previous := p.SampleTime/parts, make([]float64, len(p.Constraints))
	for step := range steps {
		move, err := c.Step(g.sense(step, x))
		testkit.Check(t, err)
		inputs = append(inputs, slices.Clone(move.U))
		last = g.limited(x, move.U)
		for i, v := range last {
			limit := p.Constraints[i]
			tooFast := limit.MaxChange > 0 && math.Abs(v-previous[i]) > limit.MaxChange
			if v < limit.Min || v > limit.Max || tooFast || math.Abs(v-move.Center[i]) > move.HalfWidth[i]+1e-9 ||
				move.Void != nil {
				t.Fatalf("step %d: %s is %g, in a tube of %g ± %g; %v",
					step, limit.Name, v, move.Center[i], move.HalfWidth[i], move.Void)
			}
		}
		previous = last
		for k := range parts {
			middle := (float64(step*parts+k) + 0.5) * h
			at := func(share float64, slope []float64) []float64 {
				return g.slope(middle, floats.AddScaledTo(make([]float64, len(x)), x, share*h, slope),
					func(then float64) []float64 {
						if then < 0 {
							return make([]float64, len(p.Inputs))
						}
						return inputs[int(then/p.SampleTime)]
					})
			}
			k1 := at(0, x)
			k2 := at(0.5, k1)
			k3 := at(0.5, k2)
			k4 := at(1, k3)
			x = slices.Clone(x)
			for i := range x {
				x[i] += h / 6 * (k1[i] + 2*k2[i] + 2*k3[i] + k4[i])
			}
		}
	}
	return last
}

// square is ±1, and switches every so often.
func square(t, every float64) float64 { return float64(1 - 2*(int(t/every)%2)) }

// corner returns ±1 by a bit of its number.
func corner(number, bit int) float64 { return float64(2*(number>>bit&1) - 1) }

func sharedProblem(t *testing.T, folder, name string, overrides ...string) *spec.Problem {
	p, err := spec.Load(filepath.Join(testenv.Data(t, "cases/"+folder), name+".toml"), overrides...)
	testkit.Check(t, err)
	return p
}

func TestTheCartKeepsItsLimitsInContinuousTime(t *testing.T) {
	constant := run(t, sharedProblem(t, "plants", "cart"))
	varying := run(t, sharedProblem(t, "plants", "cart", "uncertainty.1.type=time-varying-parameter"))
	for n := range 24 {
		d, every := constant, math.Inf(1)
		if n >= 8 {
			d, every = varying, []float64{0.00625, 0.0625, 0.125, 0.3}[n/4-2]
		}
		integrate(t, d, equations{
			slope: func(t float64, x []float64, u func(float64) []float64) []float64 {
				friction, push := 1+0.5*corner(n, 0)*square(t, every),
					0.01*corner(n, 1)*square(t, []float64{1e9, 0.125}[n>>2&1])
				return []float64{x[1], -friction*x[1] + u(t)[0] + push}
			},
			sense:   func(_ int, x []float64) []float64 { return x },
			limited: func(x, u []float64) []float64 { return []float64{x[1], u[0]} },
		}, []float64{1, 0}, 30)
	}
}

func TestTheMassSpringDamperKeepsItsLimitsAtEveryCorner(t *testing.T) {
	d := run(t, sharedProblem(t, "models", "mass-spring-damper"))
	for n := range 16 {
		m, k, c, push := 1+0.1*corner(n, 0), 1+0.1*corner(n, 1), 1+0.2*corner(n, 2), 0.05*corner(n, 3)
		last := integrate(t, d, equations{
			slope: func(t float64, x []float64, u func(float64) []float64) []float64 {
				return []float64{x[1], (u(t)[0] + push - k*x[0] - c*x[1]) / m}
			},
			sense:   func(_ int, x []float64) []float64 { return []float64{x[0] - push/50, x[1] - push/25} },
			limited: func(x, u []float64) []float64 { return []float64{x[0], x[1], u[0]} },
		}, []float64{0.95, 0}, 70)
		if math.Abs(last[0]) > 0.02 {
			t.Errorf("corner %d ends at %g", n, last[0])
		}
	}
}

func TestTheColumnKeepsItsLimitsAtEveryCorner(t *testing.T) {
	d := run(t, sharedProblem(t, "models", "wood-berry"))
	for n := range 16 {
		valve := func(j int, u []float64) float64 { return (1+0.1*corner(n, j))*u[j] + 0.002*corner(n, 2+j) }
		integrate(t, d, equations{
			slope: func(t float64, x []float64, u func(float64) []float64) []float64 {
				return []float64{
					(12.8*valve(0, u(t-1)) - x[0]) / 16.7, (-18.9*valve(1, u(t-3)) - x[1]) / 21,
					(6.6*valve(0, u(t-7)) - x[2]) / 10.9, (-19.4*valve(1, u(t-3)) - x[3]) / 14.4,
				}
			},
			sense: func(step int, x []float64) []float64 {
				noise := 0.01 * square(float64(step), float64(1+n))
				return []float64{x[0] + x[1] + noise, x[2] + x[3] - noise}
			},
			limited: func(x, u []float64) []float64 { return []float64{u[0], u[1], x[2] + x[3]} },
		}, make([]float64, 4), 60)
	}
}

func TestTheAntennaKeepsItsLimitsAtEveryVertex(t *testing.T) {
	d := run(t, sharedProblem(t, "models", "antenna"))
	for n := range 12 {
		c, err := mpc.NewController(d)
		testkit.Check(t, err)
		angle, rate := 0.05, 0.0
		for step := range 150 {
			move, err := c.Step([]float64{angle, rate})
			if err != nil || move.Void != nil || math.Abs(move.U[0]) > 2 {
				t.Fatalf("run %d, step %d: %v, %v, input %v", n, step, err, move.Void, move.U)
			}
			kept := 0.495 * (1 + corner(n, 0)*square(float64(step), []float64{1000, 1, 2, 3, 5, 9}[n/2]))
			angle, rate = angle+0.1*rate, kept*rate+0.0787*move.U[0]
		}
		if math.Abs(angle) > 0.005 {
			t.Errorf("run %d ends at %g", n, angle)
		}
	}
}

// randomContinuous returns a plant whose sample time is up to its shortest time constant. Its p enters
// the derivative, and one in three has a dead time.
func randomContinuous(seed uint64) string {
	rng := rand.New(rand.NewPCG(seed, 8))
	blocks := 1 + int(seed%2)
	n := lti.Sizes{X: 1 + int(seed%3), P: blocks, Q: blocks, D: 1 + rng.IntN(2), U: 1, Y: 1 + rng.IntN(2), Z: 1}
	g := testkit.Plant(rng, n, 0.6)
	g.A = g.A.Sub(matrix.Identity(n.X).Scale(0.5 + 0.5*rng.Float64()))
	period := []float64{1, 0.5, 0.1}[rng.IntN(3)] / g.A.SpectralRadius()
	sometimes := func(m matrix.Dense) matrix.Dense { return m.Scale(0.5 * float64(rng.IntN(2))) }
	if rng.IntN(2) == 0 {
		g.Dqu = g.Dqu.Scale(0)
	} else {
		g.Dyp = g.Dyp.Scale(0)
	}
	var t problemText
	t.line("[plant]\ntime = 'continuous'\nsample_time = %g", period)
	keys := strings.Fields("A Bp Bd Bu Cq Cy Dqu Dyp Dqp Dqd Dyd")
	for i, m := range []matrix.Dense{
		g.A, g.Bp, g.Bd, g.Bu, g.Cq, g.Cy, g.Dqu, g.Dyp, sometimes(g.Dqp), sometimes(g.Dqd), sometimes(g.Dyd),
	} {
		t.matrix(keys[i], m)
	}
	if rng.IntN(3) == 0 {
		t.line("[[plant.dead_time]]\ntime = %g\nSu = 0.5", 2.5*rng.Float64()*period)
		t.matrix("Sd", sometimes(testkit.Random(rng, 1, n.D)))
		t.matrix("B", testkit.Random(rng, n.X, 1))
		t.matrix("Dq", sometimes(testkit.Random(rng, n.Q, 1)))
	}
	t.line("[disturbance]\npeak = %g", []float64{0, 0.003, 0.02}[rng.IntN(3)])
	for b := range blocks {
		t.line("[[uncertainty]]\n%s", randomBlock(rng, []int{1, 2, 3, 4, 5, 6, 9, 0}[(int(seed/2)+3*b)%8]))
	}
	t.line("[[constraint]]\nname = 'z'\nmin = -1\nmax = 0.7")
	t.matrix("C", g.Cz)
	t.matrix("Dp", sometimes(g.Dzp))
	t.line("[[constraint]]\nsignal = 'u1'\nmin = -2\nmax = 2\n[mpc]\nhorizon = 8\nR = 0.1")
	t.matrix("Q", matrix.Identity(n.X))
	t.line("[initial]")
	t.matrix("estimate", testkit.Random(rng, n.X, 1).Scale(0.15))
	return t.String()
}

func TestRandomContinuousPlantsKeepTheirTubes(t *testing.T) {
	var tried, certified atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d of %d plants were certified", certified.Load(), tried.Load())
		if 4*certified.Load() < 3*tried.Load() {
			t.Error("want three quarters certified")
		}
	})
	for seed := range *plants / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			text := randomContinuous(seed)
			tried.Add(1)
			d, err := design.Run(t.Context(), testkit.Problem(t, text), design.Options{})
			if refused(err) {
				t.Log(err)
				return
			}
			testkit.Check(t, err)
			certified.Add(1)
			extremes(t, d, 8, 20)
			if t.Failed() {
				t.Log(text)
			}
		})
	}
}

func TestMotionWithinASampleHardlyWidensTheServosTubes(t *testing.T) {
	for _, p := range []*spec.Problem{example(t, "servo"), fromTestdata(t, "servo")} {
		p.Held = true
		k := content(t, run(t, p)).Controller
		p.Controller = &k
		held := run(t, p).Summary().Tubes
		p.Held = false
		for i, tube := range run(t, p).Summary().Tubes {
			ratio := tube.RestHalfWidth / held[i].RestHalfWidth
			t.Logf("%s: %.4f", tube.Name, ratio)
			if ratio > 1.05 {
				t.Errorf("the tube of %s is %.3f times as wide", tube.Name, ratio)
			}
		}
	}
}

func TestWithoutUncertaintyAContinuousTubeAtRestIsWithinAPercentOfTheIntegral(t *testing.T) {
	for name, p := range map[string]*spec.Problem{
		"servo":      example(t, "servo", "parameters.J=0.01", "simulation={}", "design.estimator=false"),
		"four-tanks": example(t, "four-tanks", "uncertainty=[]", "design.estimator=false"),
		"mass-spring": example(t, "mass-spring", "uncertainty=[]", "plant.Bp=[]", "plant.Cq=[]", "plant.Dqu=[]",
			"simulation={}", "disturbance={peak=0.05}"),
		"pendulum": example(t, "pendulum", "parameters.sinc=1", "design.estimator=false"),
	} {
		d := run(t, p)
		fine := finely(p)
		for i, tube := range d.Summary().Tubes {
			ratio := tube.RestHalfWidth / widest(fine, errorSystem(fine, content(t, d).Controller, i, 0))
			t.Logf("%s, %s: %.4f", name, tube.Name, ratio)
			if ratio < 1 || ratio > 1.01 {
				t.Errorf("%s: the tube of %s is %.4f times the exact bound", name, tube.Name, ratio)
			}
		}
	}
}

// The two uses of k act on a current and on a speed, whose numbers are far apart.
func TestAMotorWithARepeatedParameterIsDesigned(t *testing.T) {
	extremes(t, run(t, testkit.Problem(t, `
[parameters]
k = {min = 0.045, max = 0.055}
J = {min = 0.0004, max = 0.0006}
[plant]
time = "continuous"
sample_time = 0.01
A = "[-1100 -1000*k; k/J 0]"
Bu = [1000, 0]
Cy = "[1 0; 0 1]"
[[constraint]]
signal = "x1"
min = -8
max = 8
[[output]]
signal = "x2"
setpoint = 200
[mpc]
horizon = 20
change_weight = 0.1
`)), 2, 40)
}
