package lft

import (
	"cmp"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// polynomial holds the coefficients of the powers of s or z, from the zeroth. The last one is not zero.
type polynomial []gain

func (p polynomial) degree() int { return len(p) - 1 }

// term is scale·exp(−deadTime·s)·Π numerators/Π denominators. Its factors stay apart, so that each
// parameter takes as many nodes as it was written.
type term struct {
	scale, deadTime          float64
	numerators, denominators []polynomial
}

// Value is the value of a formula: a sum of terms.
type Value struct{ terms []term }

func number(c float64) Value {
	if c == 0 {
		return Value{}
	}
	return Value{[]term{{scale: c}}}
}

// valueOf returns a polynomial as a value, without leading zeros.
func valueOf(p polynomial, deadTime float64) Value {
	for len(p) > 0 && p[p.degree()].certain() && p[p.degree()].nominal() == 0 {
		p = p[:p.degree()]
	}
	switch {
	case len(p) == 0:
		return Value{}
	case len(p) == 1 && p[0].certain():
		return Value{[]term{{scale: p[0].nominal(), deadTime: deadTime}}}
	}
	return Value{[]term{{scale: 1, deadTime: deadTime, numerators: []polynomial{p}}}}
}

func degree(factors []polynomial) (sum int) {
	for _, p := range factors {
		sum += p.degree()
	}
	return sum
}

// size counts the terms, the coefficients and their parameters' nodes.
func (v Value) size() int { return len(v.terms) + len(v.coefficients()) + int(v.repeats()) }

// Parameters lists the uncertain parameters in v, by their numbers.
func (v Value) Parameters() (all []Kind) {
	for _, g := range v.coefficients() {
		all = append(all, g.Kinds[1:]...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Nominal returns a value without s or z, at the middle of each parameter.
func (v Value) Nominal() (sum float64) {
	for _, t := range v.terms {
		product := t.scale
		for _, p := range t.numerators {
			product *= p[0].nominal()
		}
		for _, p := range t.denominators {
			product /= p[0].nominal()
		}
		sum += product
	}
	return sum
}

// static reports whether v is free of s and z.
func (v Value) static() bool {
	return !slices.ContainsFunc(v.terms, func(t term) bool {
		return t.deadTime != 0 || degree(t.numerators)+degree(t.denominators) > 0
	})
}

// times returns v·w. Factors that a numerator and a denominator share cancel.
func (v Value) times(w Value) (product Value) {
	for _, a := range v.terms {
		for _, b := range w.terms {
			above, below := sorted(a.numerators, b.numerators), sorted(a.denominators, b.denominators)
			product.terms = append(product.terms,
				term{a.scale * b.scale, add(a.deadTime, b.deadTime), without(above, below), without(below, above)})
		}
	}
	return product
}

// without returns the factors of a, less one for each equal factor of b.
func without(a, b []polynomial) []polynomial {
	a = slices.Clone(a)
	for _, p := range b {
		if i := slices.IndexFunc(a, p.equals); i >= 0 {
			a = slices.Delete(a, i, i+1)
		}
	}
	return a
}

func (p polynomial) equals(q polynomial) bool {
	return slices.EqualFunc(p, q, func(a, b gain) bool {
		return slices.Equal(a.Kinds, b.Kinds) && slices.EqualFunc(a.Feeds, b.Feeds, slices.Equal)
	})
}

func (v Value) hasPoles() bool {
	return slices.ContainsFunc(v.terms, func(t term) bool { return degree(t.denominators) > 0 })
}

// sorted joins factors in the order of their parameters, so that a·b and b·a give the same nodes.
func sorted(a, b []polynomial) []polynomial {
	all := slices.Concat(a, b)
	slices.SortStableFunc(all, func(p, q polynomial) int {
		return cmp.Or(p.degree()-q.degree(), slices.Compare(p[p.degree()].Kinds, q[q.degree()].Kinds))
	})
	return all
}

// plus returns v + w. Terms without poles that have the same dead time join into one polynomial.
func (v Value) plus(w Value) Value {
	terms := slices.Clone(v.terms)
	for _, b := range w.terms {
		i := slices.IndexFunc(terms, func(a term) bool {
			return a.deadTime == b.deadTime && degree(a.denominators)+degree(b.denominators) == 0
		})
		if i < 0 {
			terms = append(terms, b)
			continue
		}
		terms = slices.Replace(terms, i, i+1, valueOf(terms[i].expand().plus(b.expand()), b.deadTime).terms...)
	}
	return Value{terms}
}

// expand multiplies out a term without poles, and leaves out its dead time.
func (t term) expand() polynomial {
	p := polynomial{constant(t.scale)}
	for _, factor := range t.numerators {
		p = p.times(factor)
	}
	for _, factor := range t.denominators {
		p = p.times(polynomial{factor[0].inverse()})
	}
	return p
}

func (p polynomial) times(q polynomial) polynomial {
	product := slices.Repeat(polynomial{constant(0)}, len(p)+len(q)-1)
	for i, a := range p {
		for j, b := range q {
			product[i+j] = product[i+j].plusProduct(b, a)
		}
	}
	return product
}

func (p polynomial) plus(q polynomial) polynomial {
	sum := slices.Concat(p, slices.Repeat(polynomial{constant(0)}, max(0, len(q)-len(p))))
	for i, b := range q {
		sum[i] = sum[i].plusProduct(constant(1), b)
	}
	return sum
}

// repeats counts the parameters' nodes in all coefficients.
func (v Value) repeats() (sum float64) {
	for _, g := range v.coefficients() {
		sum += float64(len(g.Kinds) - 1)
	}
	return sum
}

func (v Value) coefficients() (all []gain) {
	for _, t := range v.terms {
		all = append(all, slices.Concat(slices.Concat(t.numerators, t.denominators)...)...)
	}
	return all
}

func (v Value) finite() bool {
	var numbers []float64
	for _, t := range v.terms {
		numbers = append(numbers, t.scale, t.deadTime)
	}
	for _, g := range v.coefficients() {
		numbers = append(numbers, slices.Concat(g.Feeds...)...)
	}
	return matrix.Column(numbers...).Finite()
}
