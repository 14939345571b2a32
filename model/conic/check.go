package conic

import "math"

const (
	optimalTolerance    = 1e-6
	inaccurateTolerance = 1e-4

	ulp = 0x1p-52
	// roundOff is the error forgiven in a sum, relative to its largest term.
	roundOff = 256 * ulp
)

// Residuals say how far a point is from solving a problem. All are relative, and +Inf
// where they cannot be computed.
type Residuals struct {
	// Primal is the largest distance of b − Ax from K: by row in zero and non-negative cones,
	// and by cone otherwise. Each distance is relative to that row's or cone's own data. A
	// variable above 1 in size widens the allowance only by its round-off.
	Primal float64
	// Dual is the largest entry of Px + q + A'z, each relative to its own column, or the
	// relative distance of z from the dual cone if that is larger. Here and in Gap, z is
	// first moved into the dual cone.
	Dual float64
	// Gap is the difference between the primal and dual objectives over max(1, |objective|).
	Gap float64
}

// Status returns the grade of a point with these residuals: Optimal, Inaccurate or Failed.
func (r Residuals) Status() Status {
	worst := max(r.Primal, r.Dual, r.Gap)
	switch {
	case worst <= optimalTolerance:
		return Optimal
	case worst <= inaccurateTolerance:
		return Inaccurate
	}
	return Failed
}

func unknownResiduals() Residuals { return Residuals{math.Inf(1), math.Inf(1), math.Inf(1)} }

// Checker checks solutions on a problem's own data, independently of any solver. It reads the
// problem's current numbers at each call, and allocates only for semidefinite cones.
// A Checker serves one goroutine at a time.
type Checker struct {
	p     *Problem
	rows  []rowSize
	slack []float64 // b − Ax
	dual  []float64 // z moved into the dual cone
	px    []float64
	// pxTerm is the largest term in each entry of px.
	pxTerm []float64
	cones  coneDistance
	ray    ray
}

// rowSize holds the magnitudes that a row's violation is compared with.
type rowSize struct {
	coefficient float64 // max |a|
	capped      float64 // max |a|·min(1, |x|)
	term        float64 // max |a·x|
}

// NewChecker returns a checker for p, which must have passed Validate. The caller may
// rewrite p's numbers between calls, but not its shape.
func NewChecker(p *Problem) *Checker {
	n, m := len(p.Q), len(p.B)
	return &Checker{
		p:      p,
		rows:   make([]rowSize, m),
		slack:  make([]float64, m),
		dual:   make([]float64, m),
		px:     make([]float64, n),
		pxTerm: make([]float64, n),
		ray:    newRay(p),
	}
}

// Grade returns the status that sol deserves.
//
// A point claimed to be Optimal, Inaccurate or Failed is Optimal if no residual exceeds 1e-6,
// Inaccurate if none exceeds 1e-4, and Failed otherwise. A claim of Infeasible or Unbounded
// stands if its certificate holds, and is Failed otherwise; the certificate's relative error
// is returned as Dual or Primal respectively. Wrong lengths, NaN and Inf give Failed.
func (c *Checker) Grade(sol *Solution) (Status, Residuals) {
	if sol == nil {
		return Failed, unknownResiduals()
	}
	if sol.Status == Infeasible || sol.Status == Unbounded {
		var r Residuals
		if sol.Status == Infeasible {
			r.Dual = c.infeasibilityError(sol.Z)
		} else {
			r.Primal = c.unboundednessError(sol.X)
		}
		if max(r.Primal, r.Dual) <= certificateTolerance {
			return sol.Status, r
		}
		return Failed, r
	}
	r := c.Residuals(sol.X, sol.Z)
	return r.Status(), r
}

// Residuals measures the primal point x and the dual point z. Primal needs only x.
func (c *Checker) Residuals(x, z []float64) Residuals {
	p, r := c.p, unknownResiduals()
	if !usable(x, len(p.Q)) {
		return r
	}
	r.Primal = nanToInf(c.primalResidual(x))
	if !usable(z, len(p.B)) {
		return r
	}
	outside := c.cones.moveIntoDual(c.dual, z, p.Cones)
	c.multiplyP(x)
	quadratic, linear := dot(x, c.px), dot(x, p.Q)
	objective := math.Abs(quadratic/2 + linear + p.Offset)
	r.Dual = nanToInf(max(outside, c.dualResidual(objective)))
	gap := math.Abs(quadratic+linear+dot(p.B, c.dual)) - roundOff*math.Abs(p.Offset)
	r.Gap = nanToInf(max(0, gap) / max(1, objective))
	return r
}

