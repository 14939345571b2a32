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
	// ControllerOrder and EstimatorOrder count states.
	ControllerOrder int  `json:"controller_order"`
	Estimator       bool `json:"estimator"`
	EstimatorOrder  int  `json:"estimator_order"`
	// Tail is the number of steps that a plan is checked for beyond the horizon.
	Tail int `json:"tail"`
	// PlanCost is the predicted cost from the initial estimate.
	PlanCost float64 `json:"plan_cost"`
}

// Tube describes the bound on one constraint's error.
type Tube struct {
	Name string `json:"name"`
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
		Tail: l.Tail, PlanCost: l.PlanOf(file.FirstPlan).Cost,
	}
	if file.Estimator != nil {
		s.EstimatorOrder = file.Estimator.Order()
	} else if s.Estimator {
		s.EstimatorOrder = len(l.Observer.Initial)
	}
	for i, b := range l.Bounds {
		t, rest := file.Tubes[i], l.RestHalfWidth(i)
		tube := Tube{Name: b.Name, Split: b.Split, Rho: l.Settled.Rate, Scale: t.Scale, RestHalfWidth: rest * b.Unit}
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
	if !l.OnError {
		s.Gamma, s.Rho = file.Overall.Gamma, file.Overall.Rho
	}
	return s
}
