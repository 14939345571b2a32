package feedback

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/analysis"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// Setting is what Δ's share of a tube is analysed with.
type Setting struct {
	Rho     float64
	Weights []float64
	Shapes  []analysis.Shape
}

// gain holds the gains from w to each constraint, by the Riccati equation of one setting.
// Its vector is ω = [ψ; e; p; w].
type gain struct {
	gammas []float64
	// spread is the squared gain to the whole state, which grows without bound as the loop loses its robustness.
	spread float64

	Setting
	blocks    []iqc.Multiplier
	f         frame
	filter    filter
	ellipsoid *statespace.Ellipsoid
	extents   []statespace.Extent
	// filtered gives [ψ; q; p] from ω, and next gives χ⁺.
	filtered, next matrix.Dense
}

// filter holds, as maps from [ψ; q; p], the next ψ and each block's supply.
type filter struct {
	next     matrix.Dense
	supplies []matrix.Dense
	supply   matrix.Dense
}

func newFilter(blocks []iqc.Multiplier, s Setting) filter {
	var systems []lti.System
	var states, qs, ps []int
	for _, b := range blocks {
		nq, np := b.Channels()
		system := b.Filter(s.Rho)
		systems, states, qs, ps = append(systems, system), append(states, system.Order()), append(qs, nq),
			append(ps, np)
	}
	pick := matrix.Selectors(append(append(states, qs...), ps...)...)
	width := pick[0].Cols()
	f := filter{next: matrix.Zeros(0, width), supply: matrix.Zeros(width, width)}
	for i, system := range systems {
		own := matrix.VStack(pick[i], pick[len(blocks)+i], pick[2*len(blocks)+i])
		supply := own.T().Mul(s.Shapes[i].Supply(system)).Mul(own)
		f.next = matrix.VStack(f.next, matrix.HStack(system.A, system.B).Mul(own))
		f.supplies, f.supply = append(f.supplies, supply), f.supply.Add(supply)
	}
	return f
}

// newGain returns nil if the setting proves nothing for the loop. The noise is that of statespace.NewEllipsoid.
func newGain(f frame, loop matrix.Dense, blocks []iqc.Multiplier, s Setting, noise float64) *gain {
	n := f.n
	g := &gain{Setting: s, blocks: blocks, f: f, filter: newFilter(blocks, s)}
	states := g.filter.next.Rows()
	pick := matrix.Selectors(states, n.X, n.P, n.Q)
	signals := matrix.Zeros(n.X+n.Z+n.Q, pick[0].Cols())
	signals.SetBlock(0, states, loop.Slice(0, signals.Rows(), 0, n.X+n.P))
	q := signals.SliceRows(n.X+n.Z, signals.Rows()).Add(statespace.DiagonalBasis(s.Weights).Inverse.Mul(pick[3]))
	g.filtered = matrix.VStack(pick[0], q, pick[2])
	g.next = matrix.VStack(g.filter.next.Mul(g.filtered), signals.SliceRows(0, n.X).Scale(1/s.Rho))
	supply := statespace.Gram(pick[3]).Sub(g.filtered.T().Mul(g.filter.supply).Mul(g.filtered))
	var err error
	g.ellipsoid, err = statespace.NewEllipsoid(g.next, supply, matrix.Identity(states+n.X).Scale(noise))
	if err != nil {
		return nil
	}
	alpha := analysis.Alpha(s.Rho)
	for i := range n.Z {
		row := rowsOf(signals, n.X+i, n.X+i+1)
		a, b := g.ellipsoid.Parts(row)
		extent, err := g.ellipsoid.Extent(row, analysis.Later(a, b, alpha))
		if err != nil {
			return nil
		}
		g.extents, g.gammas = append(g.extents, extent), append(g.gammas, math.Sqrt((alpha+extent.Theta)*extent.Value))
	}
	g.spread = alpha * inner(g.spreadWeight(), g.ellipsoid.Y)
	return g
}

func (g *gain) spreadWeight() matrix.Dense {
	states := g.filter.next.Rows()
	return matrix.BlockDiag(matrix.Zeros(states, states), statespace.TwoLevels(g.f.n.X-g.f.order, 1, g.f.order, 1e-2))
}

// slopes holds a gradient in ρ, and in the logarithms of the weights and of the shapes' sizes.
type slopes struct {
	rho            float64
	weights, sizes []float64
}

// addGradient adds to ofLoop the gradient of ⟨ofGammas, gammas⟩ + ofSpread·spread in the loop's
// matrix, and returns the one in the setting.
func (g *gain) addGradient(ofLoop matrix.Dense, ofGammas []float64, ofSpread float64) (s slopes, err error) {
	n, states, alpha := g.f.n, g.filter.next.Rows(), analysis.Alpha(g.Rho)
	ofY, ofAlpha := g.spreadWeight().Scale(ofSpread*alpha), ofSpread*g.spread/alpha
	ofSupply := matrix.Zeros(g.next.Cols(), g.next.Cols())
	ofSignal := func(row int, of matrix.Dense) { addBlock(ofLoop, row, 0, of.SliceCols(states, states+n.X+n.P)) }
	for i, x := range g.extents {
		if g.gammas[i] == 0 {
			continue
		}
		ofValue := ofGammas[i] * (alpha + x.Theta) / (2 * g.gammas[i])
		ofAlpha += ofGammas[i] * x.Value / (2 * g.gammas[i])
		addProduct(ofY, x.Normal.Scale(ofValue), x.Normal.T())
		addProduct(ofSupply, x.Point.Scale(-ofValue*x.Theta), x.Point.T())
		ofSignal(n.X+i, x.Point.T().Scale(2*ofValue))
	}
	ofNext, throughY, err := g.ellipsoid.Gradient(ofY)
	if err != nil {
		return slopes{}, err
	}
	ofSupply = ofSupply.Add(throughY)
	ofFilterNext, ofState := ofNext.SliceRows(0, states), ofNext.SliceRows(states, ofNext.Rows())
	ofSignal(0, ofState.Scale(1/g.Rho))
	ofFiltered := g.filter.next.T().Mul(ofFilterNext).Sub(g.filter.supply.Mul(g.filtered).Mul(ofSupply).Scale(2))
	ofQ := ofFiltered.SliceRows(states, states+n.Q)
	ofSignal(n.X+n.Z, ofQ)

	for j, weight := range g.Weights {
		s.weights = append(s.weights, -ofQ.At(j, states+n.X+n.P+j)/weight)
	}
	ofOwnSupply := g.filtered.Mul(ofSupply).Mul(g.filtered.T()).Scale(-1)
	for _, supply := range g.filter.supplies {
		s.sizes = append(s.sizes, inner(ofOwnSupply, supply))
	}
	// A filter may depend on ρ in any way.
	nearby, step := g.Setting, -1e-7*g.Rho
	nearby.Rho += step
	moved := newFilter(g.blocks, nearby)
	s.rho = (inner(ofOwnSupply, moved.supply.Sub(g.filter.supply)) +
		inner(ofFilterNext, moved.next.Sub(g.filter.next).Mul(g.filtered))) / step
	s.rho += ofAlpha*2*alpha*alpha/(g.Rho*g.Rho*g.Rho) - inner(ofState, g.next.SliceRows(states, g.next.Rows()))/g.Rho
	return s, nil
}
