package sim

import (
	"math"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestSamplesKeepToTheAssumptions(t *testing.T) {
	p := parse(t, "plant.Bd=[1, 1, 1]", "initial.error=[0.5]", "simulation={x0=[9], disturbance=[9, 9, 9]}")
	kinds, vertices := map[string]bool{}, map[float64]bool{}
	for seed := range uint64(100) {
		extreme := seed%2 == 0
		s, err := Sample(p, seed, extreme)
		if err != nil || s.fits(p) != nil || s.Disturbance.Rows() != s.Steps {
			t.Fatalf("seed %d: scenario %+v, error %v", seed, s, err)
		}
		if offset := math.Abs(s.X0[0] - 2); offset > 0.5 || (offset == 0.5) != extreme {
			t.Errorf("seed %d: x0 = %v", seed, s.X0)
		}
		values := map[float64]bool{}
		for k := range s.Steps {
			values[s.Disturbance.At(k, 0)] = true
			if size := floats.Norm(s.Disturbance.Row(k), 2); size > 0.25+1e-15 || (size > 0.25-1e-15) != extreme {
				t.Fatalf("seed %d: ‖d‖ = %g at step %d", seed, size, k)
			}
		}
		if extreme {
			kinds[map[int]string{
				1: "constant", 2: "switching", s.Steps: "random",
			}[len(values)]], vertices[s.X0[0]] = true, true
		}
	}
	if len(kinds) != 3 || kinds[""] || len(vertices) != 2 {
		t.Errorf("disturbances %v, vertices %v", kinds, vertices)
	}
}

func TestSeedFixesWhatIsNotStated(t *testing.T) {
	p := parse(t, "initial.error=[0.5]")
	want := stated(t, p, 7)
	if !reflect.DeepEqual(stated(t, p, 7), want) || reflect.DeepEqual(stated(t, p, 8), want) {
		t.Error("the scenario does not follow the seed")
	}
	want.X0 = []float64{1.75}
	if got := stated(t, parse(t, "initial.error=[0.5]", "simulation.x0=[1.75]"), 7); !reflect.DeepEqual(got, want) {
		t.Errorf("stating x0 gives %+v, want %+v", got, want)
	}
}

func TestDefaultLength(t *testing.T) {
	for set, want := range map[string]int{"mpc.horizon=5": 50, "mpc.horizon=45": 90, "simulation.steps=7": 7} {
		if got := stated(t, parse(t, set), 1).Steps; got != want {
			t.Errorf("%s: %d steps, want %d", set, got, want)
		}
	}
}

func TestPlantWithoutUncertaintyOrDisturbance(t *testing.T) {
	p := parse(t, `plant={time="discrete", A=0.5, Bu=1, Cy=1}`, "uncertainty=[]", "disturbance={}")
	r, err := simulate(t.Context(), p, proportional(0), stated(t, p, 1))
	if err != nil || r.Steps[3].X[0] != 0.25 {
		t.Errorf("result %+v, error %v", r, err)
	}
}

func TestBlockWithoutSamplerMustBeStated(t *testing.T) {
	p := parse(t, "simulation.delta.1.D=0.1")
	p.Uncertainty[0].Multiplier = struct{ iqc.Multiplier }{p.Uncertainty[0].Multiplier}
	stated(t, p, 1)
	if _, err := Sample(p, 1, false); err == nil || !strings.Contains(err.Error(), "uncertainty.1") {
		t.Errorf("error %v", err)
	}
}

func TestMisshapenScenariosAreRefused(t *testing.T) {
	p := parse(t)
	for want, spoil := range map[string]func(*Scenario){
		"0 steps":     func(s *Scenario) { s.Steps = 0 },
		"X0 has 0":    func(s *Scenario) { s.X0 = nil },
		"2 columns":   func(s *Scenario) { s.Disturbance = matrix.Zeros(1, 2) },
		"finite":      func(s *Scenario) { s.X0[0] = math.NaN() },
		"an operator": func(s *Scenario) { s.Delta[0] = nil },
	} {
		s := stated(t, p, 1)
		spoil(&s)
		if err := s.fits(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestStatedDeltaIsChecked(t *testing.T) {
	p := parse(t, "simulation={steps=1, delta=[{D=0.6}]}")
	r, err := simulate(t.Context(), p, proportional(0), stated(t, p, 1))
	if err != nil || len(r.Excesses) != 1 ||
		!strings.Contains(r.Excesses[0], "simulation.delta.1 is outside uncertainty.1") || r.Unchecked != nil {
		t.Errorf("excesses %q, unchecked %q, error %v", r.Excesses, r.Unchecked, err)
	}
	p.Uncertainty[0].Multiplier = struct{ iqc.Multiplier }{p.Uncertainty[0].Multiplier}
	r, err = simulate(t.Context(), p, proportional(0), stated(t, p, 1))
	if err != nil || r.Excesses != nil || len(r.Unchecked) != 1 {
		t.Errorf("custom block: excesses %q, unchecked %q, error %v", r.Excesses, r.Unchecked, err)
	}
}

func TestExamplesStateAdmissibleDeltas(t *testing.T) {
	paths, err := filepath.Glob("../examples/*.toml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no examples, error %v", err)
	}
	for _, path := range paths {
		p, err := spec.Load(path)
		testkit.Check(t, err)
		if excesses, _ := stated(t, p, 1).checkDeltas(p); excesses != nil {
			t.Errorf("%s: %q", path, excesses)
		}
	}
}

func TestSamplesKeepToTheBoxOfTheDisturbance(t *testing.T) {
	p := parse(t, "plant.Bd=[1, 1, 1]", "disturbance.peak=[2, 0.01, 0]")
	vertices := map[[2]float64]bool{}
	for seed := range uint64(40) {
		extreme := seed%2 == 0
		s, err := Sample(p, seed, extreme)
		testkit.Check(t, err)
		for k := range s.Steps {
			d := s.Disturbance.Row(k)
			inside := math.Abs(d[0]) < 2 && math.Abs(d[1]) < 0.01
			atVertex := math.Abs(d[0]) == 2 && math.Abs(d[1]) == 0.01
			if d[2] != 0 || atVertex != extreme || inside == extreme {
				t.Fatalf("seed %d: d = %v at step %d", seed, d, k)
			}
			if extreme {
				vertices[[2]float64(d)] = true
			}
		}
		if s.excesses(p) != nil {
			t.Errorf("seed %d: %q", seed, s.excesses(p))
		}
	}
	if len(vertices) != 4 {
		t.Errorf("the vertices reached are %v", vertices)
	}
}

func TestAnEntryBeyondItsPeakIsNamed(t *testing.T) {
	// This d is inside the ball that covers the box.
	p := parse(t, "plant.Bd=[1, 1]", "disturbance.peak=[2, 0.01]", "simulation.disturbance=[1, -0.02]")
	got := stated(t, p, 1).excesses(p)
	want := []string{"entry 2 of the disturbance is -0.02 at step 0, beyond its peak 0.01"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the excesses are %q, want %q", got, want)
	}
}
