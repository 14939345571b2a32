package estimator_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/estimator"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// synthesise returns the analysis of the problem's controller, and γ° from the synthesis.
// It checks that the joint analysis certifies the estimator, and finds it at least as good as promised.
func synthesise(t *testing.T, p *spec.Problem) (*analysis.Solution, float64) {
	solver, closed, tube := testkit.Solver(t), scheme.NewModel(p, scheme.Published).Plant.Close(*p.Controller),
		analysis.Tube{Scale: p.Disturbance.Scale}
	alone, err := scheme.NewModel(p, scheme.Published).TubeProblem(closed, tube).Best(t.Context(), solver, 0)
	testkit.Check(t, err)
	l, gamma, err := estimator.ForTube(t.Context(), solver, alone)
	testkit.Check(t, err)
	tube.Estimator = &l
	joint, err := scheme.NewModel(p, scheme.Published).TubeProblem(closed, tube).Solve(t.Context(), solver, alone.Rho)
	testkit.Check(t, err)
	if promised := (2*alone.Gamma + gamma) / 3; joint.Objective > 1.001*promised {
		t.Errorf("the joint analysis gives %g, and the synthesis promised %g", joint.Objective, promised)
	}
	return alone, gamma
}

func TestPublishedGain(t *testing.T) {
	p, err := spec.Load(testenv.Data(t, "cases/mass-spring-published.toml"))
	testkit.Check(t, err)
	alone, gamma := synthesise(t, p)
	testkit.Near(t, "γ", alone.Gamma, 0.948763, 2e-5)
	testkit.Near(t, "γ°", gamma, 0.948768, 2e-5)
}

const lag = `
plant = {time = "discrete", A = 0.8, Bd = 1, Bu = 1, Cy = 1}
disturbance = {peak = 0.1, scale = 1}
constraint = [{name = "x", C = 1, min = -1, max = 1}]
controller = {D = 0}
`

func TestGainSpansFromPerfectToBlindSensor(t *testing.T) {
	if alone, gamma := synthesise(t, testkit.Problem(t, lag)); gamma > 1e-3*alone.Gamma {
		t.Errorf("with the state measured, γ° is %g and γ is %g", gamma, alone.Gamma)
	}
	// An estimator that sees nothing does as well as the prediction.
	alone, gamma := synthesise(t, testkit.Problem(t, lag, "plant.Cy=0"))
	testkit.Near(t, "γ° without a sensor", gamma, alone.Mu, 1e-3)
}

func TestShortenDropsOnlyIdleStates(t *testing.T) {
	p := testkit.Problem(t, lag)
	tube, err := scheme.NewModel(p, scheme.Published).TubeProblem(scheme.NewModel(p, scheme.Published).Plant.Close(
		*p.Controller), analysis.Tube{Scale: 1}).Best(t.Context(), testkit.Solver(t), 0)
	testkit.Check(t, err)
	// Of the three lags, the first is hardly driven and the last is hardly read.
	l := lti.System{
		A: matrix.Diagonal(0.3, 0.5, -0.2), B: matrix.Column(1e-6, 1, 1), C: matrix.Column(1, 0.4, 1e-5).T(),
		D: matrix.Column(0.1),
	}
	short := estimator.Shorten(l, tube, 1e-3)
	if short.Order() != 1 {
		t.Fatalf("%d states are left, not 1", short.Order())
	}
	testkit.Near(t, "the pole", short.A.At(0, 0), 0.5, 1e-3)
	testkit.Near(t, "the residue", short.C.Mul(short.B).At(0, 0), 0.4, 1e-3)

	l.A.Set(1, 1, 1.5)
	if order := estimator.Shorten(l, tube, 1e-3).Order(); order != 3 {
		t.Errorf("an unstable estimator was cut to %d states", order)
	}
}
