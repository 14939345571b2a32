package iqc

import "fmt"

// Describe says in words what a block promises about Δ. For a block that stands for a physical
// parameter, the nominal value is added to its range.

func (r interval) between(nominal float64) string {
	return fmt.Sprintf("between %.10g and %.10g", nominal+*r.Min, nominal+*r.Max)
}

func steps(n int) string {
	if n == 1 {
		return "1 step"
	}
	return fmt.Sprint(n, " steps")
}

func (u *parameter) Describe(nominal float64) string {
	return "A constant parameter " + u.between(nominal)
}

func (u *rateBoundedParameter) Describe(nominal float64) string {
	return fmt.Sprintf("A parameter that moves by at most %.10g per sample %s", u.MaxChange, u.between(nominal))
}

func (u *varyingParameter) Describe(nominal float64) string {
	return "A parameter that moves at any speed " + u.between(nominal)
}

func (u *polytopic) Describe(float64) string {
	return fmt.Sprintf("A matrix that moves at any speed in the convex hull of the stated vertices (%d)",
		len(u.Vertices))
}

func (u *sector) Describe(float64) string {
	return "A nonlinearity with a gain " + u.between(0) + " at every step"
}

func (u *slopeRestricted) Describe(float64) string {
	text := "A fixed function through zero with its slope " + u.between(0)
	if u.Odd {
		text += ", odd"
	}
	if u.Repeated {
		text += ", the same on all channels"
	}
	return text
}

func (u *normBounded) Describe(float64) string {
	return fmt.Sprintf("Any Δ, also nonlinear or changing, with a gain of at most %.10g at every step", u.Bound)
}

func (u *ltiNormBounded) Describe(float64) string {
	return fmt.Sprintf("A linear time-invariant system with its poles inside the circle of radius %.10g, "+
		"and a gain of at most %.10g on that circle", u.RhoMin, u.Bound)
}

func (u *constantDelay) Describe(float64) string {
	return "A constant delay of up to " + steps(*u.MaxSteps)
}

func (u *delay) Describe(float64) string {
	return "A delay of up to " + steps(*u.MaxSteps) + " that changes at any speed"
}
