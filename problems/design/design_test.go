package design_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// The figures are those of Example 1 in arXiv:2504.00196, with the third tube at the least valid rate.
// The controller is our own synthesis, so each tube's gain differs by a few per cent.
func TestMassSpringReproducesThePapersFigures(t *testing.T) {
	with := designed(t, "mass-spring")
	p, err := example(t, "mass-spring").With("design.estimator=false")
	testkit.Check(t, err)
	for published, d := range map[float64]*mpc.Design{1414.6: with, 1441.1: run(t, p)} {
		s, r := d.Summary(), stated(t, d)
		t.Logf("estimator %t: γ = %.5f, cost %.2f", s.Estimator, s.Gamma, r.Cost)
		testkit.Near(t, "the cost", r.Cost, published, 1e-3)
		testkit.Near(t, "ρ", s.Rho, 0.85, 1e-3)
		if s.Gamma < 0.947 || s.Gamma > 0.9493 || r.Fallbacks > 0 {
			t.Errorf("γ is %g, where the paper has 0.949, and %d steps fell back", s.Gamma, r.Fallbacks)
		}
	}
	for i, want := range [][2]float64{{0.06002, 0.02855}, {0.72679, 0.45199}, {0.7655, 0.4782}} {
		tube := with.Summary().Tubes[i]
		testkit.Near(t, tube.Name+": γ", tube.Gamma, want[0], 0.05)
		testkit.Near(t, tube.Name+": γ°", tube.GammaO, want[1], 0.05)
	}
}

func TestTheDefaultDesignBeatsThePaper(t *testing.T) {
	p := example(t, "mass-spring")
	p.Disturbance.Scale = 0
	r := stated(t, run(t, p))
	t.Logf("cost %.2f", r.Cost)
	if r.Cost > 1360 || r.Fallbacks > 0 {
		t.Errorf("the cost is %g, and %d steps fell back", r.Cost, r.Fallbacks)
	}
}

func TestDesignIgnoresTheScenario(t *testing.T) {
	plain := content(t, run(t, testkit.Problem(t, lag)))
	other := content(t, run(t, testkit.Problem(t, lag, "simulation={steps=7, x0=[0.5], disturbance=[-0.01]}")))
	other.Problem = plain.Problem
	if !reflect.DeepEqual(plain, other) {
		t.Error("[simulation] changed the design")
	}
}

func TestPositionOnlyKeepsItsTubesAtTheExtremes(t *testing.T) {
	if fallbacks := extremes(t, designed(t, "position-only"), 8, 60); fallbacks > 0 {
		t.Errorf("%d steps fell back", fallbacks)
	}
}

const lag = `
plant = {time = "discrete", A = 1.05, Bd = 1, Bu = 1, Cy = 1}
disturbance = {peak = 0.01}
constraint = [{name = "x", C = 1, min = -1, max = 1}, {name = "u", Du = 1, min = -0.2, max = 0.2}]
mpc = {horizon = 10, Q = 1, R = 1}
initial = {estimate = [0.5]}
`

func TestAlgebraicLoopIsRefused(t *testing.T) {
	const blocks = "\n" + `uncertainty = [{type = "lti-norm-bounded", bound = 0.1, rho_min = 0.5}, ` +
		`{type = "lti-norm-bounded", bound = 0.1, rho_min = 0.5}]`
	for _, c := range []struct {
		dqu, dqp, dyp string
		block         int
	}{
		{"1; 0", "0 0; 0 0", "1 0", 1},
		{"1; 0", "0 0; 1 0", "0 1", 2},
		{"0; 1", "0 1; 0 0", "1 0", 1},
		{"1; 0", "0 1; 0 0", "0 1", 0},
		{"0; 0", "0 1; 1 0", "1 1", 0},
	} {
		p := testkit.Problem(t, lag+blocks, "controller.D=-0.3", "design.estimator=false", "plant.Bp=[[0.1, 0.1]]",
			"plant.Dqu='["+c.dqu+"]'", "plant.Dqp='["+c.dqp+"]'", "plant.Dyp='["+c.dyp+"]'")
		_, err := design.Run(t.Context(), p, design.Options{})
		var refusal *spec.Error
		want := fmt.Sprintf("algebraic loop: within one step, u reaches uncertainty %d", c.block)
		if c.block == 0 && err != nil ||
			c.block > 0 && (!errors.As(err, &refusal) || !strings.Contains(err.Error(), want)) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestDesignRepeatsExactly(t *testing.T) {
	first, errFirst := run(t, testkit.Problem(t, lag)).Encode()
	second, errSecond := run(t, testkit.Problem(t, lag)).Encode()
	testkit.Check(t, errors.Join(errFirst, errSecond))
	if string(first) != string(second) {
		t.Error("two designs of one problem differ")
	}
}

func TestDesignStopsAtAnyStage(t *testing.T) {
	p, stages := testkit.Problem(t, lag), map[string]bool{}
	_, err := design.Run(t.Context(), p, design.Options{Progress: func(stage string, _ float64) {
		stages[stage] = true
	}})
	testkit.Check(t, err)
	for last := range stages {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := design.Run(ctx, p, design.Options{Progress: func(stage string, _ float64) {
			if stage == last {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled at %q: got %v", last, err)
		}
	}
}

func BenchmarkDesign(b *testing.B) {
	for _, name := range []string{"mass-spring", "position-only"} {
		b.Run(name, func(b *testing.B) {
			p := example(b, name)
			b.ReportAllocs()
			for b.Loop() {
				run(b, p)
			}
		})
	}
}
