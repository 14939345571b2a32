package design_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/testenv"
	"github.com/iqcmpc/iqcmpc/problems/design"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/certified"
	"github.com/iqcmpc/iqcmpc/problems/internal/designfile"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

func TestPublishedControllerReproducesThePapersRuns(t *testing.T) {
	for _, c := range []struct {
		name  string
		cost  float64
		tubes []mpc.Tube
	}{
		{"with", 1414.6, []mpc.Tube{
			{Gamma: 0.06002, GammaO: 0.02855, Rho: 0.9026}, {Gamma: 0.72679, GammaO: 0.45199, Rho: 0.8669},
			{Gamma: 0.7655, GammaO: 0.4782, Rho: 0.85},
		}},
		{
			"without", 1441.1,
			[]mpc.Tube{{Gamma: 0.05709, Rho: 0.9028}, {Gamma: 0.69800, Rho: 0.8505}, {Gamma: 0.72269, Rho: 0.85}},
		},
	} {
		t.Run(c.name+" estimator", func(t *testing.T) {
			p, err := spec.Load(testenv.Data(t, "cases/mass-spring-published.toml"),
				fmt.Sprint("design.estimator=", c.name == "with"))
			testkit.Check(t, err)
			table := testenv.Data(t, "cases/mass-spring-published-"+c.name+"-estimator.csv")
			compare := func(d *mpc.Design, stateTolerance, inputTolerance float64) {
				r := stated(t, d)
				testkit.Near(t, "the cost", r.Cost, c.cost, 1e-3)
				states, inputs := distanceFrom(t, table, r.Steps)
				t.Logf("cost %.3f, states within %.2g, inputs within %.2g", r.Cost, states, inputs)
				if !(states <= stateTolerance && inputs <= inputTolerance) || r.Fallbacks > 0 {
					t.Errorf("want states within %g, inputs within %g and no fallback, but %d steps fell back",
						stateTolerance, inputTolerance, r.Fallbacks)
				}
			}
			own := run(t, p)
			testkit.Near(t, "γ", own.Summary().Gamma, 0.948763, 2e-5)
			testkit.Near(t, "ρ", own.Summary().Rho, 0.85, 1e-4)
			// The published rates are not all the best ones, and the inputs are sensitive to them.
			compare(own, 2e-3, 0.05)

			// With the estimator, a gap remains: the published run has its third tube at 0.845, below rho_min.
			same := atRates(t, own, c.tubes)
			compare(same, 5e-4, 5e-3)
			for i, got := range same.Summary().Tubes {
				testkit.Near(t, got.Name+": γ", got.Gamma, c.tubes[i].Gamma, 3e-4)
				testkit.Near(t, got.Name+": γ°", got.GammaO, c.tubes[i].GammaO, 1e-3)
				if best := own.Summary().Tubes[i]; 2*best.Gamma+best.GammaO > (1+1e-4)*(2*got.Gamma+got.GammaO) {
					t.Errorf("the search found %+v, and the published rate gives %+v", best, got)
				}
			}
		})
	}
}

// atRates returns the design with each tube analysed at the given tube's rate.
func atRates(t *testing.T, from *mpc.Design, tubes []mpc.Tube) *mpc.Design {
	d, solver := content(t, from), testkit.Solver(t)
	systems := certified.SystemsOf(d)
	for i, old := range d.Tubes {
		s, err := systems.Analysis(i, false, analysis.Tube{Scale: old.Scale}, d.Estimator).
			Solve(t.Context(), solver, tubes[i].Rho)
		testkit.Check(t, err)
		d.Tubes[i] = designfile.TubeOf(old.Name, false, &s.Certified)
	}
	d, err := design.Close(t.Context(), solver, d)
	testkit.Check(t, err)
	data, err := d.Encode()
	testkit.Check(t, err)
	changed, err := mpc.Parse(data)
	testkit.Check(t, err)
	return changed
}

// distanceFrom returns the largest differences from a table whose rows hold a step's number, states and inputs.
func distanceFrom(t *testing.T, path string, steps []sim.Step) (states, inputs float64) {
	data, err := os.ReadFile(path)
	testkit.Check(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	testkit.Check(t, err)
	if len(rows) <= len(steps) {
		t.Fatalf("%s has %d rows for %d steps", path, len(rows)-1, len(steps))
	}
	for k, step := range steps {
		for j, got := range slices.Concat(step.X, step.U) {
			want, err := strconv.ParseFloat(rows[k+1][j+1], 64)
			testkit.Check(t, err)
			if j < len(step.X) {
				states = max(states, math.Abs(got-want))
			} else {
				inputs = max(inputs, math.Abs(got-want))
			}
		}
	}
	return states, inputs
}
