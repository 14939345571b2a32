package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Scenario is what the controller does not know about one run.
// It serves for one run only, since its operators have a state.
type Scenario struct {
	Steps int
	// X0 is the true first state.
	X0 []float64
	// Disturbance has a row for each step. If it has fewer, the last row holds from there on,
	// and if it has none, d is zero.
	Disturbance matrix.Dense
	// Delta holds the true Δ of each uncertainty block.
	Delta []iqc.Operator
	// Setpoints lists the changes of the set points, in the order of their steps.
	Setpoints []spec.Setpoint
	// Restless lets a continuous plant's disturbance take its next signs within each sample. An operator
	// whose block may change freely then advances many times in a sample.
	Restless bool
}

// statedDelta is a Δ of the [simulation] table, which keeps its system to be checked.
type statedDelta struct {
	iqc.Operator
	system lti.System
	// delays says that its block is a delay.
	delays bool
}

// Fill lets a delay's system forget its start under the constant input q.
func (s statedDelta) Fill(q []float64) {
	for step := 0; s.delays && step < s.system.Order(); step++ {
		s.Advance(q)
	}
}

// minDefaultSteps is the least length of a run whose problem does not state one.
const minDefaultSteps = 50

// Stated returns the scenario of a checked problem's [simulation] table. What the table omits is
// what Sample draws from the same seed, not extreme.
func Stated(p *spec.Problem, seed uint64) (Scenario, error) {
	return complete(p, p.Simulation, seed, false)
}

// Sample draws a scenario that keeps to a checked problem's assumptions. An extreme one starts at
// a vertex of the initial box, and has a disturbance of full peak, in every entry if each has its own,
// and each Δ on its set's boundary.
// The set points jump at random, also out of reach.
//
// The length is that of the [simulation] table, or else twice the horizon and at least 50 steps.
func Sample(p *spec.Problem, seed uint64, extreme bool) (Scenario, error) {
	s, err := complete(p, spec.Simulation{Steps: p.Simulation.Steps}, seed, extreme)
	s.Restless = p.Continuous && !p.Held && rand.New(rand.NewPCG(seed, 2)).IntN(2) == 0
	s.Setpoints = sampleSetpoints(rand.New(rand.NewPCG(seed, 1)), p, s.Steps)
	return s, err
}

func complete(p *spec.Problem, given spec.Simulation, seed uint64, extreme bool) (Scenario, error) {
	// Each part has its own generator, so that stating one leaves the others as they were.
	parent := rand.New(rand.NewPCG(seed, 0))
	split := func() *rand.Rand { return rand.New(rand.NewPCG(parent.Uint64(), parent.Uint64())) }

	s := Scenario{Steps: given.Steps, X0: slices.Clone(given.X0), Disturbance: matrix.Column(given.Disturbance...).T()}
	s.Setpoints = slices.Clone(given.Setpoints)
	if s.Steps == 0 {
		s.Steps = max(2*p.MPC.Horizon, minDefaultSteps)
		if n := len(s.Setpoints); n > 0 {
			s.Steps += s.Setpoints[n-1].Step
		} else if len(p.Outputs) > 0 {
			s.Steps *= 2
		}
	}
	if rng := split(); given.X0 == nil {
		s.X0 = sampleStart(rng, p.Initial, extreme)
	}
	if rng := split(); given.Disturbance == nil {
		s.Disturbance = sampleDisturbance(rng, p, s.Steps, extreme)
	}
	for i, block := range p.Uncertainty {
		rng := split()
		sampler, ok := block.Multiplier.(iqc.Sampler)
		switch {
		case i < len(given.Delta) && given.Delta[i] != nil:
			delays := block.Type == "delay" || block.Type == "constant-delay"
			s.Delta = append(s.Delta, statedDelta{iqc.Linear(*given.Delta[i]), *given.Delta[i], delays})
		case ok:
			s.Delta = append(s.Delta, sampler.Sample(rng, extreme))
		default:
			return Scenario{},
				fmt.Errorf("uncertainty.%d: type %q cannot be sampled; state its Δ in [[simulation.delta]], "+
					"or give its block a `sample` statement (in Go, implement iqc.Sampler)", i+1, block.Type)
		}
	}
	return s, nil
}

