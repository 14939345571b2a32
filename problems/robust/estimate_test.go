package robust_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/examples"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/internal/truth"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/robust"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func positionOnly(t *testing.T, overrides ...string) *spec.Problem {
	t.Helper()
	text, err := examples.File("position-only")
	testkit.Check(t, err)
	return testkit.Problem(t, string(text), overrides...)
}

// estimate requires a certificate that no sample contradicts, and a stable system.
func estimate(t *testing.T, p *spec.Problem) robust.Estimator {
	t.Helper()
	e, err := robust.Estimate(t.Context(), p, robust.Options{})
	testkit.Check(t, err)
	if !e.Certified {
		t.Fatal(e.Reason)
	}
	if pole := e.System.A.SpectralRadius(); pole >= 1 || e.Lower > e.Norm.Disturbance {
		t.Fatalf("the pole is %g, and the gain from d is between %g and %g", pole, e.Lower, e.Norm.Disturbance)
	}
	return e
}

// step returns the output of s, and advances its state.
func step(s lti.System, state *matrix.Dense, input []float64) []float64 {
	in := matrix.Column(input...)
	output := s.C.Mul(*state).Add(s.D.Mul(in))
	*state = s.A.Mul(*state).Add(s.B.Mul(in))
	return output.Data()
}

func square(v float64) float64 { return v * v }

// waves returns a signal of the given norm, whose entries change sign at periods of their own.
func waves(rng *rand.Rand, entries int, norm float64) func(t int) []float64 {
	direction, periods := testkit.Random(rng, entries, 1), make([]float64, entries)
	for i := range periods {
		periods[i] = math.Exp(5 * rng.Float64())
	}
	return func(t int) []float64 {
		v := direction.Scale(norm / direction.Norm()).Data()
		for i := range v {
			v[i] *= 1 - 2*float64(int(float64(t)/periods[i])%2)
		}
		return v
	}
}

// closest simulates extreme Δ's, disturbances and initial errors, with a signal of the given size
// added to the controller's output. It fails if an error ever exceeds its bound, and returns the
// largest share of each bound that was reached: the norm's, then each state's.
func closest(t *testing.T, p *spec.Problem, e robust.Estimator, runs int, input float64) []float64 {
	t.Helper()
	g, n := p.Discrete(), p.Plant.Sizes()
	bounds := append([]robust.ErrorBound{e.Norm}, e.States...)
	shares := make([]float64, len(bounds))
	k := lti.Static(matrix.Zeros(n.U, n.Y))
	if p.Controller != nil {
		k = *p.Controller
	}
	for run := range runs {
		rng := rand.New(rand.NewPCG(uint64(run), 9))
		var deltas []iqc.Operator
		for _, b := range p.Multipliers() {
			deltas = append(deltas, b.(iqc.Sampler).Sample(rng, true))
		}
		x := slices.Clone(p.Initial.Estimate)
		for i := range x {
			x[i] += math.Copysign(p.Initial.Error[i], rng.NormFloat64())
		}
		plant, state, kappa := truth.NewPlant(g, p.Multipliers(), deltas, x), matrix.Column(e.Start...),
			matrix.Zeros(k.Order(), 1)
		d, v, memory := waves(rng, n.D, p.Disturbance.Peak), waves(rng, n.U, input), make([]float64, len(bounds))
		for now := range 200 {
			y, err := plant.Measure(d(now))
			testkit.Check(t, err)
			u := floats.AddTo(make([]float64, n.U), step(k, &kappa, y), v(now))
			output := step(e.System, &state, slices.Concat(y, u))
			miss := floats.SubTo(make([]float64, n.X), plant.X, output[:n.X])
			for i, size := range append([]float64{floats.Norm(miss, 2)}, miss...) {
				b := bounds[i]
				drive := square(b.Disturbance * p.Disturbance.Peak)
				for j, q := range output[n.X:] {
					drive += square(b.Nominal[j] * q)
				}
				bound := math.Sqrt(square(b.Initial*math.Pow(b.Rho, float64(now))) + b.Memory*memory[i] +
					(1-b.Memory)*drive)
				if !(math.Abs(size) <= bound+1e-13*floats.Norm(plant.X, 2)) {
					t.Fatalf("run %d, step %d: the error %g exceeds bound %d, which is %g", run, now, size, i, bound)
				}
				shares[i], memory[i] = max(shares[i], math.Abs(size)/bound), b.Rho*b.Rho*memory[i]+(1-b.Rho*b.Rho)*drive
			}
			_, err = plant.Advance(d(now), u)
			testkit.Check(t, err)
		}
	}
	return shares
}

func TestErrorBoundsHoldOnPositionOnly(t *testing.T) {
	for name, overrides := range map[string][]string{
		"open":                {},
		"at rest":             {"initial={}"},
		"large initial error": {"initial.error=[0.3, 0.5]", "disturbance.scale=1"},
		"unstable controller": {"controller={A=1.001, B=0.01, C=-1, D=-0.2}"},
	} {
		t.Run(name, func(t *testing.T) {
			p := positionOnly(t, overrides...)
			e := estimate(t, p)
			t.Logf("%+v %+v, from below %g", e.Norm, e.States, e.Lower)
			for _, input := range []float64{0, 1.5} {
				shares := closest(t, p, e, 60, input)
				t.Log(input, shares)
				if slices.Min(shares) < 0.4 {
					t.Errorf("with an input of %g, the errors reach only the shares %.2f of their bounds",
						input, shares)
				}
			}
		})
	}
}

