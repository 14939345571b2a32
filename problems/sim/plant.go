package sim

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// plant is the true plant with its true Δ. Its state x is replaced at each step, never rewritten.
type plant struct {
	lti.Plant
	delta *uncertainty
	x     []float64
}

func newPlant(p *spec.Problem, s Scenario) *plant {
	g := p.Discrete()
	return &plant{g, newUncertainty(p.Multipliers(), s.Delta, g.Dqp), append([]float64(nil), s.X0...)}
}

// measure returns the present y. A design admits no path from the present u to y,
// so the entries of p that y sees are those for u = 0.
func (g *plant) measure(d []float64) ([]float64, error) {
	y := sum(term{g.Cy, g.x}, term{g.Dyd, d})
	if g.Dyp.MaxAbs() > 0 {
		_, p, err := g.delta.solve(sum(term{g.Cq, g.x}, term{g.Dqd, d}))
		if err != nil {
			return nil, err
		}
		g.Dyp.AddMulVec(y, p)
	}
	return y, bounded(g.x, y)
}

// advance ends the step under the input u, and returns the step's p.
func (g *plant) advance(d, u []float64) ([]float64, error) {
	q, p, err := g.delta.solve(sum(term{g.Cq, g.x}, term{g.Dqd, d}, term{g.Dqu, u}))
	if err != nil {
		return nil, err
	}
	g.delta.advance(q)
	g.x = sum(term{g.A, g.x}, term{g.Bp, p}, term{g.Bd, d}, term{g.Bu, u})
	return p, bounded(u, p)
}

// term is the product of a matrix and a vector.
type term struct {
	m matrix.Dense
	v []float64
}

// sum adds up one or more terms in a new vector.
func sum(terms ...term) []float64 {
	total := make([]float64, terms[0].m.Rows())
	for _, t := range terms {
		t.m.AddMulVec(total, t.v)
	}
	return total
}
