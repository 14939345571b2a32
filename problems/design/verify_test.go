package design_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
)

// wantFailure checks that a design is rejected by a check whose name or detail contains want.
func wantFailure(t *testing.T, want string, data []byte, overrides ...string) {
	t.Helper()
	_, err := mpc.Parse(data, overrides...)
	var failure *mpc.VerificationError
	if !errors.As(err, &failure) || !errors.Is(err, mpc.ErrNotCertified) ||
		!slices.ContainsFunc(failure.Checks, func(c mpc.Check) bool {
			return !c.OK && strings.Contains(c.Name+" "+c.Detail, want)
		}) {
		t.Errorf("got %v, want %q to fail", err, want)
	}
}

type file = designfile.Design

// alteration is a change to a design, with a part of the name or detail of a check that must then fail.
type alteration struct {
	name, want string
	alter      func(d *file)
}

func rejects(t *testing.T, original *mpc.Design, alterations []alteration) {
	for _, c := range alterations {
		t.Run(c.name, func(t *testing.T) {
			d := content(t, original)
			c.alter(d)
			altered, err := d.Encode()
			testkit.Check(t, err)
			wantFailure(t, c.want, altered)
		})
	}
}

func publishedPositionOnly(t *testing.T) *mpc.Design {
	const name = "position-only by the paper"
	if designs[name] == nil {
		designs[name] = run(t, example(t, "position-only", "disturbance.scale=0.14", "uncertainty.1.filter_pole=0.9"))
	}
	return designs[name]
}

func TestVerificationRejectsAnAlteredDesign(t *testing.T) {
	rejects(t, publishedPositionOnly(t), []alteration{
		{"K", "position: dissipation", func(d *file) { d.Controller.D = d.Controller.D.Scale(1.2) }},
		{"L's dynamics", "estimator dissipation", func(d *file) { d.Estimator.B = d.Estimator.B.Scale(1.2) }},
		{"L's output", "estimator peak", func(d *file) { d.Estimator.D = d.Estimator.D.Scale(2) }},
		{"overall γ", "all constraints: ", func(d *file) { d.Overall.Gamma *= 0.99 }},
		{"γ", "velocity: peak", func(d *file) { d.Tubes[1].Gamma *= 0.99 }},
		{"lower μ", "velocity: dissipation", func(d *file) { d.Tubes[1].Mu *= 0.99 }},
		{"μ above γ", "velocity: order", func(d *file) { d.Tubes[1].Mu = 1.01 * d.Tubes[1].Gamma }},
		{"γ°", "force: estimator peak", func(d *file) { d.Tubes[2].GammaO *= 0.99 }},
		{"μ°", "force: estimator dissipation", func(d *file) { d.Tubes[2].MuO *= 0.99 }},
		{"lower ρ", "position: ", func(d *file) { d.Tubes[0].Rho = max(0.85, d.Tubes[0].Rho-0.01) }},
		{"ρ below rho_min", "out of range", func(d *file) { d.Tubes[2].Rho = 0.8499 }},
		{"ρ of one", "out of range", func(d *file) { d.Tubes[2].Rho = 1 }},
		{"scale", "position: dissipation", func(d *file) { d.Tubes[0].Scale *= 2 }},
		{"negative scale", "must be positive", func(d *file) { d.Tubes[0].Scale *= -1 }},
		{"weights", "position: dissipation", func(d *file) { d.Tubes[0].Weights = []float64{1e-3} }},
		{"multiplier", "positive", func(d *file) {
			for name, v := range d.Tubes[0].Witness.Variables {
				if strings.HasPrefix(name, "M3") {
					d.Tubes[0].Witness.Variables[name] = v.Scale(-1)
				}
			}
		}},
		{"missing storage", "does not fit", func(d *file) { delete(d.Tubes[0].Witness.Variables, "P") }},
		{"swapped tubes", "position: peak", func(d *file) { d.Tubes[0], d.Tubes[1] = d.Tubes[1], d.Tubes[0] }},
		{"initial level", "position: initial level", func(d *file) { d.Tubes[0].InitialLevel *= 0.999 }},
		{"estimator's initial level", "estimator's initial level", func(d *file) { d.Tubes[0].InitialLevelO *= 0.999 }},
		{"T that is not invariant", "state is invariant", func(d *file) {
			d.Terminal.T.SetBlock(0, 0, d.Terminal.T.SliceRows(0, 1).Scale(1e-3))
		}},
		{"smaller T", "keeps the limits", func(d *file) { d.Terminal.T = d.Terminal.T.Scale(0.5) }},
		{"singular T", "terminal.T", func(d *file) { clear(d.Terminal.T.Row(0)) }},
		{"larger radius", "keeps the limits", func(d *file) { d.Terminal.Radius *= 2 }},
		{"negative radius", "radius", func(d *file) { d.Terminal.Radius *= -1 }},
		{"higher terminal level", "velocity: terminal set keeps", func(d *file) { d.Tubes[1].TerminalLevel *= 1.5 }},
		{"lower terminal level", "velocity: terminal level is invariant", func(d *file) {
			d.Tubes[1].TerminalLevel *= 1e-3
		}},
		{"negative terminal level", "velocity: terminal level", func(d *file) { d.Tubes[1].TerminalLevel *= -1 }},
		{"first plan", "first plan", func(d *file) { d.FirstPlan = matrix.Zeros(d.FirstPlan.Dims()) }},
	})
}