func (c *Checker) primalResidual(x []float64) float64 {
	p := c.p
	copy(c.slack, p.B)
	c.subtractAx(x)
	if firstNonFinite(c.slack) >= 0 {
		return math.Inf(1)
	}
	worst, at := 0.0, 0
	for _, cone := range p.Cones {
		for end, step := at+cone.Rows(), cone.groupRows(); at < end; at += step {
			distance := c.cones.distance(cone, c.slack[at:at+step])
			if distance == 0 {
				continue
			}
			var coefficient, scale, term float64
			for i := at; i < at+step; i++ {
				row := &c.rows[i]
				coefficient = larger(coefficient, row.coefficient)
				scale = larger(scale, larger(row.capped, math.Abs(p.B[i])))
				term = larger(term, row.term)
			}
			worst = max(worst, (distance-roundOff*term)/larger(scale, unitScale(coefficient)))
		}
	}
	return worst
}

// subtractAx subtracts Ax from c.slack and fills c.rows.
func (c *Checker) subtractAx(x []float64) {
	sizes, slack := c.rows, c.slack
	clear(sizes)
	for j, xj := range x {
		size := math.Abs(xj)
		capped := min(1, size)
		rows, values := c.p.A.Column(j)
		for k, i := range rows {
			slack[i] -= values[k] * xj
			a, row := math.Abs(values[k]), &sizes[i]
			row.coefficient = larger(row.coefficient, a)
			row.capped = larger(row.capped, a*capped)
			row.term = larger(row.term, a*size)
		}
	}
}

// multiplyP fills c.px and c.pxTerm.
func (c *Checker) multiplyP(x []float64) {
	clear(c.px)
	clear(c.pxTerm)
	for j := range c.p.P.Cols {
		rows, values := c.p.P.Column(j)
		for k, i := range rows {
			c.px[i] += values[k] * x[j]
			c.pxTerm[i] = larger(c.pxTerm[i], math.Abs(values[k]*x[j]))
			if i != j {
				c.px[j] += values[k] * x[i]
				c.pxTerm[j] = larger(c.pxTerm[j], math.Abs(values[k]*x[i]))
			}
		}
	}
}

// dualResidual measures Px + q + A'z from c.px and c.dual. Large multipliers and a large
// objective widen a column's scale only up to the size of the objective's gradient, and the
// round-off in A'z counts against z, so that multipliers which cancel each other hide nothing.
func (c *Checker) dualResidual(objective float64) float64 {
	p := c.p
	linear := maxAbs(p.Q)
	floor := unitScale(max(linear, maxAbs(p.P.Value)))
	gradient := max(linear, maxAbs(c.px))
	worst := 0.0
	for j, q := range p.Q {
		var sum, term, capped float64
		rows, values := p.A.Column(j)
		for k, i := range rows {
			product := values[k] * c.dual[i]
			sum += product
			size := math.Abs(product)
			term = larger(term, size)
			capped = larger(capped, smaller(size, floor*math.Abs(values[k])))
		}
		residual := math.Abs(sum+(c.px[j]+q)) + ulp*term - roundOff*c.pxTerm[j]
		scale := larger(larger(floor, capped), larger(math.Abs(q), smaller(gradient, larger(term, objective))))
		worst = max(worst, residual/scale)
	}
	return worst
}

// unitScale is the least scale for data whose largest coefficient is given: 1, unless all
// the coefficients are smaller.
func unitScale(coefficient float64) float64 {
	if coefficient == 0 {
		return 1
	}
	return smaller(1, coefficient)
}

func usable(v []float64, length int) bool { return len(v) == length && firstNonFinite(v) < 0 }

func nanToInf(x float64) float64 {
	if math.IsNaN(x) {
		return math.Inf(1)
	}
	return x
}

// larger is max for numbers whose sign bit is clear. Those order as their bits do, and
// comparing integers needs neither a branch nor a test for NaN, which orders last.
func larger(a, b float64) float64 {
	return math.Float64frombits(max(math.Float64bits(a), math.Float64bits(b)))
}

// smaller is the counterpart of larger.
func smaller(a, b float64) float64 {
	return math.Float64frombits(min(math.Float64bits(a), math.Float64bits(b)))
}

func maxAbs(v []float64) float64 {
	largest := 0.0
	for _, x := range v {
		largest = larger(largest, math.Abs(x))
	}
	return largest
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
