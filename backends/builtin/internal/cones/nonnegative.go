package cones

import "math"

// NonNegative is the non-negative orthant, whose scaling is diagonal.
type NonNegative struct {
	// Inverse is the diagonal of W⁻¹.
	Inverse []float64

	lambda []float64
}

func newNonNegative(lambda []float64) NonNegative {
	return NonNegative{Inverse: make([]float64, len(lambda)), lambda: lambda}
}

func (c *NonNegative) reset() {
	for i := range c.Inverse {
		c.Inverse[i] = 1
	}
}

func (c *NonNegative) move(s, z, scaledS, scaledZ []float64) bool {
	for i, inverse := range c.Inverse {
		u, v := scaledS[i], scaledZ[i]
		if !(u > 0 && v > 0) {
			return false
		}
		s[i], z[i] = u/inverse, v*inverse
		c.lambda[i] = math.Sqrt(u * v)
		c.Inverse[i] = z[i] / c.lambda[i]
	}
	return true
}

func (c *NonNegative) scale(dst, v []float64) {
	dst, v = dst[:len(c.Inverse)], v[:len(c.Inverse)]
	for i, inverse := range c.Inverse {
		dst[i] = inverse * v[i]
	}
}

func (c *NonNegative) unscale(dst, v []float64) { c.scale(dst, v) }

func (c *NonNegative) recentre(dst, ds, dz []float64, target float64) {
	for i, lambda := range c.lambda {
		dst[i] = (target - ds[i]*dz[i]) / lambda
	}
}

func (c *NonNegative) maxStep(ds, dz []float64, limit float64) float64 {
	for i, lambda := range c.lambda {
		if lambda+limit*ds[i] < 0 {
			limit = -lambda / ds[i]
		}
		if lambda+limit*dz[i] < 0 {
			limit = -lambda / dz[i]
		}
	}
	return limit
}

func (c *NonNegative) margin(v []float64) float64 {
	margin := math.Inf(1)
	for _, x := range v {
		margin = min(margin, x)
	}
	return margin
}

func (c *NonNegative) addIdentity(v []float64, alpha float64) {
	for i := range v {
		v[i] += alpha
	}
}