func TestVerificationRejectsAnAlteredSplitDesign(t *testing.T) {
	original := run(t, example(t, "position-only", "initial.error=[0, 0]", "plant.Dyd=[0, 0.002]"))
	if s := original.Summary(); !s.Estimator || !s.Tubes[1].Split {
		t.Fatalf("the design has no estimator, or no split tube: %+v", s)
	}
	rejects(t, original, []alteration{
		{"K", "dissipation", func(d *file) { d.Controller.D = d.Controller.D.Scale(1.2) }},
		{"F", "not stable", func(d *file) { d.StateFeedback = d.StateFeedback.Scale(-1) }},
		{"γ", "velocity: peak", func(d *file) { d.Tubes[1].Gamma *= 0.99 }},
		{"kind", "velocity", func(d *file) { d.Tubes[1].Split = false }},
		{"no certificate", "velocity", func(d *file) { d.Tubes[1].Certificate = designfile.Certificate{} }},
		{"correction", "estimator peak", func(d *file) { d.Observer.Correction = d.Observer.Correction.Scale(0.5) }},
		{"prediction", "estimator dissipation", func(d *file) {
			d.Observer.Prediction = d.Observer.Prediction.Scale(0.5)
		}},
		{"the sums' rate", "sums: tail is bounded", func(d *file) { d.Sums.Rate /= 2 }},
		{"a rate of one", "rate must lie", func(d *file) { d.Sums.Rate = 1 }},
		{"the sums' basis", "sums: tail is bounded", func(d *file) {
			d.Sums.T.SetBlock(0, 0, d.Sums.T.SliceCols(0, 1).Scale(1e-3))
		}},
		{"too few terms", "keeps the limits", func(d *file) { d.Sums.Terms, d.Sums.Rate = 0, 1-1e-12 }},
		{"too many terms", "number of terms", func(d *file) { d.Sums.Terms = 1 << 40 }},
		{"no sums", "sums", func(d *file) { d.Sums = sums.Tail{} }},
		{"the estimator's rate", "estimator's sums: tail is bounded", func(d *file) { d.ObserverSums.Rate /= 100 }},
		{"larger radius", "keeps the limits", func(d *file) { d.Terminal.Radius *= 2 }},
		{"first plan", "first plan", func(d *file) { d.FirstPlan = matrix.Zeros(d.FirstPlan.Dims()) }},
	})
	data, err := original.Encode()
	testkit.Check(t, err)
	// The file holds no sum, so a larger disturbance or box shows in the plan.
	wantFailure(t, "first plan", data, "disturbance.peak=0.051")
	wantFailure(t, "first plan", data, "disturbance.peak=[0.05, 0.05]")
	wantFailure(t, "first plan", data, "initial.error=[0, 0.001]")
}

func TestADesignWithoutConstraintsMustProveStability(t *testing.T) {
	original := run(t, example(t, "servo", "constraint=[]"))
	rejects(t, original, []alteration{
		{"missing", "robust stability", func(d *file) { d.Overall = nil }},
		{"K", "robust stability: dissipation", func(d *file) { d.Controller.D = d.Controller.D.Scale(1.5) }},
	})
}

// The paper's horizon does not reach a valid terminal set.
func TestVerificationRejectsMassSpringWithoutItsTail(t *testing.T) {
	d := content(t, designed(t, "mass-spring"))
	d.Terminal.Tail = 0
	data, err := d.Encode()
	testkit.Check(t, err)
	wantFailure(t, "first plan tightest at the terminal", data)
}

func TestVerificationFollowsTheProblem(t *testing.T) {
	data, err := publishedPositionOnly(t).Encode()
	testkit.Check(t, err)
	for override, want := range map[string]string{
		"plant.A=[[0, 1], [-1, -0.5]]":   "dissipation",
		"plant.sample_time=0.12":         "dissipation",
		"plant.Dyd=[[0, 0.2]]":           "dissipation",
		"uncertainty.1.bound=0.3":        "dissipation",
		"uncertainty.1.rho_min=0.99":     "out of range",
		"disturbance.peak=0.1":           "first plan",
		"initial.error=[0.0021, 0.0105]": "initial level",
		"initial.estimate=[1.09, 0.2]":   "first plan",
		"constraint.2.max=0.2":           "velocity: peak",
		"controller.D=-1":                "controller is the problem's own",
		"design.estimator=false":         "estimator is wanted",
	} {
		t.Run(override, func(t *testing.T) { wantFailure(t, want, data, override) })
	}
	for _, override := range []string{
		"disturbance.peak=0.04", "initial.error=[0, 0]", "mpc.R=5", "simulation.steps=3",
	} {
		if _, err := mpc.Parse(data, override); err != nil {
			t.Errorf("%s keeps the guarantee, but gave %v", override, err)
		}
	}
}
