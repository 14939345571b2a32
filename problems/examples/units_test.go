package examples_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// factors draws n factors from 10⁻³ to 10³, and returns them as a diagonal matrix and its inverse.
func factors(rng *rand.Rand, n int) (to, from matrix.Dense) {
	to, from = matrix.Zeros(n, n), matrix.Zeros(n, n)
	for i := range n {
		f := math.Pow(10, 6*rng.Float64()-3)
		to.Set(i, i, f)
		from.Set(i, i, 1/f)
	}
	return to, from
}

// inOtherUnits returns the same problem with each state, input, measurement and constraint multiplied
// by a factor of its own. Since q, p and d keep their units, a seed samples the same scenario in both.
// The problem must not state a controller.
func inOtherUnits(t *testing.T, original *spec.Problem, seed uint64) *spec.Problem {
	t.Helper()
	p, err := original.With()
	testkit.Check(t, err)
	rng, g, n := rand.New(rand.NewPCG(seed, 5)), &p.Plant, p.Plant.Sizes()
	toX, fromX := factors(rng, n.X)
	toU, fromU := factors(rng, n.U)
	toY, _ := factors(rng, n.Y)
	toZ, _ := factors(rng, len(p.Constraints))

	g.A, g.Bp, g.Bd, g.Bu = toX.Mul(g.A).Mul(fromX), toX.Mul(g.Bp), toX.Mul(g.Bd), toX.Mul(g.Bu).Mul(fromU)
	g.Cq, g.Dqu = g.Cq.Mul(fromX), g.Dqu.Mul(fromU)
	g.Cz, g.Dzu = g.Cz.Mul(fromX), g.Dzu.Mul(fromU)
	g.Cy, g.Dyp, g.Dyd = toY.Mul(g.Cy).Mul(fromX), toY.Mul(g.Dyp), toY.Mul(g.Dyd)
	// A sensor gets a name of its own, since it no longer equals the state that it measures.
	for i := range p.Measurements {
		p.Measurements[i] += " sensor"
	}
	sensor := func(name *string) float64 {
		i := slices.Index(p.Measurements, *name+" sensor")
		if i < 0 {
			return 1
		}
		*name = p.Measurements[i]
		return toY.At(i, i)
	}
	for i := range p.DeadTimes {
		line := &p.DeadTimes[i]
		line.Su, line.B, line.Dy = line.Su.Mul(fromU), toX.Mul(line.B), toY.Mul(line.Dy)
	}
	for i := range p.Constraints {
		c, f := &p.Constraints[i], toZ.At(i, i)
		if c.Measurement != "" {
			f = sensor(&c.Measurement)
		}
		c.C, c.Dp, c.Dd, c.Du = c.C.Mul(fromX).Scale(f), c.Dp.Scale(f), c.Dd.Scale(f), c.Du.Mul(fromU).Scale(f)
		c.Min, c.Max, c.MaxChange = f*c.Min, f*c.Max, f*c.MaxChange
	}
	p.MPC.Q, p.MPC.R = fromX.Mul(p.MPC.Q).Mul(fromX), fromU.Mul(p.MPC.R).Mul(fromU)
	if p.MPC.ChangeWeight.Rows() > 0 {
		p.MPC.ChangeWeight = fromU.Mul(p.MPC.ChangeWeight).Mul(fromU)
	}
	for i := range p.Outputs {
		o := &p.Outputs[i]
		o.C, o.Du = o.C.Mul(fromX), o.Du.Mul(fromU)
		f := sensor(&o.Measurement)
		o.Setpoint, o.Weight = f*o.Setpoint, o.Weight/(f*f)
	}
	scale := func(to matrix.Dense, vectors ...[]float64) {
		for _, v := range vectors {
			for i := range v {
				v[i] *= to.At(i, i)
			}
		}
	}
	scale(toX, p.Initial.Estimate, p.Initial.Error, p.Simulation.X0, p.OperatingPoint.X)
	scale(toU, p.Initial.Input, p.OperatingPoint.U)
	scale(toY, p.OperatingPoint.Y)
	p, err = p.With()
	testkit.Check(t, err)
	return p
}
