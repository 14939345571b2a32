package scheme

import (
	"math"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Procedure is a kind of design. Each has its own model of a problem, to which its certificates refer.
type Procedure int

const (
	// Default lets K act on the error alone, and may split tubes.
	Default Procedure = iota
	// Published is the paper's: K acts on y, and each tube has one gain.
	Published
	// Format1 is Published, except that a far limit always counts in its constraint's unit and back-off.
	Format1
)

const (
	// lopsided is the ratio of a constraint's limits from which the far one does not count in its unit.
	lopsided = 100
	// backOff is the share of the nearer limit by which a solver's stages are tightened.
	backOff = 1e-7
)

// Limit returns a constraint's normalised range. The unit is the nearer limit, or in the paper's
// procedure half the range.
func (proc Procedure) Limit(c spec.Constraint) online.Limit {
	near, half := min(c.Max, -c.Min), c.Max/2-c.Min/2
	unit := near
	if proc == Published && half < lopsided/2*near || proc == Format1 && !math.IsInf(half, 0) {
		unit = half
	}
	// The rows are multiplied by the same factor, so a start on a limit stays exactly on it.
	limit := online.Limit{Low: c.Min * (1 / unit), High: c.Max * (1 / unit), Unit: unit, BackOff: backOff}
	if proc != Format1 {
		limit.BackOff *= limit.Room()
	}
	return limit
}

// Model is a problem as a procedure sees it.
type Model struct {
	Problem   *spec.Problem
	Procedure Procedure
	// Plant is the discrete open loop, with the normalised constraints as z. Its state is the
	// problem's, followed by any that the procedure adds.
	Plant  lti.Plant
	Blocks []iqc.Multiplier
	Limits []online.Limit
	// Initial and Q are the problem's, with zeros for the added states.
	Initial spec.Initial
	Q       matrix.Dense
}

// NewModel returns the model of a problem that has passed Admit.
func NewModel(p *spec.Problem, proc Procedure) *Model {
	m := &Model{Problem: p, Procedure: proc, Plant: p.Discrete(), Blocks: p.Multipliers()}
	g, n := &m.Plant, m.Plant.Sizes()
	g.Cz, g.Dzp, g.Dzd, g.Dzu = matrix.Zeros(0, n.X), matrix.Zeros(0, n.P), matrix.Zeros(0, n.D), matrix.Zeros(0, n.U)
	for _, c := range p.Constraints {
		limit := proc.Limit(c)
		below := func(rows, row matrix.Dense) matrix.Dense { return matrix.VStack(rows, row.Scale(1/limit.Unit)) }
		g.Cz, g.Dzp, g.Dzd, g.Dzu = below(g.Cz, c.C), below(g.Dzp, c.Dp), below(g.Dzd, c.Dd), below(g.Dzu, c.Du)
		m.Limits = append(m.Limits, limit)
	}
	if proc == Default {
		m.driveByIncrements()
	}
	added := m.Plant.Sizes().X - n.X
	zeros := make([]float64, added)
	m.Initial = spec.Initial{Estimate: slices.Concat(p.Initial.Estimate, zeros), Error: slices.Concat(p.Initial.Error, zeros)}
	m.Q = matrix.BlockDiag(p.MPC.Q, matrix.Zeros(added, added))
	return m
}

// incremental is a block that depends only on the increments of its input, as a delay does.
type incremental interface{ OnIncrements() iqc.Multiplier }

// driveByIncrements gives the plant a state for the last q of each incremental block, and makes
// that block's q the increment. Its tube then closes at every steady state.
func (m *Model) driveByIncrements() {
	g, channel := &m.Plant, 0
	all := matrix.Identity(g.Cq.Rows())
	kept := matrix.Zeros(0, all.Cols())
	for i, b := range m.Blocks {
		nq, _ := b.Channels()
		if block, ok := b.(incremental); ok && block.OnIncrements() != nil {
			m.Blocks[i], kept = block.OnIncrements(), matrix.VStack(kept, all.SliceRows(channel, channel+nq))
		}
		channel += nq
	}
	wider := func(c matrix.Dense) matrix.Dense { return matrix.HStack(c, matrix.Zeros(c.Rows(), kept.Rows())) }
	longer := func(b, d matrix.Dense) matrix.Dense { return matrix.VStack(b, kept.Mul(d)) }
	g.A, g.Bp, g.Bd, g.Bu = wider(longer(g.A, g.Cq)), longer(g.Bp, g.Dqp), longer(g.Bd, g.Dqd), longer(g.Bu, g.Dqu)
	g.Cq, g.Cz, g.Cy = matrix.HStack(g.Cq, kept.T().Scale(-1)), wider(g.Cz), wider(g.Cy)
}

// Disturbance returns the matrix that maps the unit ball, or with cube the unit cube, to the admissible d.
func (m *Model) Disturbance() (size matrix.Dense, cube bool) {
	if peaks := m.Problem.EntryPeaks; peaks != nil {
		return matrix.Diagonal(peaks...), true
	}
	return matrix.Identity(m.Plant.Sizes().D).Scale(m.Problem.Disturbance.Peak), false
}
