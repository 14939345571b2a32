package dense

import "math"

// secularEquation is the eigenproblem of diag(poles) + rho w w', with strictly
// increasing poles, non-zero weights w of norm at most one, and rho > 0. Its
// eigenvalues are the roots of f(x) = 1/rho + Σ w²/(pole-x), one after each pole.
type secularEquation struct {
	rho            float64
	poles, weights []float64
	// A root is held as an offset from the nearest pole, which keeps its distances
	// from all poles accurate.
	origins, offsets []float64
	work             []float64
}

func newSecularEquation(k int, rho float64, store *buffer) secularEquation {
	v := store.matrix(5, k)
	return secularEquation{rho, v.Row(0), v.Row(1), v.Row(2), v.Row(3), v.Row(4)}
}

// solve finds all roots. It then replaces the weights by a multiple of those for
// which the computed roots are exact, so that the eigenvectors come out orthogonal
// (Gu and Eisenstat's method).
func (s *secularEquation) solve() bool {
	if len(s.poles) == 1 {
		s.origins[0], s.offsets[0] = s.poles[0], s.rho*s.weights[0]*s.weights[0]
		return true
	}
	for i := range s.poles {
		if !s.root(i) {
			return false
		}
	}
	squares := s.work
	for i := range squares {
		squares[i] = 1
	}
	for i, pole := range s.poles {
		own := squares[i] * (pole - s.origins[i] - s.offsets[i])
		loewner(squares, s.poles, s.origins[i], s.offsets[i], pole)
		squares[i] = own
	}
	for i, w := range s.weights {
		s.weights[i] = math.Copysign(math.Sqrt(math.Abs(squares[i])), w)
	}
	return true
}

// root finds the root after pole i. Each step solves a model of f with poles at
// p and p+1 only, inside a bracket that falls back on bisection.
func (s *secularEquation) root(i int) bool {
	d, w := s.poles, s.weights
	outer := i == len(d)-1
	p, near := i, i
	var low, high float64
	if outer {
		p, high = i-1, s.rho*(1+8*epsilon*float64(len(d)))
	} else {
		high = d[i+1] - d[i]
	}
	x, previous, fixedWeight := high/2, 0.0, true
	for iteration := range 200 {
		below, belowSlope := secular(s.work[:p+1], w, d, d[near], x)
		above, aboveSlope := secular(s.work[p+1:], w[p+1:], d[p+1:], d[near], x)
		f, slope := 1/s.rho+below+above, belowSlope+aboveSlope
		if iteration == 0 && f < 0 && !outer {
			near, x, low, high = i+1, -x, -high, 0
		}
		if f < 0 {
			low = x
		} else {
			high = x
		}
		noise := epsilon * (1/s.rho + 2*(math.Abs(below)+math.Abs(above)) + math.Abs(x)*slope)
		if math.Abs(f) <= noise || high-low <= 2*epsilon*math.Abs(x) {
			s.origins[i], s.offsets[i] = d[near], x
			return true
		}
		if iteration > 1 && f*previous > 0 && math.Abs(f) > math.Abs(previous)/10 {
			fixedWeight = !fixedWeight
		}
		previous = f

		// The model is c + a/(0-x) + b/(gap-x), with the origin at the near pole.
		far := 2*p + 1 - near
		gap := d[far] - d[near]
		a, b := w[near]*w[near], w[far]*w[far]
		if iteration > 0 {
			nearSlope := aboveSlope
			if near == p {
				nearSlope = belowSlope
			}
			if fixedWeight {
				nearSlope = a / (x * x)
			}
			a, b = nearSlope*x*x, max(slope-nearSlope, 0)*(gap-x)*(gap-x)
		}
		x = modelRoot(a, b, f+a/x-b/(gap-x), gap, outer)
		if !(x > low && x < high) || iteration > 40 {
			x = (low + high) / 2
		}
	}
	return false
}

// modelRoot solves c - a/x + b/(gap-x) = 0 between zero and gap, or beyond both if outer.
func modelRoot(a, b, c, gap float64, outer bool) float64 {
	// In the form c x² - linear x + a gap = 0, the root between the poles is the one
	// with the negative radical.
	linear := c*gap + a + b
	radical := math.Sqrt(math.Abs(linear*linear - 4*a*c*gap))
	if outer {
		radical = -radical
	}
	if (linear > 0) != outer {
		return 2 * a * gap / (linear + radical)
	}
	return (linear - radical) / (2 * c)
}

// permute reorders the poles and weights, and with them the entries of the eigenvectors.
func (s *secularEquation) permute(from []int) {
	for _, v := range [][]float64{s.poles, s.weights} {
		copy(s.work, v)
		for i, j := range from {
			v[i] = s.work[j]
		}
	}
}

// eigenvector stores the unit eigenvector of root i in out.
func (s *secularEquation) eigenvector(i int, out []float64) {
	_, squares := secular(s.work, s.weights, s.poles, s.origins[i], s.offsets[i])
	clear(out)
	axpy(1/math.Sqrt(squares), s.work, out)
}
