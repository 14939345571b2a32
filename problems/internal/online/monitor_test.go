package online_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

const lag = `
plant = {time = "discrete", A = 0.9, Bp = 1, Bd = [[1, 0]], Bu = 1, Cq = 1, Cy = 1, Dyd = [[0, 1]]}
disturbance = {peak = 0.01}
uncertainty = [{type = "sector", min = -0.02, max = 0.02}]
constraint = [{name = "x", C = 1, min = -1, max = 1}, {name = "u", Du = 1, min = -1, max = 1}]
mpc = {horizon = 10, Q = 1, R = 1}
controller = {A = 0.5, B = 1, C = -0.1, D = -0.3}
design = {estimator = false}
`

func settledState(t *testing.T, p *spec.Problem, steps int) *online.State {
	d, err := design.Run(t.Context(), p, design.Options{})
	testkit.Check(t, err)
	l := (*certified.Design)(d).Loop()
	s, x, u := l.FirstState((*certified.Design)(d).File().FirstPlan, nil),
		slices.Clone(p.Initial.Estimate), []float64{0}
	for k := range steps {
		s.Measure(x)
		measured := s.CheckMeasured(x)
		l.Evaluate(s.Safe, s.Predicted, s.Predicted)
		s.Input(u, x)
		if applied := s.CheckInput(u); measured != nil || applied != nil {
			t.Fatalf("a false alarm at step %d: %v, %v", k, measured, applied)
		}
		s.Advance(u, x)
		x[0] = 0.9*x[0] + u[0]
	}
	l.Evaluate(s.Safe, s.Predicted, s.Predicted)
	return s
}

// Each fault is one that only its own check is asked about.
func TestEachCheckOfTheMonitorRaisesItsAlarm(t *testing.T) {
	certain := []string{"uncertainty=[]", "plant.Bp=[]", "plant.Cq=[]"}
	for name, overrides := range map[string][]string{
		"split": nil, "exact": certain, "by the paper": {"disturbance.scale=0.1"},
	} {
		for want, fault := range map[string]func(s *online.State, size float64) error{
			"measurement 1": func(s *online.State, size float64) error { return s.CheckMeasured([]float64{size}) },
			"the feedback's state 1": func(s *online.State, size float64) error {
				s.Feedback[0] = size
				return s.CheckMeasured([]float64{0})
			},
			`"u"`: func(s *online.State, size float64) error { return s.CheckInput([]float64{size}) },
		} {
			for _, size := range []float64{0.005, -0.005, 0.3, -0.3} {
				s := settledState(t, testkit.Problem(t, lag, overrides...), 30)
				alarm := fault(s, size)
				large := size*size > 0.01
				if large != (alarm != nil) || large && !strings.HasPrefix(alarm.Error(), want) {
					t.Errorf("%s: a fault of %g in %s gave %v", name, size, want, alarm)
				}
			}
		}
	}
}

func TestRoundOffIsAllowedForInProportionToTheState(t *testing.T) {
	for _, start := range []string{"1e-9", "1e9"} {
		p := testkit.Problem(t, lag, "uncertainty=[]", "plant.Bp=[]", "plant.Cq=[]", "disturbance.peak=0",
			"constraint=[{name='u', Du=1, min=-1e17, max=1e17}]", "initial.estimate=["+start+"]")
		s := settledState(t, p, 2000)
		if s.CheckMeasured([]float64{1e-4 * p.Initial.Estimate[0]}) == nil {
			t.Errorf("after a start at %s, a ten-thousandth of it raised no alarm", start)
		}
	}
}
