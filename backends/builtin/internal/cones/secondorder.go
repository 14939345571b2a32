package cones

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/dense"
)

// SecondOrder is a run of second-order cones. The scaling of each is a multiple of a
// hyperbolic rotation,
//
//	W = η [w₀ w₁'; w₁ I + w₁w₁'/(1+w₀)],  w₀² − ‖w₁‖² = 1,
//
// so that W⁻² = (2 Jw w'J − J)/η² with J = diag(1, −I).
type SecondOrder struct {
	Cones []Rotation
	// W holds each cone's w in the cone's rows.
	W []float64

	lambda []float64
}

// Rotation locates one second-order cone within its run and holds the scalars of its scaling.
type Rotation struct {
	From, To int
	// Inverse is 1/η.
	Inverse float64

	damping float64 // 1/(1+w₀)
	det     float64 // λ₀² − ‖λ₁‖²
}

func newSecondOrder(sizes []int, lambda []float64) SecondOrder {
	cones := make([]Rotation, len(sizes))
	rows := 0
	for k, size := range sizes {
		cones[k] = Rotation{From: rows, To: rows + size}
		rows += size
	}
	return SecondOrder{Cones: cones, W: make([]float64, rows), lambda: lambda[:rows]}
}

func (c *SecondOrder) reset() {
	clear(c.W)
	for k := range c.Cones {
		r := &c.Cones[k]
		c.W[r.From], r.Inverse, r.damping = 1, 1, 0.5
	}
}

func (c *SecondOrder) move(s, z, u, v []float64) bool {
	w := c.W
	s, z, u, v, lambda := s[:len(w)], z[:len(w)], u[:len(w)], v[:len(w)], c.lambda[:len(w)]
	for k := range c.Cones {
		r := &c.Cones[k]
		head := r.From
		var uu, vv, uv, wu, wv float64
		for i := head + 1; i < r.To; i++ {
			uu += u[i] * u[i]
			vv += v[i] * v[i]
			uv += u[i] * v[i]
			wu += w[i] * u[i]
			wv += w[i] * v[i]
		}
		u0, v0, w0 := u[head], v[head], w[head]
		detU, detV := u0*u0-uu, v0*v0-vv
		if !(u0 > 0 && v0 > 0 && detU > 0 && detV > 0) {
			return false
		}
		// The rotation changes neither determinants nor the inner product, so these
		// come from the scaled pair, where they suffer no cancellation.
		normU, normV := math.Sqrt(detU), math.Sqrt(detV)
		r.det = normU * normV
		perDet := 1 / r.det
		perU, perV := normV*perDet, normU*perDet
		gamma := math.Sqrt(0.5 + 0.5*(u0*v0+uv)*perDet)
		root := math.Sqrt(r.det)

		// Rotate the pair out of the scaled space, and normalise it to determinant one.
		eta, inverse := 1/r.Inverse, r.Inverse
		alongU, alongV := u0+wu*r.damping, wv*r.damping-v0
		s0, z0 := w0*u0+wu, w0*v0-wv
		s[head], z[head] = eta*s0, inverse*z0
		s0, z0 = s0*perU, z0*perV
		half, mean := 0.5/gamma, root/(s0+z0+2*gamma)
		var ww, wl float64
		for i := head + 1; i < r.To; i++ {
			si, zi := u[i]+alongU*w[i], v[i]+alongV*w[i]
			s[i], z[i] = eta*si, inverse*zi
			si, zi = si*perU, zi*perV
			wi, li := half*(si-zi), mean*((gamma+z0)*si+(gamma+s0)*zi)
			w[i], lambda[i] = wi, li
			ww += wi * wi
			wl += wi * li
		}
		// W magnifies errors in λ₀ and in λ₁ along w₁, where the formula above cancels. The
		// heads of the pair, w₀λ₀ ± w₁'λ₁, give both without cancellation.
		w[head] = math.Sqrt(1 + ww)
		lambda[head] = 0.5 * root * (s0 + z0) / w[head]
		if ww > 100 {
			shift := (0.5*root*(s0-z0) - wl) / ww
			for i := head + 1; i < r.To; i++ {
				lambda[i] += shift * w[i]
			}
		}
		r.damping = 1 / (1 + w[head])
		r.Inverse *= root * perU
	}
	return true
}

