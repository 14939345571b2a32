package spec_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestEveryTable(t *testing.T) {
	p := parse(t, cart)
	checkEqual(t, "name", p.Name, "cart")
	checkEqual(t, "sizes", p.Plant.Sizes(), lti.Sizes{X: 2, P: 1, D: 2, U: 1, Q: 1, Y: 1})
	checkEqual(t, "Bp", p.Plant.Bp, matrix.Column(0, 1))
	checkEqual(t, "Dyd", p.Plant.Dyd, matrix.Zeros(1, 2))
	checkEqual(t, "Dzd", p.Plant.Dzd, matrix.Zeros(0, 2))
	if gap := p.Discrete().Bu.Sub(matrix.Column(0.125, 0.5)).MaxAbs(); gap > 1e-14 {
		t.Errorf("the sampled Bu is off by %g", gap)
	}
	checkEqual(t, "disturbance", p.Disturbance, spec.Disturbance{Peak: 0.05})
	checkEqual(t, "rate", p.Multipliers()[0].MinRate(), 0.85)
	checkEqual(t, "constraints", p.Constraints, []spec.Constraint{
		{Name: "position", C: row(1, 0), Dp: row(0), Dd: row(0, 0), Du: row(0), Min: -0.1, Max: 1},
		{Name: "power", C: row(0, 2), Dp: row(0), Dd: row(0, 0), Du: row(3), Min: math.Inf(-1), Max: 4},
	})
	checkEqual(t, "mpc", p.MPC, spec.MPC{Horizon: 10, Q: matrix.Diagonal(100, 1), R: row(0.1)})
	checkEqual(t, "initial", p.Initial, spec.Initial{Estimate: []float64{0.5, 0}, Error: []float64{0, 0}})
	checkEqual(t, "controller", *p.Controller, lti.System{A: row(0.5), B: row(1), C: row(2), D: row(0)})
	checkEqual(t, "estimator's D", p.Estimator.D, matrix.Column(1, 0, 0))
	checkEqual(t, "estimator's C", p.Estimator.C, matrix.Zeros(3, 0))
	checkEqual(t, "design", p.Design.Estimator, true)
	checkEqual(t, "steps", p.Simulation.Steps, 50)
	checkEqual(t, "x0", p.Simulation.X0, []float64(nil))
	checkEqual(t, "delta", p.Simulation.Delta[0].D, row(0.1))
	checkEqual(t, "solver", p.Solver, backends.Config{
		Backends: []string{"builtin"},
		Defaults: driver.Options{Tolerance: 1e-7},
		Options: map[string]driver.Options{"builtin": {
			TimeLimit: 250 * time.Millisecond,
			Native:    map[string]any{"whole": int64(1), "real": 1.0, "flag": true, "a.b": "text"},
		}},
	})
}

func TestDefaults(t *testing.T) {
	p := parse(t, "\ufeff"+strings.ReplaceAll(bare, "\n", "\r\n")+"Bu = [1, 2]")
	checkEqual(t, "sizes", p.Plant.Sizes(), lti.Sizes{X: 1, U: 2})
	checkEqual(t, "names", [][]string{p.States, p.Inputs}, [][]string{{"x1"}, {"u1", "u2"}})
	checkEqual(t, "horizon and steps", []int{p.MPC.Horizon, p.Simulation.Steps}, []int{0, 0})
	checkEqual(t, "initial", p.Initial, spec.Initial{Estimate: []float64{0}, Error: []float64{0}})
}

func TestFlatArraysTakeTheShapeThatFits(t *testing.T) {
	for keys, want := range map[string]lti.Sizes{
		"Dzd = [1, 2]":                                  {X: 1, Z: 1, D: 2},
		"Dzd = [1, 2]\nBd = 1":                          {X: 1, Z: 2, D: 1},
		"Dzd = [1, 2]\nDyd = [[1], [2]]":                {X: 1, Z: 2, D: 1, Y: 2},
		"Dzd = [1, 2]\nCy = [1, 2, 3]":                  {X: 1, Z: 1, D: 2, Y: 3},
		"Dzd = [1, 2]\nDyd = [1]\nBu = []":              {X: 1, Z: 2, D: 1, Y: 1},
		"Dzd = [1, 2]\nCy = [1, 2, 3]\nDyd = [1, 2, 3]": {X: 1, Z: 2, D: 1, Y: 3},
	} {
		checkEqual(t, keys, parse(t, bare+keys).Plant.Sizes(), want)
	}
}

// Any subset of a plant's matrices, in any notation, comes back exactly, with zeros for the rest.
func TestRandomPlants(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		size := func() int { return 1 + rng.IntN(3) }
		x, d, u, z, y := size(), size(), size(), size(), size()
		text := "[plant]\ntime = 'discrete'\n"
		write := func(key string, rows, cols int, always bool) matrix.Dense {
			m := matrix.Zeros(rows, cols)
			if !always && rng.IntN(2) == 0 {
				return m
			}
			for i := range m.Data() {
				m.Data()[i] = rng.NormFloat64() * math.Pow(10, float64(rng.IntN(60)-30))
			}
			data, _ := m.MarshalJSON()
			var value string
			// Only against A's size is a flat array never ambiguous.
			if flat := key[0] != 'D' && min(rows, cols) == 1; flat && rng.IntN(2) == 0 {
				value = strings.ReplaceAll(fmt.Sprintf("%.17e", m.Data()), " ", ",")
			} else {
				value = "'" + strings.NewReplacer("],[", ";", "[[", "[", "]]", "]").Replace(string(data)) + "'"
			}
			text += key + " = " + value + "\n"
			return m
		}
		want := []matrix.Dense{
			write("A", x, x, true), write("Bd", x, d, false), write("Bu", x, u, false), write("Cz", z, x, false),
			write("Dzd", z, d, false), write("Dzu", z, u, true), write("Cy", y, x, false), write("Dyd", y, d, true),
		}
		g := parse(t, text).Plant
		checkEqual(t, text, []matrix.Dense{g.A, g.Bd, g.Bu, g.Cz, g.Dzd, g.Dzu, g.Cy, g.Dyd}, want)
	}
}

