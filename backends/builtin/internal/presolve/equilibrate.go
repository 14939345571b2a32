package presolve

import (
	"math"

	"github.com/iqcmpc/iqcmpc/backends/builtin/internal/cones"
)

const (
	maxPasses = 12
	// balanced is the factor within which every row's and column's norm must come to one.
	balanced = 2
	// noise is the size, next to the other coefficients of the same cones, of a column that
	// is taken for round-off. Scaling it up would let the solver exploit it.
	noise = 1e-15
	// maxStretch bounds the ratio between the factors of one semidefinite cone's congruence,
	// so that a row and column of round-off stay small.
	maxStretch = 1e6
)

// Balance is a way to choose a program's units.
type Balance uint8

const (
	// Largest stays near the problem's own units, and is not swayed by tiny coefficients or huge bounds.
	Largest Balance = iota
	// Geometric hardly depends on the problem's units, and takes every number seriously.
	Geometric
)

// scaling relates a program to its problem: Â = diag(row)·A·diag(Column), b̂ = diag(row)·b and
// q̂ = cost·diag(Column)·q. The row factors keep every cone as it is: they are equal within a
// second-order cone, and a diagonal congruence within a semidefinite one.
type scaling struct {
	// Column holds the unit of each variable.
	Column []float64

	row                 []float64
	cost                float64
	rowNorm, columnNorm []float64
	// curvature holds √P_jj up to a common factor. It counts as one more entry of column j.
	curvature []float64
	means     []logMean // by row
}

func newScaling(n, m int) scaling {
	return scaling{
		Column: make([]float64, n), columnNorm: make([]float64, n), curvature: make([]float64, n),
		row: make([]float64, m), rowNorm: make([]float64, m), means: make([]logMean, m),
	}
}

// equilibrate chooses factors that bring the largest entry of each row and column of A near
// one, by Ruiz's iteration. It leaves rowNorm zero for the rows that are constant.
func (p *Program) equilibrate(balance Balance) {
	fill(p.Column, 1)
	fill(p.row, 1)
	for _, c := range p.Matrices {
		fill(c.Diagonal, 1)
	}
	p.measureCurvature()
	p.measure()
	p.dropNoise()
	if balance == Geometric {
		p.balanceGeometrically()
		p.measure()
	}
	for range maxPasses {
		if isBalanced(p.columnNorm) && isBalanced(p.rowNorm) {
			return
		}
		divideByRoot(p.Column, p.columnNorm)
		vectors := p.vectorRows()
		divideByRoot(p.row[:vectors], p.rowNorm)
		for _, c := range p.Matrices {
			p.stretch(c)
		}
		p.measure()
	}
}

// vectorRows returns the number of rows before the first semidefinite cone.
func (p *Program) vectorRows() int {
	if len(p.Matrices) > 0 {
		return p.Matrices[0].From
	}
	return len(p.B)
}

func (p *Program) measureCurvature() {
	for j := range p.source.P.Cols {
		p.curvature[j] = 0
		if rows, values := p.source.P.Column(j); len(rows) > 0 && rows[len(rows)-1] == j {
			p.curvature[j] = math.Sqrt(math.Abs(values[len(rows)-1]))
		}
	}
	p.normaliseCurvature()
}

// normaliseCurvature brings the largest curvature, in the present units, to one.
func (p *Program) normaliseCurvature() {
	size := 0.0
	for j, c := range p.curvature {
		size = larger(size, c*p.Column[j])
	}
	if size > 0 {
		multiply(p.curvature, 1/size)
	}
}

// measure sets the norms of the columns and rows under the present factors. The rows of a
// second-order cone share the largest of their norms. In a semidefinite cone, each diagonal
// entry gets the norm of its whole matrix row, and the other entries get zero.
func (p *Program) measure() {
	row, norms := p.row, p.rowNorm[:len(p.row)]
	clear(norms)
	index, value, k := p.A.Index, p.source.A.Value[:len(p.A.Index)], 0
	for j, end := range p.A.Start[1:] {
		unit := p.Column[j]
		norm := p.curvature[j] * unit
		for ; k < end; k++ {
			i := index[k]
			a := math.Abs(value[k]) * row[i] * unit
			norm, norms[i] = larger(norm, a), larger(norms[i], a)
		}
		p.columnNorm[j] = norm
	}
	from := p.Linear()
	for _, size := range p.SecondOrder {
		cone := norms[from : from+size]
		fill(cone, largest(cone))
		from += size
	}
	for _, c := range p.Matrices {
		cone := norms[c.From:]
		for j := range c.Diagonal {
			column := cone[cones.Triangle(j):][:j+1]
			for i, norm := range column[:j] {
				diagonal := &cone[cones.Triangle(i)+i]
				*diagonal, column[j], column[i] = larger(*diagonal, norm), larger(column[j], norm), 0
			}
		}
	}
}

