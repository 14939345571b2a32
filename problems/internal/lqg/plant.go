// Package lqg gives a problem's plant units of its own, and its linear-quadratic regulators and Kalman filters.
package lqg

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/scheme"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Plant is a model in units in which its signals are near one, whatever the user's are.
type Plant struct {
	Model *scheme.Model
	// G has d in the product of the model's unit balls.
	G lti.Plant
	// Cost is the root of the stage cost as a map from [x; u], in units of CostUnit.
	Cost     matrix.Dense
	CostUnit float64
	// Box has a column for each state with an initial error.
	Box matrix.Dense
	// X, U and Y lead from these units to the user's. A block's q and p share the unit that Q lists for each entry.
	X, U, Y statespace.Basis
	Q       []float64
	// gains maps sizes of q to sizes of p.
	gains matrix.Dense
}

// NewPlant measures each signal by how far the start, the disturbance and affordable inputs move it.
func NewPlant(m *scheme.Model) (*Plant, error) {
	size := m.Disturbance.Size
	g, n := m.Plant, m.Plant.Sizes()
	g.Bd, g.Dqd, g.Dzd, g.Dyd = g.Bd.Mul(size), g.Dqd.Mul(size), g.Dzd.Mul(size), g.Dyd.Mul(size)
	p := &Plant{Model: m, Box: matrix.Zeros(n.X, 0)}
	p.Cost = m.Cost
	for i, width := range m.Initial.Error {
		if width > 0 {
			p.Box = matrix.HStack(p.Box, matrix.Identity(n.X).SliceCols(i, i+1).Scale(width))
		}
	}
	for _, b := range m.Blocks {
		nq, np := b.Channels()
		gain := analysis.BlockGain(b, 1)
		if !(gain > 0 && gain < math.Inf(1)) {
			gain = 1
		}
		p.gains = matrix.BlockDiag(p.gains, matrix.New(np, nq, slices.Repeat([]float64{gain / float64(nq)}, np*nq)))
	}
	if err := p.measure(g); err != nil {
		return nil, err
	}

	toQ, fromP := statespace.DiagonalBasis(p.Q).Inverse, matrix.Diagonal(p.unitsOfP()...)
	g = p.X.Plant(g)
	g.Bu, g.Dqu, g.Dzu = g.Bu.Mul(p.U.T), g.Dqu.Mul(p.U.T), g.Dzu.Mul(p.U.T)
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Mul(fromP), g.Dqp.Mul(fromP), g.Dzp.Mul(fromP), g.Dyp.Mul(fromP)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = toQ.Mul(g.Cq), toQ.Mul(g.Dqp), toQ.Mul(g.Dqd), toQ.Mul(g.Dqu)
	g.Cy, g.Dyp, g.Dyd = p.Y.Inverse.Mul(g.Cy), p.Y.Inverse.Mul(g.Dyp), p.Y.Inverse.Mul(g.Dyd)
	p.G, p.Box, p.Cost = g, p.X.Inverse.Mul(p.Box), p.Cost.Mul(matrix.BlockDiag(p.X.T, p.U.T))
	p.CostUnit = cmp.Or(statespace.Squares(p.Cost), 1)
	p.Cost = p.Cost.Scale(1 / math.Sqrt(p.CostUnit))
	return p, nil
}

// measure sets the units, from Gramians of the plant with its future discounted enough to make it stable.
func (p *Plant) measure(g lti.Plant) error {
	n := g.Sizes()
	a := g.A.Scale(1 / (max(1, g.A.SpectralRadius()) * (1 + 1/max(float64(p.Model.Problem.MPC.Horizon), 25))))
	moved := matrix.HStack(matrix.Column(p.Model.Initial.Estimate...), p.Model.Aims.SliceRows(0, n.X), p.Box, g.Bd)
	ofCost, err := statespace.Observability(a, p.Cost.SliceCols(0, n.X))
	if err != nil {
		return err
	}
	ofLimits, err := statespace.Observability(a, g.Cz)
	if err != nil {
		return err
	}
	budget := floats.Sum(statespace.Variances(moved.T(), ofCost))
	costs := statespace.Variances(matrix.HStack(g.Bu.T(), p.Cost.SliceCols(n.X, n.X+n.U).T()),
		padded(ofCost, p.Cost.Rows()))
	limits := statespace.Variances(matrix.HStack(g.Bu.T(), g.Dzu.T()), padded(ofLimits, n.Z))
	inputs := make([]float64, n.U)
	for j := range inputs {
		if budget > 0 {
			limits[j] = max(limits[j], costs[j]/budget)
		}
		inputs[j] = 1 / cmp.Or(limits[j], costs[j], 1)
	}
	p.U = statespace.DiagonalBasis(statespace.Roots(inputs))
	moved = matrix.HStack(moved, g.Bu.Mul(p.U.T))

	// The second pass adds what Δ moves.
	var reach matrix.Dense
	for range 2 {
		reach, err = statespace.Reachability(a, moved)
		if err != nil {
			return err
		}
		p.Q = p.byBlock(statespace.Variances(matrix.HStack(g.Cq, g.Dqu.Mul(p.U.T), g.Dqd), padded(reach, n.U+n.D)))
		moved = matrix.HStack(moved, g.Bp.Mul(matrix.Diagonal(p.SizesOfP(p.Q)...)))
	}
	p.X = statespace.DiagonalBasis(statespace.Roots(statespace.Variances(matrix.Identity(n.X), reach)))
	p.Y = statespace.DiagonalBasis(
		statespace.Roots(statespace.Variances(matrix.HStack(g.Cy, g.Dyd), padded(reach, n.D))))
	return nil
}

// byBlock returns, for each entry of q, the root of the largest variance in its block.
func (p *Plant) byBlock(variances []float64) []float64 {
	var largest []float64
	for _, b := range p.Model.Blocks {
		nq, _ := b.Channels()
		largest = append(largest, slices.Repeat([]float64{slices.Max(variances[len(largest):][:nq])}, nq)...)
	}
	return statespace.Roots(largest)
}

// BlockUnits returns the unit of each block.
func (p *Plant) BlockUnits() (units []float64) {
	channel := 0
	for _, b := range p.Model.Blocks {
		nq, _ := b.Channels()
		units, channel = append(units, p.Q[channel]), channel+nq
	}
	return units
}

func (p *Plant) unitsOfP() (units []float64) {
	for i, unit := range p.BlockUnits() {
		_, np := p.Model.Blocks[i].Channels()
		units = append(units, slices.Repeat([]float64{unit}, np)...)
	}
	return units
}

// SizesOfP estimates the entries of p from those of q.
func (p *Plant) SizesOfP(q []float64) []float64 { return p.gains.Mul(matrix.Column(q...)).Data() }

// InUnits returns a controller of the user's plant as one of ours.
func (p *Plant) InUnits(k lti.System) lti.System { return between(k, p.Y.T, p.U.Inverse) }

// ForUser is the inverse of InUnits.
func (p *Plant) ForUser(k lti.System) lti.System { return between(k, p.Y.Inverse, p.U.T) }

func between(k lti.System, before, after matrix.Dense) lti.System {
	return lti.System{A: k.A, B: k.B.Mul(before), C: after.Mul(k.C), D: after.Mul(k.D).Mul(before)}
}

// padded returns a covariance with further independent entries of unit variance.
func padded(covariance matrix.Dense, entries int) matrix.Dense {
	return matrix.BlockDiag(covariance, matrix.Identity(entries))
}
