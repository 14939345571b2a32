package feedback

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/lqg"
	"github.com/iqcmpc/iqcmpc/problems/internal/program"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const slowLags = `
[plant]
time = "discrete"
A = "[0.97 0.05; -0.02 0.99]"
Bp = "[0.05 0; 0.02 0.03]"
Bd = "[0.01 0 0; 0.02 0.01 0]"
Bu = "[0; 0.1]"
Cq = "[1 0; 0 0.5]"
Dqu = "[0; 1]"
Dqd = "[0.1 0 0; 0 0 0]"
Cy = "[1 0.2]"
Dyd = "[0 0 0.05]"
[[uncertainty]]
type = "parameter"
min = -0.05
max = 0.1
[[uncertainty]]
type = "delay"
max_steps = 2
[[constraint]]
signal = "x2"
min = -0.4
max = 0.3
[[constraint]]
signal = "u1"
min = -0.5
[mpc]
horizon = 12
Q = "[1 0; 0 0.1]"
R = 0.3
[initial]
estimate = [1, 0]
error = [0.02, 0.01]
`

func TestTheMeritsGradientMatchesItsDifferences(t *testing.T) {
	for _, peak := range []string{"0.1", "[0.1, 0.05, 0.1]", "0.6"} {
		t.Run(peak, func(t *testing.T) {
			m := scheme.NewModel(testkit.Problem(t, slowLags, "disturbance.peak="+peak), scheme.Default)
			plant, err := lqg.NewPlant(m)
			testkit.Check(t, err)
			l, err := m.Predict(lti.System{}, plant.Regulators()[0]).Loop(matrix.Identity(3), math.Inf(1), 8)
			testkit.Check(t, err)
			solver := testkit.Solver(t)
			plan, err := program.Relax(t.Context(), solver, l, 1e3)
			testkit.Check(t, err)
			tuner, prices := newTuner(plant, Task{Loop: l, Plan: plan, Stage: func(string) conic.Solver {
				return solver
			}})
			center, err := tuner.start(t.Context(), nil, prices)
			testkit.Check(t, err)
			d := &descent{tuner: tuner, prices: prices, center: center, unit: 1}
			sensitivity, err := tuner.sensitivity(center.k)
			testkit.Check(t, err)
			d.chart, err = sensitivity.Chart(center.k)
			testkit.Check(t, err)

			x, rng := d.start(), rand.New(rand.NewPCG(1, 2))
			gradient := d.gradient(x, d.at(x, 14))
			for trial := range 5 {
				const step = 1e-7
				direction := testkit.Random(rng, len(x), 1).Data()
				along := func(length float64) float64 {
					return d.at(floats.AddScaledTo(make([]float64, len(x)), x, length, direction), 14).merit.value
				}
				testkit.Near(t, fmt.Sprint("slope ", trial), floats.Dot(gradient, direction),
					(along(step)-along(-step))/(2*step), 1e-3)
			}
		})
	}
}
