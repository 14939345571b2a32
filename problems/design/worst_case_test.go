package design_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/testkit"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/mpc"
	"github.com/iqcmpc/iqcmpc/problems/sim"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// errorSystem returns the system from d to the error in constraint i under k, if Δ is delta times the identity.
func errorSystem(p *spec.Problem, k lti.System, i int, delta float64) lti.System {
	g, c := p.Discrete(), p.Constraints[i]
	g.Cz, g.Dzp, g.Dzd, g.Dzu = c.C, c.Dp, c.Dd, c.Du
	g = g.Close(k)
	gain, _ := matrix.Identity(g.Dqp.Rows()).Sub(g.Dqp.Scale(delta)).Inverse()
	ofState, ofD := gain.Mul(g.Cq).Scale(delta), gain.Mul(g.Dqd).Scale(delta)
	return lti.System{
		A: g.A.Add(g.Bp.Mul(ofState)), B: g.Bd.Add(g.Bp.Mul(ofD)), C: g.Cz.Add(g.Dzp.Mul(ofState)),
		D: g.Dzd.Add(g.Dzp.Mul(ofD)),
	}
}

// aligned returns the admissible d that makes row·d largest. The row may hold several copies of d in turn.
func aligned(p *spec.Problem, row []float64) []float64 {
	d, entries := make([]float64, len(row)), len(p.DisturbanceNames())
	for j, v := range row {
		if p.EntryPeaks != nil {
			d[j] = math.Copysign(p.EntryPeaks[j%entries], v)
		} else if v != 0 {
			d[j] = p.Disturbance.Peak * v / floats.Norm(row[j-j%entries:][:entries], 2)
		}
	}
	return d
}

// finely returns a continuous problem in discrete time, with a copy of d for each hundredth of a sample. A sensor
// reads the mean of the copies, and all else that is read at the sample the first.
func finely(p *spec.Problem) *spec.Problem {
	const parts = 100
	fine, part := *p, p.Plant.Sample(p.SampleTime/parts)
	fine.Plant, fine.Continuous, fine.Disturbances = p.Discrete(), false, p.DisturbanceNames()
	fine.Plant.Bd = part.Bd
	for range parts - 1 {
		fine.Plant.Bd = matrix.HStack(part.A.Mul(fine.Plant.Bd), part.Bd)
	}
	first := func(m matrix.Dense) matrix.Dense { return matrix.HStack(m, matrix.Zeros(m.Rows(), (parts-1)*m.Cols())) }
	spread := func(m matrix.Dense) matrix.Dense {
		return matrix.HStack(slices.Repeat([]matrix.Dense{m.Scale(1.0 / parts)}, parts)...)
	}
	fine.Plant.Dyd, fine.Plant.Dqd, fine.Constraints = spread(p.Plant.Dyd), first(p.Plant.Dqd),
		slices.Clone(p.Constraints)
	for i, c := range p.Constraints {
		fine.Constraints[i].Dd = first(c.Dd)
	}
	return &fine
}

// worstConstant returns the widest error at rest in constraint i of a continuous plant, if Δ is delta times
// the identity. A block without memory acts at every instant.
func worstConstant(p *spec.Problem, k lti.System, i int, delta float64) float64 {
	closed := *p
	if g := &closed.Plant; p.Uncertainty[0].Type != "lti-norm-bounded" {
		through := g.Bp.Scale(delta)
		g.A, g.Bd, g.Bu, delta = g.A.Add(through.Mul(g.Cq)), g.Bd.Add(through.Mul(g.Dqd)),
			g.Bu.Add(through.Mul(g.Dqu)), 0
	}
	fine := finely(&closed)
	return widest(fine, errorSystem(fine, k, i, delta))
}

// aimAt gives a scenario the start and the disturbance that, without Δ, make the error in constraint i
// largest at its last step: the signs of the impulse response.
func aimAt(s *sim.Scenario, p *spec.Problem, k lti.System, i int) {
	g := errorSystem(p, k, i, 0)
	s.Disturbance = matrix.Zeros(s.Steps, g.D.Cols())
	copy(s.Disturbance.Row(s.Steps-1), aligned(p, g.D.Data()))
	for step := s.Steps - 2; step >= 0; step-- {
		copy(s.Disturbance.Row(step), aligned(p, g.C.Mul(g.B).Data()))
		g.C = g.C.Mul(g.A)
	}
	for j := range s.X0 {
		s.X0[j] = p.Initial.Estimate[j] + math.Copysign(p.Initial.Error[j], g.C.At(0, j))
	}
}