func sampleStart(rng *rand.Rand, box spec.Initial, extreme bool) []float64 {
	x := slices.Clone(box.Estimate)
	offsets := make([]float64, len(box.Error))
	sampleCube(rng, offsets, extreme)
	for i, halfWidth := range box.Error {
		x[i] += halfWidth * offsets[i]
	}
	return x
}

// sampleCube fills v uniformly from [−1, 1] in each entry, or from that cube's vertices.
func sampleCube(rng *rand.Rand, v []float64, vertex bool) {
	for i := range v {
		v[i] = 2*rng.Float64() - 1
		if vertex {
			v[i] = math.Copysign(1, v[i])
		}
	}
}

// peaks returns the diagonal matrix of the largest magnitude that each entry of d can have.
func peaks(p *spec.Problem) matrix.Dense {
	if p.EntryPeaks != nil {
		return matrix.Diagonal(p.EntryPeaks...)
	}
	return matrix.Identity(p.Plant.Sizes().D).Scale(p.Disturbance.Peak)
}

// sampleSetpoints draws changes at random steps. Two in three lie in each output's range, or else
// about as far from its set point as the start and the operating point are. The others lie up to ten times as far out.
func sampleSetpoints(rng *rand.Rand, p *spec.Problem, steps int) (changes []spec.Setpoint) {
	if len(p.Outputs) == 0 {
		return nil
	}
	origin := p.Origin()
	for step := rng.IntN(p.MPC.Horizon + 1); step < steps; step += 1 + rng.IntN(2*p.MPC.Horizon+1) {
		change, stretch := spec.Setpoint{Step: step}, 1.0
		if rng.IntN(3) == 0 {
			stretch = 1 + 9*rng.Float64()
		}
		for _, o := range p.Outputs {
			atOrigin := p.AtOrigin(o.Signal)
			atStart := atOrigin + floats.Dot(o.C.Data(), difference(p.Initial.Estimate, origin.X))
			middle, half := o.Setpoint, max(math.Abs(o.Setpoint-atOrigin), math.Abs(o.Setpoint-atStart))
			if o.Range != nil {
				middle, half = o.Range[0]/2+o.Range[1]/2, o.Range[1]/2-o.Range[0]/2
			}
			change.Value = append(change.Value, middle+stretch*cmp.Or(half, 1)*(2*rng.Float64()-1))
		}
		changes = append(changes, change)
	}
	return changes
}

// maxDwell bounds the steps between two switches of a disturbance.
const maxDwell = 20

// sampleDisturbance draws a row in d's ball or box for each step, on the boundary or at a vertex if extreme.
// The sequence is constant, switches sign at a fixed period, or is drawn afresh at every step.
func sampleDisturbance(rng *rand.Rand, p *spec.Problem, steps int, extreme bool) matrix.Dense {
	const constant, switching, random = 0, 1, 2
	d, sample := matrix.Zeros(steps, p.Plant.Sizes().D), sampleBall
	if p.EntryPeaks != nil {
		sample = sampleCube
	}
	kind, dwell := rng.IntN(3), 1+rng.IntN(maxDwell)
	for t := range steps {
		switch {
		case t == 0 || kind == random:
			sample(rng, d.Row(t), extreme)
		case kind == constant:
			copy(d.Row(t), d.Row(0))
		case kind == switching:
			floats.ScaleTo(d.Row(t), float64(1-2*(t/dwell%2)), d.Row(0))
		}
	}
	return d.Mul(peaks(p))
}

// sampleBall fills the zero vector v uniformly from the unit ball, or from its boundary.
func sampleBall(rng *rand.Rand, v []float64, boundary bool) {
	length := 0.0
	for length == 0 && len(v) > 0 {
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		length = floats.Norm(v, 2)
	}
	radius := 1.0
	if !boundary {
		radius = math.Pow(rng.Float64(), 1/float64(len(v)))
	}
	for i := range v {
		v[i] = v[i] / length * radius
	}
}

