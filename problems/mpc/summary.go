package mpc

import (
	"cmp"
	"math"
)

// Summary holds the figures that describe a design.
type Summary struct {
	// Gamma bounds the peak-to-peak gain to all normalised constraints together, at the rate Rho.
	// Without a scale in the problem, it is the length of the tubes' gains, and Rho their slowest rate.
	Gamma float64 `json:"gamma"`
	Rho   float64 `json:"rho"`
	Tubes []Tube  `json:"tubes"`
	// Changes has a tube for each constraint with a MaxChange, in their order.
	Changes []Tube `json:"changes,omitempty"`
	// Outputs describes the tracked signals. OffsetTime is the time constant with which their offsets
	// are removed, in the units of the sample time, or in steps if there is none.
	Outputs    []Output `json:"outputs,omitempty"`
	OffsetTime float64  `json:"offset_time,omitempty"`
	// ControllerOrder and EstimatorOrder count states.
	ControllerOrder int  `json:"controller_order"`
	Estimator       bool `json:"estimator"`
	EstimatorOrder  int  `json:"estimator_order"`
	// Tail is the number of steps that a plan is checked for beyond the horizon.
	Tail int `json:"tail"`
	// PlanCost is the predicted cost from the initial estimate.
	PlanCost float64 `json:"plan_cost"`
}

// Output says which set points an output can be held at, with the others where the first plan leaves them.
type Output struct {
	Name string `json:"name"`
	// Low and High bound those set points, and are nil where no hard limit does. A disturbance or Δ may
	// leave an offset at a set point that is within its tube's half-width of them.
	Low  *float64 `json:"low"`
	High *float64 `json:"high"`
	// OffsetFree says that the output is measured, and its offset removed.
	OffsetFree bool `json:"offset_free"`
}

// Tube describes the bound on one constraint's error.
type Tube struct {
	Name string `json:"name"`
	// Soft says that the constraint's limits are not certified.
	Soft bool `json:"soft,omitempty"`
	// Split says that the shares of the disturbance and the initial error are summed exactly.
	Split bool `json:"split"`
	// Gamma and GammaO are the gains of the prediction's and the estimate's error, at the rate Rho.
	// GammaO is zero without an estimator, and in a split tube it is that of Δ's share alone.
	Gamma  float64 `json:"gamma"`
	GammaO float64 `json:"gamma_o"`
	Rho    float64 `json:"rho"`
	// Scale weighs the disturbance against the uncertainty's input in those gains.
	Scale float64 `json:"scale"`
	// RestHalfWidth is the half-width that the disturbance alone gives the tube, in the user's units.
	RestHalfWidth float64 `json:"rest_half_width"`
}

// Summary returns the design's figures.
func (d *Design) Summary() Summary {
	file, l := d.verified().File(), d.verified().Loop()
	s := Summary{
		Rho: l.Settled.Rate, Tubes: []Tube{}, ControllerOrder: l.Feedback.Order(), Estimator: file.Estimates(),
		Tail: l.Tail, PlanCost: l.PlanOf(file.FirstPlan, file.FirstSteady).Predicted,
	}
	if file.Estimator != nil {
		s.EstimatorOrder = file.Estimator.Order()
	} else if s.Estimator {
		s.EstimatorOrder = file.Problem.Plant.Sizes().X
	}
	for i, b := range l.Bounds {
		t, rest := file.Tubes[i], l.RestHalfWidth(i)
		tube := Tube{
			Name: b.Name, Soft: b.Soft && !(math.IsInf(b.Low, 0) && math.IsInf(b.High, 0)), Split: b.Split,
			Rho: l.Settled.Rate, Scale: t.Scale, RestHalfWidth: rest * b.Unit,
		}
		// No inequality has checked the other numbers of the file.
		if b.HasRadius() {
			tube.Gamma, tube.Rho = t.Gamma, t.Rho
			if s.Estimator {
				tube.GammaO = t.GammaO
			}
		}
		if b.Split {
			// The half-width is at most rest + γ·‖Weights∘q̂‖, and the scale makes d's entry of w one.
			tube.Gamma, tube.Scale = math.Hypot(tube.Gamma, rest), cmp.Or(file.Problem.Disturbance.Peak, 1)
		}
		s.Tubes, s.Gamma, s.Rho = append(s.Tubes, tube), math.Hypot(s.Gamma, tube.Gamma), max(s.Rho, tube.Rho)
	}
	constraints := len(file.Problem.Constraints)
	if len(s.Tubes) > constraints {
		s.Tubes, s.Changes = s.Tubes[:constraints:constraints], s.Tubes[constraints:]
	}
	if l.Tracking != nil {
		s.Outputs, s.OffsetTime = d.outputs()
	}
	if !l.OnError {
		s.Gamma, s.Rho = file.Overall.Gamma, file.Overall.Rho
	}
	return s
}

func (d *Design) outputs() (outputs []Output, offsetTime float64) {
	file, l := d.verified().File(), d.verified().Loop()
	offset := l.Tracking.Offset
	for j, o := range file.Problem.Outputs {
		end := func(v float64) *float64 {
			if math.IsInf(v, 0) {
				return nil
			}
			return new(l.Origin.Outputs[j] + v)
		}
		low, high := l.Holdable(file.FirstSteady, j)
		outputs = append(outputs,
			Output{o.Name, end(low), end(high), offset != nil && offset.Gain > 0 && offset.Measured[j]})
	}
	if offset != nil && offset.Gain > 0 {
		offsetTime = -cmp.Or(file.Problem.SampleTime, 1) / math.Log1p(-offset.Gain)
	}
	return outputs, offsetTime
}
