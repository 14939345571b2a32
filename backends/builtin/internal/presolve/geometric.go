package presolve

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
)

const geometricPasses = 20

// logMean accumulates the geometric mean of the magnitudes that are not zero.
type logMean struct{ sum, count float64 }

func (m *logMean) add(x float64) {
	if x != 0 {
		// The bits of a number are linear in its logarithm, to within a tenth.
		m.sum += float64(math.Float64bits(math.Abs(x)))/(1<<52) - 1023
		m.count++
	}
}

func (m *logMean) merge(other logMean) { m.sum, m.count = m.sum+other.sum, m.count+other.count }

// inverse returns the mean to the power −exponent, or one if there is no mean.
func (m *logMean) inverse(exponent float64) float64 {
	return math.Exp2(-exponent * m.sum / max(1, m.count))
}

// balanceGeometrically chooses factors that bring the geometric mean of each row and column of
// [A b; q' 0] near one.
func (p *Program) balanceGeometrically() {
	a, q := p.source.A.Value, p.source.Q
	for range geometricPasses {
		clear(p.means)
		var objective logMean
		for j, unit := range p.Column {
			objective.add(q[j] * unit)
			for k := p.A.Start[j]; k < p.A.Start[j+1]; k++ {
				p.means[p.A.Index[k]].add(a[k] * p.row[p.A.Index[k]] * unit)
			}
		}
		for i, b := range p.B {
			p.means[i].add(b * p.row[i])
		}
		p.divideRowsByMeans()
		cost := objective.inverse(1)
		for j, unit := range p.Column {
			var mean logMean
			mean.add(cost * q[j] * unit)
			for k := p.A.Start[j]; k < p.A.Start[j+1]; k++ {
				mean.add(a[k] * p.row[p.A.Index[k]] * unit)
			}
			p.Column[j] *= mean.inverse(1)
		}
	}
	p.normaliseCurvature()
}

func (p *Program) divideRowsByMeans() {
	for i := range p.Linear() {
		p.row[i] *= p.means[i].inverse(1)
	}
	from := p.Linear()
	for _, size := range p.SecondOrder {
		var mean logMean
		for _, m := range p.means[from : from+size] {
			mean.merge(m)
		}
		multiply(p.row[from:from+size], mean.inverse(1))
		from += size
	}
	for _, c := range p.Matrices {
		for i := range c.Diagonal {
			var mean logMean
			for j := range c.Diagonal {
				mean.merge(p.means[c.From+cones.Triangle(max(i, j))+min(i, j)])
			}
			c.Diagonal[i] *= mean.inverse(0.5)
		}
		p.setCongruence(c)
	}
}
