package codegen

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
)

// withBuiltin returns the design with the solver that generated code has, and that solver's options.
// A time limit would keep recorded steps from repeating.
func withBuiltin(d *mpc.Design) (*mpc.Design, driver.Options, error) {
	config := d.Problem().Solver
	config.Backends = nil
	chain, err := backends.New(config)
	if err != nil {
		return nil, driver.Options{}, err
	}
	options, _ := chain.BeginsBuiltin()
	overrides := []string{"solver={}"}
	if options.MaxIterations > 0 {
		overrides = append(overrides, fmt.Sprint("solver.max_iterations=", options.MaxIterations))
	}
	if options.Tolerance > 0 {
		overrides = append(overrides, fmt.Sprint("solver.tolerance=", options.Tolerance))
	}
	data, err := d.Encode()
	if err == nil {
		d, err = mpc.Parse(data, overrides...)
	}
	return d, options, err
}

func array(name string, m matrix.Dense) string {
	return fmt.Sprintf("static const double %s[] = {\n%s};", name, rowsOf(m))
}

// exampleModel returns the definitions of the example's plant.
func exampleModel(d *mpc.Design) string {
	p := d.Problem()
	m, origin := scheme.NewModel(p, scheme.Format1), p.Origin()
	row := func(v []float64) matrix.Dense { return matrix.Column(v...).T() }
	return strings.Join([]string{
		fmt.Sprintf("#define ORDER %d\n#define STEPS %d", m.Plant.A.Rows(), max(2*p.MPC.Horizon, 50)),
		array("a", m.Plant.A), array("b", m.Plant.Bu), array("c", m.Plant.Cy), array("start", row(m.Initial.Estimate)),
		array("origin_u", row(origin.U)), array("origin_y", row(origin.Y)),
	}, "\n")
}

// recordedSteps returns the definitions of the self-test: an extreme run, or one without Δ if that cannot be sampled.
func recordedSteps(ctx context.Context, d *mpc.Design) (string, error) {
	const steps = 40
	p := d.Problem()
	s, err := sim.Sample(p, 1, true)
	if err != nil {
		s = sim.Scenario{X0: p.Initial.Estimate}
		for _, block := range p.Multipliers() {
			inputs, outputs := block.Channels()
			s.Delta = append(s.Delta, iqc.Linear(lti.Static(matrix.Zeros(outputs, inputs))))
		}
	}
	s.Steps = steps
	r, err := sim.Run(ctx, d, s)
	if err != nil {
		return "", err
	}
	var rows [][]float64
	origin := p.Origin().U
	low, high := slices.Clone(origin), slices.Clone(origin)
	for _, step := range r.Steps {
		rows = append(rows, slices.Concat(step.Y, step.Setpoint, step.U))
		for j, u := range step.U {
			low[j], high[j] = min(low[j], u), max(high[j], u)
		}
	}
	tolerance := matrix.Zeros(1, len(origin))
	for j := range origin {
		tolerance.Set(0, j, 1e-4*cmp.Or(inputRange(d, j), high[j]-low[j], 1e-8)+1e-12*math.Abs(origin[j]))
	}
	return fmt.Sprintf("#define STEPS %d\n%s\n%s",
		steps, array("recorded", matrix.FromRows(rows)), array("tolerance", tolerance)), nil
}

// inputRange returns the distance between the limits of input j alone, or zero if it lacks one.
func inputRange(d *mpc.Design, j int) float64 {
	for _, c := range d.Problem().Constraints {
		factor := math.Abs(c.Du.At(0, j))
		if c.C.MaxAbs() == 0 && factor > 0 && factor == c.Du.Norm() && !math.IsInf(c.Max-c.Min, 0) {
			return (c.Max - c.Min) / factor
		}
	}
	return 0
}