// fits reports a part of the scenario that does not have the problem's shape.
func (s Scenario) fits(p *spec.Problem) error {
	n := p.Plant.Sizes()
	switch {
	case s.Steps < 1:
		return fmt.Errorf("the scenario has %d steps, but needs at least one", s.Steps)
	case len(s.X0) != n.X:
		return fmt.Errorf("the scenario's X0 has %d entries, but the plant has %d states", len(s.X0), n.X)
	case s.Disturbance.Rows() > 0 && s.Disturbance.Cols() != n.D:
		return fmt.Errorf("the scenario's Disturbance has %d columns, but the plant has %d disturbances",
			s.Disturbance.Cols(), n.D)
	case !matrix.Column(s.X0...).Finite() || !s.Disturbance.Finite():
		return fmt.Errorf("the scenario's X0 and Disturbance must be finite")
	case slices.ContainsFunc(s.Setpoints, func(c spec.Setpoint) bool { return len(c.Value) != len(p.Outputs) }):
		return fmt.Errorf("each of the scenario's Setpoints must have a value for each of the %d outputs",
			len(p.Outputs))
	case !slices.IsSortedFunc(s.Setpoints, func(a, b spec.Setpoint) int { return cmp.Compare(a.Step, b.Step) }):
		return errors.New("the scenario's Setpoints must be in the order of their steps")
	case len(s.Delta) != len(p.Uncertainty) || slices.Contains(s.Delta, nil):
		return fmt.Errorf("the scenario's Delta must hold an operator for each of the %d uncertainty blocks",
			len(p.Uncertainty))
	}
	return nil
}

// excesses says where a scenario that fits starts outside the initial box or passes the peak.
func (s Scenario) excesses(p *spec.Problem) []string {
	var found []string
	for i, x := range s.X0 {
		center, halfWidth := p.Initial.Estimate[i], p.Initial.Error[i]
		if math.Abs(x-center) > halfWidth+roundOff*(math.Abs(center)+halfWidth) {
			found = append(found,
				fmt.Sprintf("%s starts at %g, outside the initial box %g ± %g", p.States[i], x, center, halfWidth))
		}
	}
	for t := range min(s.Steps, s.Disturbance.Rows()) {
		above := abovePeak(p, s.Disturbance.Row(t), t)
		if above != nil {
			return append(found, above...)
		}
	}
	return found
}

// abovePeak says how the disturbance of step t passes the problem's bound, if it does.
func abovePeak(p *spec.Problem, d []float64, t int) (found []string) {
	size, peak := floats.Norm(d, 2), p.Disturbance.Peak
	if p.EntryPeaks == nil && size > peak*(1+roundOff) {
		return []string{fmt.Sprintf("the disturbance has norm %g at step %d, above the peak %g", size, t, peak)}
	}
	for i, peak := range p.EntryPeaks {
		if math.Abs(d[i]) > peak*(1+roundOff) {
			found = append(found,
				fmt.Sprintf("entry %d of the disturbance is %g at step %d, beyond its peak %g", i+1, d[i], t, peak))
		}
	}
	return found
}

// checkDeltas says which stated Δ of a scenario that fits lie outside their blocks, and which cannot be checked.
func (s Scenario) checkDeltas(p *spec.Problem) (excesses, unchecked []string) {
	for i, block := range p.Uncertainty {
		delta, stated := s.Delta[i].(statedDelta)
		if !stated {
			continue
		}
		err := iqc.CheckLinear(block.Multiplier, delta.system)
		switch {
		case errors.Is(err, iqc.ErrUnchecked):
			unchecked = append(unchecked, fmt.Sprintf("simulation.delta.%d is taken on trust: %v", i+1, err))
		case err != nil && block.Parameter != "":
			excesses = append(excesses, fmt.Sprintf("the simulated %s is outside its range", block.Parameter))
		case err != nil:
			excesses = append(excesses,
				fmt.Sprintf("simulation.delta.%d is outside uncertainty.%[1]d (%s): %v", i+1, block.Type, err))
		}
	}
	return excesses, unchecked
}

// parameters returns the value of each constant physical parameter in a scenario that fits, or nil if there is none.
func (s Scenario) parameters(p *spec.Problem) (values map[string]float64) {
	for i, block := range p.Uncertainty {
		if block.Parameter == "" || block.Type != "parameter" {
			continue
		}
		size, _ := block.Multiplier.Channels()
		delta := make([]float64, size)
		s.Delta[i].Output(delta, matrix.Identity(size).Row(0))
		if values == nil {
			values = map[string]float64{}
		}
		values[block.Parameter] = block.Nominal + delta[0]
	}
	return values
}
