// Package feedback chooses the linear parts of a default design: the state feedback under which
// plans end, the controller K that acts on the error, each tube's setting, and the observer.
//
// It only proposes. Nothing that it returns counts until its certificates have been verified.
package feedback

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
	model *scheme.Model
	// g has d in the unit ball, or with cube in the unit cube.
	g    lti.Plant
	cube bool
	// cost is the root of the stage cost as a map from [x; u], in units of costUnit.
	cost     matrix.Dense
	costUnit float64
	// box has a column for each state with an initial error.
	box matrix.Dense
	// x, u and y lead from these units to the user's. A block's q and p share the unit that q lists for each entry.
	x, u, y statespace.Basis
	q       []float64
	// gains maps sizes of q to sizes of p.
	gains matrix.Dense
}

// NewPlant measures each signal by how far the start, the disturbance and affordable inputs move it.
func NewPlant(m *scheme.Model) (*Plant, error) {
	size, cube := m.Disturbance()
	g, n := m.Plant, m.Plant.Sizes()
	g.Bd, g.Dqd, g.Dzd, g.Dyd = g.Bd.Mul(size), g.Dqd.Mul(size), g.Dzd.Mul(size), g.Dyd.Mul(size)
	p := &Plant{model: m, cube: cube, box: matrix.Zeros(n.X, 0)}
	p.cost = matrix.BlockDiag(statespace.Root(m.Q), statespace.Root(m.Problem.MPC.R))
	for i, width := range m.Initial.Error {
		if width > 0 {
			p.box = matrix.HStack(p.box, matrix.Identity(n.X).SliceCols(i, i+1).Scale(width))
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

	toQ, fromP := statespace.DiagonalBasis(p.q).Inverse, matrix.Diagonal(p.unitsOfP()...)
	g = p.x.Plant(g)
	g.Bu, g.Dqu, g.Dzu = g.Bu.Mul(p.u.T), g.Dqu.Mul(p.u.T), g.Dzu.Mul(p.u.T)
	g.Bp, g.Dqp, g.Dzp, g.Dyp = g.Bp.Mul(fromP), g.Dqp.Mul(fromP), g.Dzp.Mul(fromP), g.Dyp.Mul(fromP)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = toQ.Mul(g.Cq), toQ.Mul(g.Dqp), toQ.Mul(g.Dqd), toQ.Mul(g.Dqu)
	g.Cy, g.Dyp, g.Dyd = p.y.Inverse.Mul(g.Cy), p.y.Inverse.Mul(g.Dyp), p.y.Inverse.Mul(g.Dyd)
	p.g, p.box, p.cost = g, p.x.Inverse.Mul(p.box), p.cost.Mul(matrix.BlockDiag(p.x.T, p.u.T))
	p.costUnit = cmp.Or(squares(p.cost), 1)
	p.cost = p.cost.Scale(1 / math.Sqrt(p.costUnit))
	return p, nil
}

// measure sets the units, from Gramians of the plant with its future discounted enough to make it stable.
func (p *Plant) measure(g lti.Plant) error {
	n := g.Sizes()
	a := g.A.Scale(1 / (max(1, g.A.SpectralRadius()) * (1 + 1/max(float64(p.model.Problem.MPC.Horizon), 25))))
	moved := matrix.HStack(matrix.Column(p.model.Initial.Estimate...), p.box, g.Bd)
	ofCost, err := statespace.Observability(a, p.cost.SliceCols(0, n.X))
	if err != nil {
		return err
	}
	ofLimits, err := statespace.Observability(a, g.Cz)
	if err != nil {
		return err
	}
	budget := floats.Sum(variances(moved.T(), ofCost))
	costs := variances(matrix.HStack(g.Bu.T(), p.cost.SliceCols(n.X, n.X+n.U).T()), padded(ofCost, p.cost.Rows()))
	limits := variances(matrix.HStack(g.Bu.T(), g.Dzu.T()), padded(ofLimits, n.Z))
	inputs := make([]float64, n.U)
	for j := range inputs {
		if budget > 0 {
			limits[j] = max(limits[j], costs[j]/budget)
		}
		inputs[j] = 1 / cmp.Or(limits[j], costs[j], 1)
	}
	p.u = statespace.DiagonalBasis(roots(inputs))
	moved = matrix.HStack(moved, g.Bu.Mul(p.u.T))

	// The second pass adds what Δ moves.
	var reach matrix.Dense
	for range 2 {
		if reach, err = statespace.Reachability(a, moved); err != nil {
			return err
		}
		p.q = p.byBlock(variances(matrix.HStack(g.Cq, g.Dqu.Mul(p.u.T), g.Dqd), padded(reach, n.U+n.D)))
		moved = matrix.HStack(moved, g.Bp.Mul(matrix.Diagonal(p.sizesOfP(p.q)...)))
	}
	p.x = statespace.DiagonalBasis(roots(variances(matrix.Identity(n.X), reach)))
	p.y = statespace.DiagonalBasis(roots(variances(matrix.HStack(g.Cy, g.Dyd), padded(reach, n.D))))
	return nil
}

// byBlock returns, for each entry of q, the root of the largest variance in its block.
func (p *Plant) byBlock(variances []float64) []float64 {
	var largest []float64
	for _, b := range p.model.Blocks {
		nq, _ := b.Channels()
		largest = append(largest, slices.Repeat([]float64{slices.Max(variances[len(largest):][:nq])}, nq)...)
	}
	return roots(largest)
}

// blockUnits returns the unit of each block.
func (p *Plant) blockUnits() (units []float64) {
	channel := 0
	for _, b := range p.model.Blocks {
		nq, _ := b.Channels()
		units, channel = append(units, p.q[channel]), channel+nq
	}
	return units
}

func (p *Plant) unitsOfP() (units []float64) {
	for i, unit := range p.blockUnits() {
		_, np := p.model.Blocks[i].Channels()
		units = append(units, slices.Repeat([]float64{unit}, np)...)
	}
	return units
}

// sizesOfP estimates the entries of p from those of q.
func (p *Plant) sizesOfP(q []float64) []float64 { return p.gains.Mul(matrix.Column(q...)).Data() }

// inUnits returns a controller of the user's plant as one of ours, and forUser is its inverse.
func (p *Plant) inUnits(k lti.System) lti.System { return between(k, p.y.T, p.u.Inverse) }
func (p *Plant) forUser(k lti.System) lti.System { return between(k, p.y.Inverse, p.u.T) }

func between(k lti.System, before, after matrix.Dense) lti.System {
	return lti.System{A: k.A, B: k.B.Mul(before), C: after.Mul(k.C), D: after.Mul(k.D).Mul(before)}
}

// variances returns the diagonal of rows·covariance·rows'.
func variances(rows, covariance matrix.Dense) []float64 {
	product, diagonal := rows.Mul(covariance), make([]float64, rows.Rows())
	for i := range diagonal {
		diagonal[i] = max(floats.Dot(product.Row(i), rows.Row(i)), 0)
	}
	return diagonal
}

// padded returns a covariance with further independent entries of unit variance.
func padded(covariance matrix.Dense, entries int) matrix.Dense {
	return matrix.BlockDiag(covariance, matrix.Identity(entries))
}

// roots returns the square roots, with ones in place of zeros.
func roots(values []float64) []float64 {
	r := make([]float64, len(values))
	for i, v := range values {
		r[i] = cmp.Or(math.Sqrt(v), 1)
	}
	return r
}

func squares(m matrix.Dense) float64 { return floats.Dot(m.Data(), m.Data()) }