// dropNoise gives a zero unit to each variable that has no cost and only round-off for
// coefficients in matrix inequalities, which fixes it at zero.
func (p *Program) dropNoise() {
	if len(p.Matrices) == 0 {
		return
	}
	vectors, floor := p.vectorRows(), math.Inf(1)
	for _, c := range p.Matrices {
		if norm := largest(p.rowNorm[c.From:][:cones.Triangle(len(c.Diagonal))]); norm > 0 {
			floor = min(floor, noise*norm)
		}
	}
columns:
	for j, norm := range p.columnNorm {
		if norm == 0 || norm > floor || p.source.Q[j] != 0 || p.curvature[j] != 0 {
			continue
		}
		for k := p.A.Start[j]; k < p.A.Start[j+1]; k++ {
			if int(p.A.Index[k]) < vectors && p.source.A.Value[k] != 0 {
				continue columns
			}
		}
		p.Column[j], p.columnNorm[j] = 0, 0
	}
}

// stretch takes one step of the iteration for a semidefinite cone.
func (p *Program) stretch(c MatrixCone) {
	least := math.Inf(1)
	for i := range c.Diagonal {
		if norm := p.rowNorm[c.From+cones.Triangle(i)+i]; norm > 0 {
			c.Diagonal[i] /= math.Sqrt(math.Sqrt(norm))
			least = min(least, c.Diagonal[i])
		}
	}
	for i, d := range c.Diagonal {
		c.Diagonal[i] = min(d, maxStretch*least)
	}
	p.setCongruence(c)
}

// setCongruence derives the row factors of a semidefinite cone from its Diagonal.
func (p *Program) setCongruence(c MatrixCone) {
	row := p.row[c.From:]
	for j, dj := range c.Diagonal {
		for i, di := range c.Diagonal[:j+1] {
			row[cones.Triangle(j)+i] = di * dj
		}
	}
}

func (p *Program) scaleMatrix() {
	index, value, k := p.A.Index, p.source.A.Value[:len(p.A.Index)], 0
	for j, end := range p.A.Start[1:] {
		for unit := p.Column[j]; k < end; k++ {
			p.A.Value[k] = value[k] * p.row[index[k]] * unit
		}
	}
}

// scaleObjective fills P and Q, with their largest entry brought to one.
func (p *Program) scaleObjective() {
	for j, unit := range p.Column {
		p.Q[j] = p.source.Q[j] * unit
		for k := p.P.Start[j]; k < p.P.Start[j+1]; k++ {
			p.P.Value[k] = p.source.P.Value[k] * p.Column[p.P.Index[k]] * unit
		}
	}
	p.cost = 1
	if size := larger(largest(p.Q), largest(p.P.Value)); size > 0 {
		p.cost = 1 / size
	}
	multiply(p.Q, p.cost)
	multiply(p.P.Value, p.cost)
}

func isBalanced(norms []float64) bool {
	for _, norm := range norms {
		if norm > balanced || norm != 0 && norm < 1.0/balanced {
			return false
		}
	}
	return true
}

func divideByRoot(factors, norms []float64) {
	for i := range factors {
		if norms[i] > 0 {
			factors[i] /= math.Sqrt(norms[i])
		}
	}
}

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

func multiply(v []float64, factor float64) {
	for i := range v {
		v[i] *= factor
	}
}

// larger is a branch-free max for numbers whose sign bit is clear.
func larger(a, b float64) float64 {
	return math.Float64frombits(max(math.Float64bits(a), math.Float64bits(b)))
}

func largest(v []float64) float64 {
	size := 0.0
	for _, x := range v {
		size = larger(size, math.Abs(x))
	}
	return size
}
