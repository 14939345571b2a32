package online

import "math"

// Limit is a constraint's range, counted from Origin and divided by Unit. A missing side is infinite.
type Limit struct {
	Name                    string
	Low, High, Origin, Unit float64
	// Room is the half-width at which a tube leaves no steady state to aim for.
	Room float64
	// Soft limits cost a price where they are passed, and are not certified.
	Soft bool
	// BackOff tightens a solver's first stage, and stage k is tightened k+1 times as much. A plan that is
	// shifted by a step thereby gains room, which covers the solver's tolerance even at a first stage
	// that no move can change.
	BackOff float64
}

// Margin returns how far an interval is inside the limits.
func (l Limit) Margin(center, halfWidth float64) float64 {
	return min(l.High-center, center-l.Low) - halfWidth
}

// Passed returns how far an interval is beyond the limits, on both sides together.
func (l Limit) Passed(center, halfWidth float64) float64 {
	return max(center+halfWidth-l.High, 0) + max(l.Low-center+halfWidth, 0)
}

// Bound is the tube of one constraint, in that constraint's normalised units. From a radius r,
//
//	w = ‖(Weights∘(|q̂| + τ), Peak)‖     r⁺ = ρ·‖(r, Growth·w)‖     half-width = σ + ‖(r, Direct·w)‖
//
// A split tube has Peak = 0, and takes σ and τ from a start's Shares. Any other has σ = τ = 0.
// Without Δ a split tube is σ alone, and Rho is zero.
type Bound struct {
	Limit
	Split     bool
	Rho, Peak float64
	Weights   []float64
	Gains
	// Estimate holds the gains of the estimator's bound, which follows the same recursion.
	Estimate Gains
	// Feedthrough says that the present p or d enters the error that r bounds.
	Feedthrough bool
	// Terminal is the largest radius with which a plan may end.
	Terminal float64
}

// Gains say how much of w accumulates in the radius, and how much acts at once.
type Gains struct{ Growth, Direct float64 }

// HasRadius reports whether the tube has a part that an IQC bounds.
func (b *Bound) HasRadius() bool { return b.Rho > 0 }

// Drive returns w for a nominal q̂ and the shares τ.
func (b *Bound) Drive(q, tau []float64) float64 { return b.Within(b.Nominal(q, tau), 0) }

// Nominal returns w without Peak.
func (b *Bound) Nominal(q, tau []float64) float64 {
	sum := 0.0
	for j, v := range q {
		if b.Split {
			v = math.Abs(v) + tau[j]
		}
		v *= b.Weights[j]
		sum += v * v
	}
	return math.Sqrt(sum)
}

// Within returns the largest w if Weights∘q̂ is within the given distance of one with the given Nominal.
func (b *Bound) Within(nominal, distance float64) float64 {
	if b.Peak == 0 {
		return nominal + distance
	}
	return widen(nominal+distance, b.Peak)
}

// Next returns the radius a step later.
func (b *Bound) Next(r, w float64) float64 { return flush(b.Rho * widen(r, b.Growth*w)) }

// HalfWidth returns the tube's half-width. A radius of zero leaves no error in the state, so that
// only a feedthrough can then bring in w.
func (b *Bound) HalfWidth(r, w, sigma float64) float64 {
	if r == 0 && !b.Feedthrough {
		return sigma
	}
	return sigma + widen(r, b.Direct*w)
}

// Steady returns the radius that a constant w leads to.
func (b *Bound) Steady(w float64) float64 {
	return b.Rho * b.Growth * w / math.Sqrt((1-b.Rho)*(1+b.Rho))
}

// Gain returns the half-width that a constant w of one leads to.
func (b *Bound) Gain() float64 { return b.HalfWidth(b.Steady(1), 1, 0) }

func widen(a, b float64) float64 { return math.Sqrt(a*a + b*b) }
