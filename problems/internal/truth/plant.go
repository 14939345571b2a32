// Package truth simulates a plant with one particular Δ. It shares no code with the controller's
// own model, so that it can put the guarantees to the test.
package truth

import (
	"errors"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Errors that end a simulation early.
var (
	ErrIllPosed = errors.New("the algebraic loop through Δ and Dqp is ill-posed")
	ErrDiverged = errors.New("the closed loop has diverged")
)

// maxSignal keeps squares and their sums far from overflow.
const maxSignal = 1e100

// Plant is a discrete plant with its true Δ. Its state X is replaced at each step, never rewritten.
type Plant struct {
	lti.Plant
	X     []float64
	delta *uncertainty
}

// NewPlant returns the plant at the state x, with an operator for each block of Δ.
func NewPlant(g lti.Plant, blocks []iqc.Multiplier, operators []iqc.Operator, x []float64) *Plant {
	return &Plant{g, slices.Clone(x), newUncertainty(blocks, operators, g.Dqp)}
}

// FillDelays gives each delay the input u, through Dqu, at all steps before the first.
func (g *Plant) FillDelays(u []float64) {
	q := sum(term{g.Dqu, u})
	for i, o := range g.delta.operators {
		if line, ok := o.(interface{ Fill(q []float64) }); ok {
			line.Fill(q[g.delta.qAt[i]:g.delta.qAt[i+1]])
		}
	}
}

// Measure returns the present y. A design admits no path from the present u to y,
// so the entries of p that y sees are those for u = 0.
func (g *Plant) Measure(d []float64) ([]float64, error) {
	y := sum(term{g.Cy, g.X}, term{g.Dyd, d})
	if g.Dyp.MaxAbs() > 0 {
		_, p, err := g.delta.solve(sum(term{g.Cq, g.X}, term{g.Dqd, d}))
		if err != nil {
			return nil, err
		}
		g.Dyp.AddMulVec(y, p)
	}
	return y, bounded(g.X, y)
}

// Advance ends the step under the input u, and returns the step's p.
func (g *Plant) Advance(d, u []float64) ([]float64, error) {
	q, p, err := g.delta.solve(sum(term{g.Cq, g.X}, term{g.Dqd, d}, term{g.Dqu, u}))
	if err != nil {
		return nil, err
	}
	g.delta.advance(q)
	g.X = sum(term{g.A, g.X}, term{g.Bp, p}, term{g.Bd, d}, term{g.Bu, u})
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

// Output returns z for a step's state, p, d and u.
func (g *Plant) Output(x, p, d, u []float64) []float64 {
	return sum(term{g.Cz, x}, term{g.Dzp, p}, term{g.Dzd, d}, term{g.Dzu, u})
}

// bounded returns ErrDiverged unless every entry of the signals is within maxSignal.
func bounded(signals ...[]float64) error {
	for _, v := range signals {
		if !(matrix.New(1, len(v), v).MaxAbs() <= maxSignal) {
			return ErrDiverged
		}
	}
	return nil
}
