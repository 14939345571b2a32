package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/synthesis"
)

// modestQ returns a modest share of the largest q̂ that the limits allow, entry by entry.
func (d *designer) modestQ() []float64 {
	q := synthesis.TypicalQ(d.plant)
	floats.Scale(0.3, q)
	return q
}

// drive returns ‖w‖ for a modest q̂ and the full disturbance.
func drive(tube analysis.Tube, q []float64, peak float64) float64 {
	sum := peak * peak / (tube.Scale * tube.Scale)
	for j, v := range q {
		sum += math.Pow(tube.Weight(j)*v, 2)
	}
	return math.Sqrt(sum)
}

// firstTube returns the setting of the overall analysis. Without a given scale, it makes the
// disturbance and each entry of a modest q̂ weigh about the same.
func (d *designer) firstTube() analysis.Tube {
	peak, q := d.problem.Disturbance.Peak, d.modestQ()
	tube := analysis.Tube{Scale: d.problem.Disturbance.Scale}
	if tube.Scale == 0 {
		nominal := 1.0
		if first := slices.IndexFunc(q, func(v float64) bool { return v > 0 }); first >= 0 {
			nominal = q[first]
		}
		// Without a disturbance, its columns should count for next to nothing.
		if tube.Scale = peak / nominal; peak == 0 {
			tube.Scale = 1e-6
		}
		if len(q) > 1 {
			tube.Weights = slices.Repeat([]float64{1}, len(q))
			for j, v := range q {
				if v > 0 {
					tube.Weights[j] = nominal / v
				}
			}
		}
	}
	// A level c widens a tube by about c/(2α‖w‖) for some α steps, and γ by ‖w‖ for good.
	const steps = 10
	if tube.InitialWeight = 1; drive(tube, q, peak) > 0 {
		tube.InitialWeight = 1 / (2 * steps * math.Pow(drive(tube, q, peak), 2))
	}
	return tube
}
