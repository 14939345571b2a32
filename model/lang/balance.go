package lang

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
)

// balanced is a program's conic form, with each constraint whose numbers are all tiny or all
// huge multiplied by a power of two. That changes no solution, and gives margins a common unit.
type balanced struct {
	conic.Problem
	factors   []float64 // of each constraint
	weight    float64   // the factor of the objective
	coneOf    []int     // each row
	exact     []float64 // B with no margin
	tightened []int     // the rows that carry the margin
}

// ordinary is how far from one numbers may be without being scaled.
const ordinary = 1 << 10

// unscaled returns a copy of the program's conic form, with all factors one.
func unscaled(program *model.Program) *balanced {
	program.SetMargin(0)
	p := &balanced{Problem: *program.Problem(), weight: 1, exact: slices.Clone(program.Problem().B)}
	program.SetMargin(math.MaxFloat64)
	for i, b := range p.B {
		if b != p.exact[i] {
			p.tightened = append(p.tightened, i)
		}
	}
	p.B, p.factors = make([]float64, len(p.B)), slices.Repeat([]float64{1}, len(p.Cones))
	for k, cone := range p.Cones {
		p.coneOf = append(p.coneOf, slices.Repeat([]int{k}, cone.Rows())...)
	}
	return p
}

// scale chooses the factors, and reports whether any is not one.
func (p *balanced) scale() bool {
	p.scaleObjective()
	coneOf := p.coneOf
	coefficients, constants := make([]extent, len(p.Cones)), make([]extent, len(p.Cones))
	for k, i := range p.A.Index {
		coefficients[coneOf[i]].include(p.A.Value[k])
	}
	for i, b := range p.exact {
		constants[coneOf[i]].include(b)
	}
	for k := range p.Cones {
		p.factors[k] = factor(coefficients[k], constants[k])
	}
	if !slices.ContainsFunc(p.factors, func(c float64) bool { return c != 1 }) {
		return p.weight != 1
	}
	p.A.Value, p.Cones = slices.Clone(p.A.Value), slices.Clone(p.Cones)
	for k, cone := range p.Cones {
		if cone.Factors != nil {
			f := *cone.Factors
			f.Middle.Value = times(p.factors[k], f.Middle.Value)
			p.Cones[k].Factors = &f
		}
	}
	for k, i := range p.A.Index {
		p.A.Value[k] *= p.factors[coneOf[i]]
	}
	for i, cone := range coneOf {
		p.exact[i] *= p.factors[cone]
	}
	return true
}

// scaleObjective only scales up, since the tolerance on an objective below one is absolute.
func (p *balanced) scaleObjective() {
	var coefficients, offset extent
	for _, x := range slices.Concat(p.Q, p.P.Value) {
		coefficients.include(x)
	}
	offset.include(p.Offset)
	if c := factor(coefficients, offset); c > 1 {
		p.weight, p.Q, p.P.Value, p.Offset = c, times(c, p.Q), times(c, p.P.Value), c*p.Offset
	}
}

func times(c float64, numbers []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(numbers)), c, numbers)
}

// homogeneous returns the constraints that have no constant term, with the margin one and no
// objective, or nil if none of them is strict. Their solutions scale, so no margin is special.
func (p *balanced) homogeneous() *conic.Problem {
	dropped := make([]bool, len(p.Cones))
	for i, b := range p.exact {
		dropped[p.coneOf[i]] = dropped[p.coneOf[i]] || b != 0
	}
	part, row := &conic.Problem{Q: make([]float64, len(p.Q))}, make([]int, len(p.B))
	p.setMargin(1)
	for i, cone := range p.coneOf {
		if !dropped[cone] {
			row[i], part.B = len(part.B), append(part.B, p.B[i])
		}
	}
	if !slices.Contains(part.B, -1) {
		return nil
	}
	for k, cone := range p.Cones {
		if !dropped[k] {
			part.Cones = append(part.Cones, cone)
		}
	}
	a := conic.Sparse{Rows: len(part.B), Cols: p.A.Cols, Start: []int{0}}
	for j := range a.Cols {
		rows, values := p.A.Column(j)
		for k, i := range rows {
			if !dropped[p.coneOf[i]] {
				a.Index, a.Value = append(a.Index, row[i]), append(a.Value, values[k])
			}
		}
		a.Start = append(a.Start, len(a.Index))
	}
	part.A = a
	return part
}

// extent is the range of the magnitudes other than zero among some numbers.
type extent struct{ least, most float64 }

func (e *extent) include(x float64) {
	x = math.Abs(x)
	if e.most == 0 {
		*e = extent{x, x}
	} else if x > 0 {
		*e = extent{min(e.least, x), max(e.most, x)}
	}
}

// factor scales up until the largest coefficient is near one, or down until the least number is.
func factor(coefficients, constants extent) float64 {
	all := coefficients
	all.include(constants.least)
	all.include(constants.most)
	size := 1.0
	switch {
	case all.least > ordinary:
		size = all.least
	case all.most < 1.0/ordinary && coefficients.most == 0:
		size = all.most
	case 0 < coefficients.most && coefficients.most < 1.0/ordinary:
		size = coefficients.most
	}
	_, exponent := math.Frexp(size)
	if c := math.Ldexp(1, 1-exponent); size > 0 && !math.IsInf(c*all.most, 0) {
		return c
	}
	return 1
}

func (p *balanced) setMargin(margin float64) {
	copy(p.B, p.exact)
	for _, i := range p.tightened {
		p.B[i] -= margin
	}
}

// price returns the rate at which b'z falls as the margin grows.
func (p *balanced) price(z []float64) float64 {
	sum := 0.0
	for _, i := range p.tightened {
		sum += z[i]
	}
	return sum
}

// reach returns the margin above which z proves that there is no point.
func (p *balanced) reach(z []float64) float64 {
	// Below this share of its terms, a sum is lost in the certificate's own error.
	const cancelled = 1e-7
	var sum, size float64
	for i, b := range p.exact {
		sum, size = sum+b*z[i], size+math.Abs(b*z[i])
	}
	if price := p.price(z); sum > cancelled*size && price > 0 {
		return sum / price
	}
	return 0
}
