package sampling

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

const (
	// negligible is the share of a signal's deviation below which a direction of it counts as round-off.
	negligible = 1e-9
	// inflation covers the error of the quadrature.
	inflation = 1 + 1e-6
)

// flow integrates responses of x' = Ax over a sample. It takes Gauss's rule on a first panel over which
// A does little, and doubles that panel until it is the sample. Φ(t) is the integral of e^{At} from zero.
type flow struct {
	a      matrix.Dense
	period float64
	// first is the first panel's length, and levels holds e^{At} and Φ(t) for it and each double below the period.
	first  float64
	levels [][2]matrix.Dense
}

func newFlow(a matrix.Dense, period float64) *flow {
	// This measure of speed bounds the Taylor series' tail, and hardly depends on the states' units.
	step := a.Scale(period)
	size := cmp.Or(step.MaxAbs(), 1)
	power := step.Scale(1 / size)
	for range 3 {
		power = power.Mul(power)
	}
	speed := size * max(math.Pow(power.Norm(), 1.0/8), math.Pow(power.Mul(step).Norm()/size, 1.0/9))
	doublings := 3 + int(math.Log2(max(speed, 1)))
	f, n := &flow{a: a, period: period, first: math.Ldexp(period, -doublings)}, a.Rows()
	for k := range doublings {
		held := lti.Plant{
			A: a, Bp: matrix.Zeros(n, 0), Bd: matrix.Zeros(n, 0), Bu: matrix.Identity(n),
		}.Sample(math.Ldexp(f.first, k))
		f.levels = append(f.levels, [2]matrix.Dense{held.A, held.Bu})
	}
	return f
}

// dual returns the flow of the transposed system.
func (f *flow) dual() *flow {
	d := &flow{a: f.a.T(), period: f.period, first: f.first}
	for _, level := range f.levels {
		d.levels = append(d.levels, [2]matrix.Dense{level[0].T(), level[1].T()})
	}
	return d
}

// onFirstPanel returns c·Φ(t) at the nodes of the first panel, and the roots of their weights in the sample's mean.
func (f *flow) onFirstPanel(c matrix.Dense) (values, weights matrix.Dense) {
	const nodes, terms = 10, 30
	at, weight := make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(at, weight, 0, 1)
	values, weights = matrix.Zeros(nodes*c.Rows(), c.Cols()), matrix.Zeros(nodes, 1)
	term, powers := c.Scale(f.first), matrix.Column(at...)
	for k := range terms {
		values = values.Add(matrix.Kron(powers, term))
		term = term.Mul(f.a).Scale(f.first / float64(k+2))
		floats.Mul(powers.Data(), at)
	}
	for k, w := range weight {
		weights.Set(k, 0, math.Sqrt(w*f.first/f.period))
	}
	eye := matrix.Identity(c.Rows())
	return matrix.Kron(matrix.Diagonal(weights.Data()...), eye).Mul(values), matrix.Kron(weights, eye)
}

// deviation returns an R for which ‖R·v‖ is the norm of the deviation of c·Φ(t)·v from its mean.
func (f *flow) deviation(c matrix.Dense) matrix.Dense {
	k, n := c.Dims()
	// The rows are a root of the Gramian of [c·Φ(t), I], and Φ(h+t) = Φ(t)·e^{Ah} + Φ(h).
	rows := matrix.HStack(f.onFirstPanel(c))
	for _, level := range f.levels {
		later := matrix.BlockDiag(level[0], matrix.Identity(k))
		later.SetBlock(n, 0, c.Mul(level[1]))
		rows = root(matrix.VStack(rows, rows.Mul(later)), 1e-15)
	}
	response, one := rows.SliceCols(0, n), rows.SliceCols(n, n+k)
	return root(response.Sub(one.Mul(one.T().Mul(response))), negligible).Scale(inflation)
}

// effect returns an S such that an input through b with a mean of zero moves the state's mean by S·π,
// where π is no longer than the input's norm. It moves the next state by period·A·S·π.
func (f *flow) effect(b matrix.Dense) matrix.Dense { return f.dual().deviation(b.T()).T() }

// gains bounds, for each column of b, the gain from an input through it to the deviation of the row c of
// the state. Young's inequality gives one bound, and with Wirtinger's for the derivative another.
func (f *flow) gains(c, b matrix.Dense) []float64 {
	gains, slopes, direct := f.areas(c, b), f.areas(c.Mul(f.a), b), c.Mul(b).Data()
	for j := range gains {
		gains[j] = inflation * min(gains[j], f.period/math.Pi*(math.Abs(direct[j])+slopes[j]))
	}
	return gains
}

// areas bounds the integral of |c·e^{At}·b| over the sample, by Cauchy and Schwarz on each new panel.
func (f *flow) areas(c, b matrix.Dense) []float64 {
	integrals, weights := f.onFirstPanel(c)
	rows, areas := weights.Mul(c).Add(integrals.Mul(f.a)), make([]float64, b.Cols())
	add := func(panel matrix.Dense, length float64) {
		responses := panel.Mul(b).T()
		for j := range areas {
			areas[j] += math.Sqrt(length*f.period) * floats.Norm(responses.Row(j), 2)
		}
	}
	add(rows, f.first)
	for k, level := range f.levels {
		later := rows.Mul(level[0])
		add(later, math.Ldexp(f.first, k))
		rows = root(matrix.VStack(rows, later), 1e-15)
	}
	return areas
}

// root returns the fewest rows with the same lengths of products as m's, the largest first. It drops
// directions below the given share of the columns' lengths, so units do not matter.
func root(m matrix.Dense, share float64) matrix.Dense {
	if !nonzero(m) {
		return matrix.Zeros(0, m.Cols())
	}
	columns, lengths := m.T(), make([]float64, m.Cols())
	for j := range lengths {
		lengths[j] = floats.Norm(columns.Row(j), 2)
		if lengths[j] > 1e-300 {
			floats.Scale(1/lengths[j], columns.Row(j))
		}
	}
	directions, values, _ := columns.SVD()
	rank := floats.Count(func(v float64) bool { return v > share }, values)
	return matrix.Diagonal(values[:rank]...).Mul(directions.SliceCols(0, rank).T()).Mul(matrix.Diagonal(lengths...))
}
