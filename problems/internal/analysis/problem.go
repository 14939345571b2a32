// Package analysis finds and verifies certificates for the robust stability and gains of a plant
// whose uncertainty satisfies integral quadratic constraints.
//
// Each inequality is stated once, in lmi.go, and serves both the search and the verification.
package analysis

import (
	"fmt"

	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Gain is the property to certify.
type Gain string

// The gains from w to z, and the two properties of the loop without w.
const (
	PeakToPeak   Gain = "p2p"
	EnergyToPeak Gain = "e2p"
	L2           Gain = "l2"
	// Decay is exponential stability at the rate ρ, which may be 1.
	Decay Gain = "rate"
)

// Problem asks for a bound on a gain of a discrete plant, whose input u is zero.
type Problem struct {
	Gain   Gain
	Plant  lti.Plant
	Blocks []iqc.Multiplier
	// Tube, if set, makes the plant the error from a nominal trajectory. It needs PeakToPeak.
	Tube *Tube
}

// Tube describes the error system of the MPC. The uncertainty's input is the error's q plus the
// nominal q̂, and w is [Weights∘q̂; d/Scale].
type Tube struct {
	Scale float64
	// Weights has a positive entry for each entry of q, or is nil for ones.
	Weights []float64
	// Estimator, if set, is analysed jointly. It maps the error in y to the error in the state.
	Estimator *lti.System
	// Observer is the alternative to Estimator: the error system of an observer, with the same p and d
	// and the error in the estimate of the loop's state as z. Its q is what Δ's input has beyond a known q̂.
	Observer *lti.Plant

	// InitialError holds the half-widths of the box of initial errors, for the leading states.
	InitialError []float64
	// InitialWeight is the price of the initial level in the objective, relative to γ.
	InitialWeight float64
	// EstimatorWeight is the price of γ°. Zero stands for ½.
	EstimatorWeight float64
}

// Weight returns the weight of entry i of q̂.
func (t *Tube) Weight(i int) float64 {
	if t.Weights == nil {
		return 1
	}
	return t.Weights[i]
}

// jointOrder returns the number of states in the estimator's inequalities beside the filter's,
// and whether there are such inequalities.
func (p Problem) jointOrder() (order int, joint bool) {
	switch {
	case p.Tube == nil:
	case p.Tube.Observer != nil:
		return p.Tube.Observer.Sizes().X, true
	case p.Tube.Estimator != nil:
		return p.Plant.Sizes().X + p.Tube.Estimator.Order(), true
	}
	return 0, false
}

// slowestPole returns the largest magnitude of a pole of the loop, or of its estimator.
func (p Problem) slowestPole() float64 {
	pole := p.Plant.A.SpectralRadius()
	switch {
	case p.Tube == nil:
	case p.Tube.Observer != nil:
		return max(pole, p.Tube.Observer.A.SpectralRadius())
	case p.Tube.Estimator != nil:
		return max(pole, p.Tube.Estimator.A.SpectralRadius())
	}
	return pole
}

// needsNominalDecay reports whether the loop without Δ must itself decay. Otherwise it need not,
// since zero may be no admissible Δ: an uncertain gain from 1 to 10 can be what stabilises it.
func (p Problem) needsNominalDecay() bool { return p.Tube != nil || len(p.Blocks) == 0 }

// MinRate returns the least ρ at which all blocks' constraints hold.
func MinRate(blocks []iqc.Multiplier) float64 {
	least := 0.0
	for _, b := range blocks {
		least = max(least, b.MinRate())
	}
	return least
}

// checkRate reports a ρ for which the inequalities would not prove the gain.
func (p Problem) checkRate(rho float64) error {
	valid := rho > 0 && rho <= 1 && rho >= MinRate(p.Blocks)
	switch p.Gain {
	case PeakToPeak:
		valid = valid && rho < 1
	case EnergyToPeak, L2:
		valid = valid && rho == 1
	}
	if !valid {
		return fmt.Errorf(
			"%w: ρ = %g is out of range for the %s gain and an uncertainty that is described from ρ = %g on",
			ErrNotCertified, rho, p.Gain, MinRate(p.Blocks))
	}
	return nil
}

// Alpha returns ρ²/(1−ρ²).
func Alpha(rho float64) float64 { return rho * rho / ((1 - rho) * (1 + rho)) }

// Effort estimates the work of one Solve, in units that take about a millisecond. Searches size
// their budgets by it, and not by the clock, so that their results repeat.
func (p Problem) Effort() float64 {
	filter := Filter(p.Blocks, 1)
	triangle := func(n int) float64 { return float64(n*(n+1)) / 2 }
	order := filter.Order() + p.Plant.Sizes().X
	multiplier := triangle(filter.C.Rows()) / float64(max(len(p.Blocks), 1))
	variables := triangle(order) + multiplier
	if p.Gain == PeakToPeak || p.Gain == EnergyToPeak {
		variables += multiplier
	}
	if states, joint := p.jointOrder(); joint {
		variables += triangle(filter.Order() + states)
	}
	return 2 + variables*variables*(6e-4+6e-7*variables)
}