func TestErrorBoundsHoldOnRandomPlants(t *testing.T) {
	testenv.SkipUnlessLong(t)
	blocks := []string{
		`type = "lti-norm-bounded", bound = 0.4, rho_min = 0.8, filter_order = 1`, `type = "norm-bounded", bound = 0.4`,
		`type = "parameter", min = -0.2, max = 0.5, filter_order = 1`, `type = "sector", min = 0.1, max = 0.5`,
		`type = "slope-restricted", min = 0, max = 0.6`, `type = "delay", max_steps = 1`,
	}
	for trial := range 2 * len(blocks) {
		t.Run(fmt.Sprint(trial), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(trial), 5))
			p := testkit.Problem(t, fmt.Sprintf(
				`plant = {time = "discrete", A = "[0 0; 0 0]", Bp = "[1 0; 0 1]", Cq = "[1 0; 0 1]", Bu = [1, 1]}
initial = {estimate = [1, -2], error = [0.1, 0.3]}
disturbance = {peak = 0.1}
uncertainty = [{%s}, {%s}]`, blocks[trial%len(blocks)], blocks[rng.IntN(len(blocks))]))
			g := testkit.Plant(rng, lti.Sizes{X: 2, P: 2, Q: 2, D: 2, U: 1, Y: 1 + trial%2}, 0.6)
			g.Bp, g.Dqp, g.Dyp = g.Bp.Scale(0.03), g.Dqp.Scale(0.05), g.Dyp.Scale(0.05*float64(trial%3/2))
			if g.Dyp.MaxAbs() > 0 {
				g.Dqu = g.Dqu.Scale(0)
			}
			p.Plant = g
			if shares := closest(t, p, estimate(t, p), 10, 1); shares[0] < 0.2 {
				t.Errorf("the errors reach only the shares %.2f of their bounds", shares)
			}
		})
	}
}

const lag = `plant = {time = "discrete", A = 0.8, Bd = 1, Bu = 1, Cy = 1}
disturbance = {peak = 0.1}`

func TestEstimatorHasItsExactGainOnALag(t *testing.T) {
	testkit.Near(t, "the gain without a sensor",
		estimate(t, testkit.Problem(t, lag, "plant.Cy=0")).Norm.Disturbance, 5, 1e-3)
	// The measurement gives the state. With noise it still gives d, from which the state follows.
	for _, overrides := range [][]string{{}, {"plant.Dyd=2"}, {"initial.error=[1]"}} {
		if e := estimate(t, testkit.Problem(t, lag, overrides...)); e.Norm.Disturbance > 5e-3 {
			t.Errorf("with %v the state is known exactly, but the gain is %g", overrides, e.Norm.Disturbance)
		}
	}
	// The file's estimator takes y for the state, so that its error is the noise.
	given := testkit.Problem(t, lag, "plant.Bd=[[1, 0]]", "plant.Dyd=[[0, 0.3]]", "controller.D=0", "estimator.D=1")
	testkit.Near(t, "the gain of the file's estimator", estimate(t, given).Norm.Disturbance, 0.3, 1e-4)
}

func TestEstimatorNeedsNeitherDisturbanceNorUncertainty(t *testing.T) {
	p := testkit.Problem(t, `plant = {time = "discrete", A = "[0.9 0.2; 0 0.7]", Cy = [1, 0]}
initial = {error = [1, 1]}`)
	if e := estimate(t, p); closest(t, p, e, 4, 0)[0] < 0.5 {
		t.Errorf("the bound %+v is loose", e.Norm)
	}
}

func TestUnitsDoNotChangeTheErrorBound(t *testing.T) {
	p := positionOnly(t)
	want := estimate(t, p).Norm
	const x, d, q, y = 1e3, 1e-3, 1e2, 1e-4
	g := &p.Plant
	g.Bp, g.Bd, g.Bu = g.Bp.Scale(x/q), g.Bd.Scale(x/d), g.Bu.Scale(x)
	g.Cq, g.Dqu, g.Cy, g.Dyd = g.Cq.Scale(q/x), g.Dqu.Scale(q), g.Cy.Scale(y/x), g.Dyd.Scale(y/d)
	p.Disturbance.Peak *= d
	floats.Scale(x, p.Initial.Error)
	got := estimate(t, p).Norm
	testkit.Near(t, "the gain from d", got.Disturbance*d/x, want.Disturbance, 0.005)
	testkit.Near(t, "the gain from q̂", got.Nominal[0]*q/x, want.Nominal[0], 0.005)
	testkit.Near(t, "the initial term", got.Initial/x, want.Initial, 0.02)
}

func TestEstimateExplainsItsRefusals(t *testing.T) {
	for want, p := range map[string]*spec.Problem{
		"the plant has a pole of magnitude 1.2":    testkit.Problem(t, lag, "plant.A=1.2"),
		"the plant has a pole of magnitude 1.":     testkit.Problem(t, lag, "plant.A=1"),
		"[controller] has a pole of magnitude 1.8": testkit.Problem(t, lag, "controller.D=1"),
		"stable for every admissible uncertainty":  positionOnly(t, "uncertainty.1.bound=5"),
	} {
		e, err := robust.Estimate(t.Context(), p, robust.Options{})
		if err != nil || e.Certified || !strings.Contains(e.Reason, want) {
			t.Errorf("got %v and %q, want %q", err, e.Reason, want)
		}
	}
	stabilised := testkit.Problem(t, lag, "plant.A=1.2", "plant.Bd=[[1, 0]]", "plant.Dyd=[[0, 1]]", "controller.D=-0.7")
	closest(t, stabilised, estimate(t, stabilised), 10, 1)

	_, err := robust.Estimate(t.Context(), testkit.Problem(t, lag, "plant.Cy=[]"), robust.Options{})
	if e, ok := errors.AsType[*spec.Error](err); !ok || e.Key != "plant.Cy" {
		t.Errorf("got %v", err)
	}
}
