// Package robust certifies the stability and gains of an uncertain plant, and designs controllers
// and estimators for it, without any MPC.
package robust

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/backends"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/sampling"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Gain names a property of the loop. Norms at a step are Euclidean, and energy sums over steps.
type Gain string

// The properties. The last three are gains from d to z, from rest.
const (
	Stability Gain = "stability"
	// Rate is the least ρ such that the state decays like ρᵗ.
	Rate         Gain = "rate"
	L2           Gain = "l2"
	EnergyToPeak Gain = "e2p"
	PeakToPeak   Gain = "p2p"
)

// Options adjust how the work runs. The zero value is ready to use.
type Options struct {
	// Solver replaces the solvers that the problem names. It must be safe for concurrent use.
	Solver conic.Solver
	// Progress hears of each stage, and of the best value so far, which is zero if there is none.
	Progress func(stage string, best float64)
	// Seed chooses the samples of Δ behind lower bounds.
	Seed uint64
}

// prepare returns a checked copy of the problem, and the options with their defaults.
func prepare(p *spec.Problem, o Options) (*spec.Problem, Options, error) {
	p, err := p.With()
	if err != nil {
		return nil, o, err
	}
	// Limits and costs on changes would add states, which only an MPC has.
	p.MPC.ChangeWeight = matrix.Dense{}
	for i := range p.Constraints {
		p.Constraints[i].MaxChange = 0
	}
	if err := discretise(p); err != nil {
		return nil, o, err
	}
	if o.Progress == nil {
		o.Progress = func(string, float64) {}
	}
	if o.Solver == nil {
		o.Solver, err = backends.New(p.Solver)
	}
	return p, o, err
}

// discretise gives a problem its plant in discrete time, and no signals but that plant's. Without a z of its own,
// it takes the constraints for that, or else the tracked outputs.
func discretise(p *spec.Problem) error {
	if len(p.Constraints) == 0 {
		for _, o := range p.Outputs {
			p.Constraints = append(p.Constraints, spec.Constraint{
				Name: o.Name, Measurement: o.Measurement, C: o.C, Dp: o.Dp, Dd: o.Dd, Du: o.Du, Min: math.Inf(-1),
				Max: p.AtOrigin(o.Signal) + 1,
			})
		}
	}
	g, m := p.Discrete(), scheme.NewModel(p, scheme.Format1)
	if c := m.Plant; g.Sizes().Z == 0 && len(p.Constraints) > 0 {
		g.Cz, g.Dzp, g.Dzd, g.Dzu = c.Cz, c.Dzp, c.Dzd, c.Dzu
	}
	g, blocks, err := sampling.ForGains(p, g)
	if err != nil {
		return err
	}
	p.Plant, p.Continuous, p.DeadTimes, p.Initial, p.OperatingPoint = g, false, nil, m.Initial, spec.OperatingPoint{}
	p.Constraints, p.Outputs, p.MPC, p.Uncertainty = nil, nil, spec.MPC{}, nil
	for _, block := range blocks {
		p.Uncertainty = append(p.Uncertainty, spec.Uncertainty{Multiplier: block})
	}
	return nil
}

// kind returns the analysis that certifies the gain, after checking that the plant has its signals.
func (g Gain) kind(p *spec.Problem) (analysis.Gain, error) {
	n := p.Plant.Sizes()
	switch {
	case g == Stability || g == Rate:
		return analysis.Decay, nil
	case g != L2 && g != EnergyToPeak && g != PeakToPeak:
		return "", &spec.Error{Message: fmt.Sprintf("unknown gain %q: use stability, rate, l2, e2p or p2p", g)}
	case n.D == 0:
		return "", &spec.Error{
			Key: "plant.Bd", Message: fmt.Sprintf("the %s gain is from d to z, and the plant has no d; give Bd, "+
				"or a [disturbance] on an input or a sensor", g),
		}
	case n.Z == 0:
		return "", &spec.Error{
			Key: "plant.Cz", Message: fmt.Sprintf("the %s gain is from d to z, and the plant has no z; give Cz, "+
				"or a [[constraint]]", g),
		}
	}
	return analysis.Gain(g), nil
}