func (c *SecondOrder) scale(dst, v []float64) {
	w := c.W
	dst, v = dst[:len(w)], v[:len(w)]
	for k := range c.Cones {
		r := &c.Cones[k]
		head, end, inverse := r.From, r.To, r.Inverse
		switch end - head { // the commonest sizes are unrolled
		case 3:
			dst, v, w := dst[head:head+3:head+3], v[head:head+3:head+3], w[head:head+3:head+3]
			dot := w[1]*v[1] + w[2]*v[2]
			along := dot*r.damping - v[0]
			dst[0], dst[1], dst[2] = inverse*(w[0]*v[0]-dot), inverse*(v[1]+along*w[1]), inverse*(v[2]+along*w[2])
		case 4:
			dst, v, w := dst[head:head+4:head+4], v[head:head+4:head+4], w[head:head+4:head+4]
			dot := w[1]*v[1] + w[2]*v[2] + w[3]*v[3]
			along := dot*r.damping - v[0]
			dst[0], dst[1] = inverse*(w[0]*v[0]-dot), inverse*(v[1]+along*w[1])
			dst[2], dst[3] = inverse*(v[2]+along*w[2]), inverse*(v[3]+along*w[3])
		default:
			dot := dense.Dot(w[head+1:end], v[head+1:])
			along := dot*r.damping - v[head]
			dst[head] = inverse * (w[head]*v[head] - dot)
			for i := head + 1; i < end; i++ {
				dst[i] = inverse * (v[i] + along*w[i])
			}
		}
	}
}

func (c *SecondOrder) unscale(dst, v []float64) { c.scale(dst, v) }

// Rotate sets dst to Wv for the cone with the given index. Both start at that cone's first row.
func (c *SecondOrder) Rotate(index int, dst, v []float64) {
	r := &c.Cones[index]
	w, eta := c.W[r.From:r.To], 1/r.Inverse
	dot := dense.Dot(w[1:], v[1:])
	along := dot*r.damping + v[0]
	dst[0] = eta * (w[0]*v[0] + dot)
	for i := 1; i < len(w); i++ {
		dst[i] = eta * (v[i] + along*w[i])
	}
}

func (c *SecondOrder) recentre(dst, ds, dz []float64, target float64) {
	lambda := c.lambda
	dst, ds, dz = dst[:len(lambda)], ds[:len(lambda)], dz[:len(lambda)]
	for k := range c.Cones {
		r := &c.Cones[k]
		head := r.From
		s0, z0 := ds[head], dz[head]
		first, dot := target-s0*z0, 0.0
		for i := head + 1; i < r.To; i++ {
			first -= ds[i] * dz[i]
			dst[i] = -s0*dz[i] - z0*ds[i]
			dot += lambda[i] * dst[i]
		}
		first = (lambda[head]*first - dot) / r.det
		dst[head] = first
		perHead := 1 / lambda[head]
		for i := head + 1; i < r.To; i++ {
			dst[i] = (dst[i] - first*lambda[i]) * perHead
		}
	}
}

func (c *SecondOrder) maxStep(ds, dz []float64, limit float64) float64 {
	lambda := c.lambda
	ds, dz = ds[:len(lambda)], dz[:len(lambda)]
	for k := range c.Cones {
		r := &c.Cones[k]
		head, end := r.From, r.To
		var ss, zz float64
		for i := head + 1; i < end; i++ {
			s, z := lambda[i]+limit*ds[i], lambda[i]+limit*dz[i]
			ss += s * s
			zz += z * z
		}
		// Most cones hold the longest step so far, which takes no square root to see.
		if s0 := lambda[head] + limit*ds[head]; s0 < 0 || s0*s0 < ss {
			limit = boundary(lambda[head:end], ds[head:end], r.det, limit)
		}
		if z0 := lambda[head] + limit*dz[head]; z0 < 0 || z0*z0 < zz {
			limit = boundary(lambda[head:end], dz[head:end], r.det, limit)
		}
	}
	return limit
}

// boundary returns the largest α ≤ limit that keeps lambda + α·d in one cone. It rotates
// lambda, whose determinant is det, onto the axis.
func boundary(lambda, d []float64, det, limit float64) float64 {
	root := math.Sqrt(det)
	first := lambda[0] * d[0]
	for i := 1; i < len(d); i++ {
		first -= lambda[i] * d[i]
	}
	first /= root
	along := (first + d[0]) / (lambda[0] + root)
	sum := 0.0
	for i := 1; i < len(d); i++ {
		x := d[i] - along*lambda[i]
		sum += x * x
	}
	if rate := math.Sqrt(sum) - first; rate*limit > root {
		return root / rate
	}
	return limit
}

func (c *SecondOrder) margin(v []float64) float64 {
	margin := math.Inf(1)
	for _, r := range c.Cones {
		sum := 0.0
		for _, x := range v[r.From+1 : r.To] {
			sum += x * x
		}
		margin = min(margin, v[r.From]-math.Sqrt(sum))
	}
	return margin
}

func (c *SecondOrder) addIdentity(v []float64, alpha float64) {
	for _, r := range c.Cones {
		v[r.From] += alpha
	}
}