// widest returns the largest error at rest that any admissible d gives.
func widest(p *spec.Problem, g lti.System) float64 {
	sum := floats.Dot(g.D.Data(), aligned(p, g.D.Data()))
	for first := g.C.MaxAbs(); g.C.MaxAbs() > 1e-10*first; g.C = g.C.Mul(g.A) {
		term := g.C.Mul(g.B).Data()
		sum += floats.Dot(term, aligned(p, term))
	}
	return sum
}

// undisturbed simulates a design from its initial estimate, without Δ and d.
func undisturbed(t *testing.T, d *mpc.Design, steps int) *sim.Result {
	t.Helper()
	s := sim.Scenario{Steps: steps, X0: d.Problem().Initial.Estimate}
	for _, b := range d.Problem().Multipliers() {
		nq, np := b.Channels()
		s.Delta = append(s.Delta, iqc.Linear(lti.Static(matrix.Zeros(np, nq))))
	}
	return simulate(t, d, s)
}

// fromTestdata reads a problem that gives its p and q by hand.
func fromTestdata(t *testing.T, name string, overrides ...string) *spec.Problem {
	p, err := spec.Load("testdata/"+name+".toml", overrides...)
	testkit.Check(t, err)
	return p
}

func TestTubesAtRestAreCloseToTheWorstConstantUncertainty(t *testing.T) {
	var ratios []float64
	for _, c := range []struct {
		problem *spec.Problem
		extreme float64
	}{{example(t, "mass-spring"), 0.2284579244}, {fromTestdata(t, "servo"), 0.2}, {fromTestdata(t, "oven"), 0.15}} {
		p := c.problem
		p.Disturbance.Scale = 0
		d := run(t, p)
		k := content(t, d).Controller
		for i, tube := range d.Summary().Tubes {
			worst := max(worstConstant(p, k, i, c.extreme), worstConstant(p, k, i, -c.extreme))
			ratios = append(ratios, tube.RestHalfWidth/worst)
			t.Logf("%s, %s: %.3g against %.3g, a ratio of %.3f",
				p.Name, tube.Name, tube.RestHalfWidth, worst, tube.RestHalfWidth/worst)
		}
	}
	slices.Sort(ratios)
	n := len(ratios)
	if median := (ratios[(n-1)/2] + ratios[n/2]) / 2; ratios[0] < 1 || median > 1.2 || ratios[n-1] > 2 {
		t.Errorf("the ratios are %.3g, with a median of %.3g", ratios, median)
	}
}

func TestWithoutUncertaintyATubeAtRestIsExact(t *testing.T) {
	certain := []string{
		"uncertainty=[]", "plant.Bp=[]", "plant.Cq=[]", "plant.Dqu=[]", "plant.Dqd=[]", "simulation={}",
		"design.estimator=false", "plant.held=true",
	}
	for name, p := range map[string]*spec.Problem{
		"ball":       fromTestdata(t, "servo", certain...),
		"box":        fromTestdata(t, "servo", append(certain, "disturbance.peak=[1, 0.5, 2]")...),
		"one sensor": example(t, "position-only", certain...),
		"fast sampling": fromTestdata(t, "servo",
			append(certain, "plant.sample_time=0.001", "initial.estimate=[0, 0]", "mpc.horizon=5")...),
	} {
		t.Run(name, func(t *testing.T) {
			d := run(t, p)
			steps := undisturbed(t, d, 20_000).Steps
			for i, tube := range d.Summary().Tubes {
				exact := widest(p, errorSystem(p, content(t, d).Controller, i, 0))
				running := steps[len(steps)-1].HalfWidth[i]
				if min(tube.RestHalfWidth, running) < exact || max(tube.RestHalfWidth, running) > 1.002*exact {
					t.Errorf("%s: the tube is said to settle at %g, and settles at %g; the exact bound is %g",
						tube.Name, tube.RestHalfWidth, running, exact)
				}
			}
		})
	}
}

func TestADelaysTubeClosesAtASteadyState(t *testing.T) {
	// The first plan cruises at its speed limit, under a constant force.
	d := run(t,
		example(t, "shuttle", "disturbance={}", "initial={estimate=[-6, 0]}", "mpc.horizon=120", "simulation={}"))
	steps := undisturbed(t, d, 70).Steps
	if early, late := steps[5], steps[69]; late.U[0] < 5 || late.HalfWidth[1] > 0.01*early.HalfWidth[1] {
		t.Errorf("the velocity's tube goes from %g to %g, under a force of %g",
			early.HalfWidth[1], late.HalfWidth[1], late.U[0])
	}
}