func TestWeightsAreCheckedFreeOfUnits(t *testing.T) {
	for _, unit := range []float64{1e-100, 1e-9, 1, 3e8, 1e100} {
		weight := func(upper, lower float64) string {
			return fmt.Sprintf("mpc.Q=%g %g; %g 1", unit*unit, upper*unit, lower*unit)
		}
		q := parse(t, cart, weight(1, 1+1e-13)).MPC.Q
		checkEqual(t, "Q'", q.T(), q)
		_, err := spec.Parse("", []byte(cart), weight(1.000001, 1.000001))
		checkMistake(t, err, "mpc.Q", "semidefinite")
		_, err = spec.Parse("", []byte(cart), weight(0.5, 0.500001))
		checkMistake(t, err, "mpc.Q", "symmetric")
	}
	parse(t, cart, "mpc.Q=1 0; 0 0", "mpc.R=0")
	_, err := spec.Parse("", []byte(bare+"Bu = [1, 1, 1]\nCy = 1"),
		"mpc={horizon=1, Q=1, R='1 -.6 -.6e-9; -.6 1 -.6e-9; -.6e-9 -.6e-9 1e-18'}")
	checkMistake(t, err, "mpc.R", "negative eigenvalue")
}

func TestOverrides(t *testing.T) {
	p := parse(t, cart, "name=my cart", "constraint.position.max=2", "constraint.2.min = -.5",
		"constraint.power.max=inf",
		"constraint.force.max=7", "constraint.sum.max=1", "constraint.sum.C=[1 1]",
		"constraint.5={signal='velocity', min=-1}",
		"uncertainty.1.rho_min=0.5", "uncertainty.lti-norm-bounded.rho_min=0.9", "design.estimator=false",
		"initial.estimate.2=3", "solver.backends=builtin", "solver.builtin.native.'x.y'=a=b", "mpc.horizon=2e1")
	checkEqual(t, "name", p.Name, "my cart")
	var got []string
	for _, c := range p.Constraints {
		got = append(got, fmt.Sprint(c.Name, c.C.Data(), c.Du.Data(), c.Min, c.Max))
	}
	checkEqual(t, "constraints", got, []string{
		"position[1 0] [0] -0.1 2", "power[0 2] [3] -0.5 +Inf", "force[0 0] [1] -Inf 7", "sum[1 1] [0] -Inf 1",
		"velocity[0 1] [0] -1 +Inf",
	})
	checkEqual(t, "rate", p.Multipliers()[0].MinRate(), 0.9)
	checkEqual(t, "design", p.Design.Estimator, false)
	checkEqual(t, "estimate", p.Initial.Estimate, []float64{0.5, 3})
	checkEqual(t, "native", p.Solver.Options["builtin"].Native["x.y"], "a=b")
	checkEqual(t, "horizon", p.MPC.Horizon, 20)
}

func TestDeltaOfALaterBlock(t *testing.T) {
	const block = "[[uncertainty]]\ntype = 'lti-norm-bounded'\nbound = 1\nrho_min = 1\n"
	delta := parse(t, bare+"Bp = [1, 1, 1]\nCq = [1, 1, 1]\n"+block+block+block,
		"simulation.delta.2.D=0.5").Simulation.Delta
	if len(delta) != 3 || delta[0] != nil || delta[2] != nil || delta[1].D.At(0, 0) != 0.5 {
		t.Errorf("got %v, want only the second of three", delta)
	}
}

func TestParseSolver(t *testing.T) {
	config, err := spec.ParseSolver("solver.threads=2", "solver.builtin.max_iterations=7")
	checkEqual(t, "error", err, nil)
	checkEqual(t, "config", config, backends.Config{
		Backends: []string{"builtin"}, Defaults: driver.Options{Threads: 2},
		Options: map[string]driver.Options{"builtin": {MaxIterations: 7}},
	})
	_, err = spec.ParseSolver("mpc.horizon=3")
	checkMistake(t, err, "mpc", "only keys of solver")
	_, err = spec.ParseSolver("solver")
	checkMistake(t, err, "", "table.key=value")
}

func TestLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tank.toml")
	_, err := spec.Load(path)
	checkMistake(t, err, "", path)
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v does not wrap fs.ErrNotExist", err)
	}
	_, err = spec.Load(filepath.Dir(path))
	checkMistake(t, err, "", "cannot be read")
	if err := os.WriteFile(path, []byte(bare), 0o600); err != nil {
		t.Fatal(err)
	}
	if p, err := spec.Load(path); err != nil || p.Name != "tank" {
		t.Errorf("got %+v and %v, want a problem named tank", p, err)
	}
	if err := os.Truncate(path, 9<<20); err != nil {
		t.Fatal(err)
	}
	_, err = spec.Load(path)
	checkMistake(t, err, "", "larger than 8 MiB")
}

func ExampleParse() {
	_, err := spec.Parse("cart.toml", []byte(`[plant]
time = "discrete"
A = "[1 0.1; 0 1]"
Bu = "[0 0.1]"

[initial]
estimat = [1, 0]`))
	fmt.Println(err)
	// Output:
	// cart.toml:4: plant.Bu: is 1×2, but must have 2 rows, since plant.A is 2×2; its transpose would fit
	// cart.toml:7: initial.estimat: unknown key; did you mean estimate?
}
