package synthesis

import (
	"fmt"
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// scaled is a plant in units of its own, with the way back for its controllers.
type scaled struct {
	lti.Plant
	// input gives the user's u from ours, and sensor our y from the user's.
	input, sensor matrix.Dense
}

func unscaled(g lti.Plant) scaled {
	return scaled{g, matrix.Identity(g.Sizes().U), matrix.Identity(g.Sizes().Y)}
}

// rescale substitutes u = input·ũ and ỹ = sensor·y.
func (s scaled) rescale(input, sensor matrix.Dense) scaled {
	s.Bu, s.Dqu, s.Dzu, s.input = s.Bu.Mul(input), s.Dqu.Mul(input), s.Dzu.Mul(input), s.input.Mul(input)
	s.Cy, s.Dyp, s.Dyd, s.sensor = sensor.Mul(s.Cy), sensor.Mul(s.Dyp), sensor.Mul(s.Dyd), sensor.Mul(s.sensor)
	return s
}

// whitened returns s with inputs and sensors that are independent and of unit size, where Y and W
// are about the given diagonal. Those that are idle or redundant are left out.
func (s scaled) whitened(diagonal []float64) scaled {
	weight := matrix.Identity(len(diagonal))
	for i, v := range diagonal {
		weight.Set(i, i, math.Sqrt(max(1, v)))
	}
	effect := matrix.VStack(weight.Mul(s.Bu), s.Dqu, s.Dzu)
	reading := matrix.HStack(s.Cy.Mul(weight), s.Dyp, s.Dyd)
	return s.rescale(statespace.Whiten(effect.T().Mul(effect)), statespace.Whiten(reading.Mul(reading.T())).T())
}

// restore returns a controller for the user's plant, given one for s.
func (s scaled) restore(k lti.System) lti.System {
	return lti.System{A: k.A, B: k.B.Mul(s.sensor), C: s.input.Mul(k.C), D: s.input.Mul(k.D).Mul(s.sensor)}
}

// atRate returns the plant whose signals are g's times ρ⁻ᵗ.
func atRate(g lti.Plant, rho float64) lti.Plant {
	g.A, g.Bp, g.Bd, g.Bu = g.A.Scale(1/rho), g.Bp.Scale(1/rho), g.Bd.Scale(1/rho), g.Bu.Scale(1/rho)
	return g
}

// fromRate returns the controller for a plant, given one for that plant at the rate ρ.
func fromRate(k lti.System, rho float64) lti.System {
	k.A, k.B = k.A.Scale(rho), k.B.Scale(rho)
	return k
}

// discounted returns g with its future discounted enough to make it stable, so that
// its gains, over some tens of steps, can serve as units.
func discounted(g lti.Plant) lti.Plant { return atRate(g, 1.02*max(1, g.A.SpectralRadius())) }

// energy returns the energy of a system's impulse response. It is +Inf if the sum does not converge,
// which round-off can also cause in a stable system, so that such a loop never wins a comparison.
func energy(a, b, c, d matrix.Dense) float64 {
	reach, err := statespace.Reachability(a, b)
	if err != nil {
		return math.Inf(1)
	}
	return math.Sqrt(c.Mul(reach).Mul(c.T()).Add(d.Mul(d.T())).Norm())
}

// typical is energy for use as a unit, which is zero if it is not known.
func typical(a, b, c, d matrix.Dense) float64 {
	size := energy(a, b, c, d)
	if !(size <= math.MaxFloat64) {
		return 0
	}
	return size
}

// inverses returns the diagonal matrix whose entry i is the inverse of the first positive
// number among sizes(i), or 1 if there is none.
func inverses(n int, sizes func(i int) []float64) matrix.Dense {
	m := matrix.Identity(n)
	for i := range n {
		for _, size := range sizes(i) {
			if size > 0 {
				m.Set(i, i, 1/size)
				break
			}
		}
	}
	return m
}

func column(m matrix.Dense, j int) matrix.Dense { return m.SliceCols(j, j+1) }
func row(m matrix.Dense, i int) matrix.Dense    { return m.SliceRows(i, i+1) }

// withoutUnits scales each input to move z by one, each sensor to read one for a unit d,
// and balances the state. The plant must have no uncertainty.
func withoutUnits(g lti.Plant) (scaled, error) {
	n, h := g.Sizes(), discounted(g)
	s := unscaled(g).rescale(inputUnits(h), matrix.Identity(n.Y))
	h = discounted(s.Plant)
	s = s.rescale(matrix.Identity(n.U), inverses(n.Y, func(i int) []float64 {
		return []float64{
			typical(h.A, h.Bd, row(h.Cy, i), row(h.Dyd, i)), typical(h.A, h.Bu, row(h.Cy, i), matrix.Zeros(1, 0)),
		}
	}))
	h = discounted(s.Plant)
	basis, err := statespace.Balance(lti.System{A: h.A, B: matrix.HStack(h.Bd, h.Bu), C: matrix.VStack(h.Cz, h.Cy)},
		1e-6)
	if err != nil {
		return scaled{}, fmt.Errorf("%w: the plant cannot be balanced: %w", analysis.ErrNotCertified, err)
	}
	s.Plant = basis.Plant(s.Plant)
	return s, nil
}

// surrogate returns a plant without uncertainty that stands in for g in a nominal design.
// With a positive weight, p joins the disturbances and q the outputs, each scaled to matter that
// much beside d and z. The whole is scaled to a gain near one.
func surrogate(g lti.Plant, weight float64) lti.Plant {
	n, h := g.Sizes(), discounted(g)
	d := inverses(1, func(int) []float64 { return []float64{typical(h.A, h.Bd, h.Cz, h.Dzd)} }).At(0, 0)
	g.Bd, g.Dqd, g.Dzd, g.Dyd = g.Bd.Scale(d), g.Dqd.Scale(d), g.Dzd.Scale(d), g.Dyd.Scale(d)
	if weight > 0 {
		p := inverses(n.P, func(j int) []float64 {
			return []float64{typical(h.A, column(h.Bp, j), h.Cz, column(h.Dzp, j))}
		}).Scale(weight)
		g.Bd, g.Dqd = matrix.HStack(g.Bd, g.Bp.Mul(p)), matrix.HStack(g.Dqd, g.Dqp.Mul(p))
		g.Dzd, g.Dyd = matrix.HStack(g.Dzd, g.Dzp.Mul(p)), matrix.HStack(g.Dyd, g.Dyp.Mul(p))
		h = discounted(g)
		u := inputUnits(h)
		q := inverses(n.Q, func(i int) []float64 {
			direct := matrix.HStack(row(h.Dqd, i), row(h.Dqu, i).Mul(u))
			return []float64{typical(h.A, matrix.HStack(h.Bd, h.Bu.Mul(u)), row(h.Cq, i), direct)}
		}).Scale(weight)
		g.Cz, g.Dzd, g.Dzu = matrix.VStack(g.Cz, q.Mul(g.Cq)), matrix.VStack(g.Dzd, q.Mul(g.Dqd)),
			matrix.VStack(g.Dzu, q.Mul(g.Dqu))
	}
	n = g.Sizes()
	g.Bp, g.Dzp, g.Dyp = matrix.Zeros(n.X, 0), matrix.Zeros(n.Z, 0), matrix.Zeros(n.Y, 0)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = matrix.Zeros(0, n.X), matrix.Zeros(0, 0), matrix.Zeros(0, n.D), matrix.Zeros(0, n.U)
	return g
}

// TypicalQ estimates how large the inputs can make each entry of q while they keep z near one.
func TypicalQ(g lti.Plant) []float64 {
	h := discounted(g)
	u, sizes := inputUnits(h), make([]float64, h.Cq.Rows())
	for i := range sizes {
		sizes[i] = typical(h.A, h.Bu.Mul(u), row(h.Cq, i), row(h.Dqu, i).Mul(u))
	}
	return sizes
}

// inputUnits returns the diagonal matrix of the inputs that each move a stable plant's z by one.
func inputUnits(h lti.Plant) matrix.Dense {
	return inverses(h.Bu.Cols(), func(j int) []float64 {
		return []float64{typical(h.A, column(h.Bu, j), h.Cz, column(h.Dzu, j))}
	})
}
