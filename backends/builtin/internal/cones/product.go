// Package cones keeps a primal-dual pair inside a product of cones, together with its
// Nesterov–Todd scaling: the linear map W for which W⁻ᵀs = Wz = λ.
//
// Vectors have an entry per row of the product. On the rows of the zero cone, W is the
// identity and s and λ are zero. Outputs must not overlap inputs, and no method allocates
// in steady state.
package cones

import "math"

// Layout lists the cones of a product in the order of their rows.
type Layout struct {
	// Zero and NonNegative are numbers of rows.
	Zero, NonNegative int
	// SecondOrder holds sizes and Semidefinite holds sides, each at least 2.
	SecondOrder, Semidefinite []int
}

// Linear returns the number of rows before the first second-order cone.
func (l *Layout) Linear() int { return l.Zero + l.NonNegative }

// Degree returns the inner product of the identity with itself.
func (l *Layout) Degree() int {
	degree := l.NonNegative + len(l.SecondOrder)
	for _, side := range l.Semidefinite {
		degree += side
	}
	return degree
}

// Product is a product of cones with a scaled pair in its interior.
type Product struct {
	// S and Z are the pair, and Lambda is its common image in the scaled space.
	S, Z, Lambda []float64

	NonNegative  NonNegative
	SecondOrder  SecondOrder
	Semidefinite []*Semidefinite

	zero  int
	parts []part
}

// batch is a run of cones of one kind. Its methods are those of Product, on its own rows.
type batch interface {
	reset()
	move(s, z, scaledS, scaledZ []float64) bool
	scale(dst, v []float64)
	unscale(dst, v []float64)
	recentre(dst, ds, dz []float64, target float64)
	maxStep(ds, dz []float64, limit float64) float64
	margin(v []float64) float64
	addIdentity(v []float64, alpha float64)
}

type part struct {
	batch
	from, to int
}

// NewProduct returns the product with the given layout, which takes the given number of
// rows. Large semidefinite cones use up to threads goroutines.
func NewProduct(l Layout, rows, threads int) *Product {
	p := &Product{S: make([]float64, rows), Z: make([]float64, rows), Lambda: make([]float64, rows), zero: l.Zero}
	from := l.Zero
	add := func(b batch, rows int) {
		p.parts = append(p.parts, part{b, from, from + rows})
		from += rows
	}
	p.NonNegative = newNonNegative(p.Lambda[from:l.Linear()])
	add(&p.NonNegative, l.NonNegative)
	p.SecondOrder = newSecondOrder(l.SecondOrder, p.Lambda[from:])
	add(&p.SecondOrder, len(p.SecondOrder.W))
	work := newMatrixWork(l.Semidefinite, threads)
	for _, side := range l.Semidefinite {
		c := newSemidefinite(side, p.Lambda[from:], work)
		p.Semidefinite = append(p.Semidefinite, c)
		add(c, Triangle(side))
	}
	return p
}

// Reset makes W the identity. The pair is undefined until the next Move.
func (p *Product) Reset() {
	for _, c := range p.parts {
		c.reset()
	}
}

// Move replaces the pair by the one whose images under the present scaling are scaledS and
// scaledZ, and updates the scaling. Those images stay well conditioned as the pair nears the
// boundary, which the pair itself does not. If they are not in the interior, Move returns
// false and leaves the product in need of a Reset.
func (p *Product) Move(scaledS, scaledZ []float64) bool {
	copy(p.Z[:p.zero], scaledZ)
	for _, c := range p.parts {
		if !c.move(p.S[c.from:c.to], p.Z[c.from:c.to], scaledS[c.from:c.to], scaledZ[c.from:c.to]) {
			return false
		}
	}
	return true
}

// Scale sets dst to W⁻ᵀv, taking a primal vector to the scaled space.
func (p *Product) Scale(dst, v []float64) {
	copy(dst[:p.zero], v)
	for _, c := range p.parts {
		c.scale(dst[c.from:c.to], v[c.from:c.to])
	}
}

// ScaleVectors is Scale for vectors that hold only the rows of the non-negative and
// second-order cones. There W is symmetric, so it is also Unscale.
func (p *Product) ScaleVectors(dst, v []float64) {
	linear := len(p.NonNegative.Inverse)
	p.NonNegative.scale(dst, v)
	p.SecondOrder.scale(dst[linear:], v[linear:])
}

// Unscale sets dst to W⁻¹v, taking a dual vector out of the scaled space. It is the adjoint of Scale.
func (p *Product) Unscale(dst, v []float64) {
	copy(dst[:p.zero], v)
	for _, c := range p.parts {
		c.unscale(dst[c.from:c.to], v[c.from:c.to])
	}
}

// Recentre solves λ∘dst = target·e − ds∘dz, where ∘ is the Jordan product and e its identity.
func (p *Product) Recentre(dst, ds, dz []float64, target float64) {
	clear(dst[:p.zero])
	for _, c := range p.parts {
		c.recentre(dst[c.from:c.to], ds[c.from:c.to], dz[c.from:c.to], target)
	}
}

// MaxStep returns the largest α ≤ limit that keeps both λ + α·ds and λ + α·dz in the cones.
// If a large semidefinite cone sets it, the result may be a thousandth less.
func (p *Product) MaxStep(ds, dz []float64, limit float64) float64 {
	for _, c := range p.parts {
		limit = c.maxStep(ds[c.from:c.to], dz[c.from:c.to], limit)
	}
	return limit
}

// Margin returns the smallest eigenvalue of v, which is positive in the interior.
func (p *Product) Margin(v []float64) float64 {
	margin := math.Inf(1)
	for _, c := range p.parts {
		margin = min(margin, c.margin(v[c.from:c.to]))
	}
	return margin
}

// AddIdentity adds alpha·e to v.
func (p *Product) AddIdentity(v []float64, alpha float64) {
	for _, c := range p.parts {
		c.addIdentity(v[c.from:c.to], alpha)
	}
}
