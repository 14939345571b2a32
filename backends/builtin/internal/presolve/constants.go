package presolve

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
)

const (
	// maxSlack is the largest slack that a constraint keeps at the origin, in units of the
	// solution's expected size. Looser constraints are scaled down to it, so that a bound
	// such as x ≤ 1e8 sets the scale of nothing else.
	maxSlack = 10
	// negligible is the violation that a constraint without variables is forgiven.
	negligible = 1e-10
	// roundOff is the size up to which constants are taken for zeros, and not scaled up.
	roundOff = 1e-14
)

// scaleConstants takes B from the problem's units to the program's. It adjusts the factors
// so that the solution's expected size is one.
func (p *Program) scaleConstants() {
	size := p.expectedSize()
	multiply(p.Column, size)
	for i := range p.Linear() {
		p.row[i] *= relief(p.B[i], p.row[i], size, p.rowNorm[i]) / size
	}
	from := p.Linear()
	for _, rows := range p.SecondOrder {
		multiply(p.row[from:from+rows], relief(p.B[from], p.row[from], size, p.rowNorm[from])/size)
		from += rows
	}
	for _, c := range p.Matrices {
		for i := range c.Diagonal {
			at := c.From + cones.Triangle(i) + i
			c.Diagonal[i] *= math.Sqrt(relief(p.B[at], p.row[at], size, p.rowNorm[at]) / size)
		}
		p.setCongruence(c)
	}
	for i, b := range p.B {
		p.B[i] = b * p.row[i]
		if i < p.Linear() && p.rowNorm[i] == 0 && math.Abs(b) <= negligible {
			// The row says 0 = 0 or 0 ≥ 0. It gets a strict interior and no multiplier.
			p.row[i], p.B[i] = 0, 0
			if i >= p.Zero {
				p.B[i] = 1
			}
		}
	}
}

// relief returns the further factor for a row with constant b, the given factor and the given norm.
func relief(b, factor, size, norm float64) float64 {
	slack := b * factor / size
	switch {
	case norm == 0 && math.Abs(b) > negligible:
		return 1 / math.Abs(slack)
	case slack > maxSlack:
		return maxSlack / slack
	}
	return 1
}

// expectedSize estimates the size of the solution after equilibration. It is at least the
// largest violation at the origin. Slack says little, since a bound may be far from active,
// so it counts only up to one.
func (p *Program) expectedSize() float64 {
	var violation, slack float64
	note := func(margin float64) {
		violation, slack = max(violation, -margin), max(slack, margin)
	}
	for i := range p.Linear() {
		b := p.B[i] * p.row[i]
		switch {
		case p.rowNorm[i] == 0:
		case i < p.Zero:
			note(-math.Abs(b))
		default:
			note(b)
		}
	}
	from := p.Linear()
	for _, rows := range p.SecondOrder {
		if p.rowNorm[from] > 0 {
			note(p.row[from] * p.B[from])
			note(p.row[from] * (p.B[from] - largest(p.B[from+1:from+rows])))
		}
		from += rows
	}
	for _, c := range p.Matrices {
		entry := func(i, j int) float64 {
			at := c.From + cones.Triangle(j) + i
			return p.B[at] * p.row[at]
		}
		for j := range c.Diagonal {
			if p.rowNorm[c.From+cones.Triangle(j)+j] > 0 {
				note(entry(j, j))
			}
			for i := range j {
				if off := math.Abs(entry(i, j)) / math.Sqrt2; off > 0 {
					// This is about the least eigenvalue of the 2×2 principal submatrix.
					a, b := entry(i, i), entry(j, j)
					note(min(0, max(0, min(a, b))-off*(off/max(off, a, b))))
				}
			}
		}
	}
	if size := max(violation, min(1, slack)); size > roundOff {
		return size
	}
	return 1
}
