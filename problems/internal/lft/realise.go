package lft

import (
	"errors"
	"slices"
)

// DeadTimes lists the dead time of each of v's terms.
func (v Value) DeadTimes() (all []float64) {
	for _, t := range v.terms {
		all = append(all, t.deadTime)
	}
	return all
}

// Proper returns an error unless v can be realised: without derivatives of its input, and without its future.
func (v Value) Proper() error {
	for _, t := range v.terms {
		if degree(t.numerators) > degree(t.denominators) {
			return errors.New("is improper: its numerator has a higher degree than its denominator; " +
				"add the lag that the real system has")
		}
		if t.deadTime < 0 {
			return errors.New("has a negative dead time; write a dead time as exp(-3*s)")
		}
	}
	return nil
}

// Direct reports whether the input of a proper v reaches its output at once.
func (v Value) Direct() bool {
	return slices.ContainsFunc(v.terms, func(t term) bool {
		return t.deadTime == 0 && degree(t.numerators) == degree(t.denominators)
	})
}

// Apply adds the nodes that apply a proper v to an input, which the function gives after any dead time.
// Each term takes as many integrators as it has poles.
func (n *Network) Apply(v Value, in func(deadTime float64) Signal) (out Signal) {
	for _, t := range v.terms {
		// Gains come first and divisors after them, where Reduce can share them along a row.
		s, taken := Signal{}.Plus(t.scale, in(t.deadTime)), map[int]int{}
		for _, p := range t.numerators {
			if p.degree() == 0 {
				s = n.times(p[0], s)
			}
		}
		for _, p := range t.denominators {
			s = n.divide(s, p)
		}
		for _, p := range t.numerators {
			if p.degree() > 0 {
				s = n.multiply(s, p, taken)
			}
		}
		out = out.Plus(1, s)
	}
	return out
}

// divide returns the w with p·w = s. Its integrators hold w and its derivatives.
func (n *Network) divide(s Signal, p polynomial) Signal {
	first := len(n.Kinds)
	for k := range p.degree() {
		n.Add(Integrator, Of(first+k+1))
	}
	for k, coefficient := range p[:p.degree()] {
		s = s.Plus(-1, n.times(coefficient, Of(first+k)))
	}
	highest := n.times(p[p.degree()].inverse(), s)
	if p.degree() == 0 {
		return highest
	}
	n.Feeds[first+p.degree()-1] = highest
	return Of(first)
}

// multiply returns p·s, for a signal that has as many derivatives as p needs.
func (n *Network) multiply(s Signal, p polynomial, taken map[int]int) Signal {
	product := n.times(p[0], s)
	for _, coefficient := range p[1:] {
		s = n.derivative(s, taken)
		product = product.Plus(1, n.times(coefficient, s))
	}
	return product
}
