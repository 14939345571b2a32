package scheme

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
	"github.com/iqcmpc/iqcmpc/problems/internal/sampling"
	"github.com/iqcmpc/iqcmpc/problems/internal/statespace"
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
	// Format1 is Published, except that a far limit always counts in its constraint's unit.
	Format1
	// Uncertified is an ordinary MPC: it has no tubes, and only the limits on the inputs alone are hard.
	Uncertified
)

// onError reports whether plans predict the plant under a state feedback, and not under K.
func (proc Procedure) onError() bool { return proc == Default || proc == Uncertified }

// Regulates reports whether a problem asks for no more than the paper's procedure does: hard limits
// around the operating point, from an input at rest there.
func Regulates(p *spec.Problem) bool {
	beyond := func(c spec.Constraint) bool { return c.Soft || c.MaxChange > 0 }
	return len(p.Constraints) > 0 && len(p.Outputs) == 0 && !slices.ContainsFunc(p.Constraints, beyond) &&
		p.MPC.ChangeWeight.MaxAbs() == 0 && (p.Initial.Input == nil || slices.Equal(p.Initial.Input, p.Origin().U))
}

// Model is a problem as a procedure sees it, in deviations from the operating point.
type Model struct {
	Problem   *spec.Problem
	Procedure Procedure
	// Plant is the discrete open loop, with the normalised limited signals as z. Its state is the
	// problem's, followed by the past values that the model needs.
	Plant       lti.Plant
	Blocks      []iqc.Multiplier
	Disturbance sampling.Disturbance
	// Limits has the problem's constraints, and then those on their changes.
	Limits []online.Limit
	Inputs []online.InputLimit
	// Embed gives the state at a start from the problem's state and the last input.
	Embed   matrix.Dense
	Initial spec.Initial
	// Cost is the root of the stage cost, and Outputs gives the tracked signals, both from [x; u].
	Cost, Outputs matrix.Dense
	// Aims has a column [x; u] for each steady state that the controller is expected to aim for.
	// It has none until WithAims.
	Aims matrix.Dense

	sampled sampling.Plant
	rows    []row
	// last holds the state with each input's last value, or zero if there is none.
	last []int
}

// NewModel returns the model of a problem.
func NewModel(p *spec.Problem, proc Procedure) *Model {
	n := p.Plant.Sizes()
	sample := sampling.Held
	if proc == Default || proc == Uncertified && sampling.Check(p) == nil {
		sample = sampling.Of
	}
	m := &Model{Problem: p, Procedure: proc, sampled: sample(p), last: make([]int, n.U)}
	m.Plant, m.Blocks, m.Disturbance = m.sampled.Plant, slices.Clone(m.sampled.Blocks), m.sampled.Disturbance
	fromInput, pastErrors := m.sampled.Past(p, m.Origin().Input)
	m.Embed = matrix.BlockDiag(matrix.Identity(n.X), fromInput)
	m.rows = m.limitRows()
	weight := statespace.Root(p.MPC.ChangeWeight)
	changes := matrix.Zeros(0, 0)
	if weight.Rows() > 0 {
		changes = weight.Mul(m.lastInputs(weight))
	}
	if proc == Default {
		m.driveByIncrements()
	}
	states := m.Plant.A.Rows()

	m.Outputs = matrix.Zeros(0, states+n.U)
	for _, o := range p.Outputs {
		m.Outputs = matrix.VStack(m.Outputs, matrix.HStack(m.signal(o.Signal).C, o.Du))
	}
	if p.MPC.Horizon > 0 {
		m.Cost = matrix.VStack(m.steadyCost(), matrix.Diagonal(m.OutputWeights()...).Mul(m.Outputs))
	}
	if weight.Rows() > 0 {
		m.Cost = matrix.VStack(m.Cost, matrix.HStack(m.wide(changes).Scale(-1), weight))
	}

	origin := m.Origin()
	m.Initial = spec.Initial{
		Estimate: m.Embed.Mul(matrix.Column(slices.Concat(origin.Estimate, origin.Input)...)).Data(),
		Error:    slices.Concat(p.Initial.Error, pastErrors, make([]float64, states-n.X-len(pastErrors))),
		Input:    origin.Input,
	}
	m.Aims = matrix.Zeros(states+n.U, 0)
	return m.WithUnits(m.Units())
}

// Tracks reports whether the problem has outputs.
func (m *Model) Tracks() bool { return len(m.Problem.Outputs) > 0 }

// Origin returns the operating point, and the problem's start counted from it.
func (m *Model) Origin() online.Origin {
	p, point := m.Problem, m.Problem.Origin()
	o := online.Origin{X: point.X, U: point.U, Y: point.Y, Input: make([]float64, len(point.U))}
	o.Estimate = floats.SubTo(make([]float64, len(point.X)), p.Initial.Estimate, point.X)
	o.Steady, o.Spread = p.AddedAtRest()
	o.AddedError = p.Initial.Error[len(point.X)-p.Initial.Added:]
	if p.Initial.Input != nil {
		floats.SubTo(o.Input, p.Initial.Input, point.U)
	}
	for _, output := range p.Outputs {
		o.Outputs = append(o.Outputs, p.AtOrigin(output.Signal))
	}
	return o
}

// OutputWeights returns the root of each output's weight.
func (m *Model) OutputWeights() (roots []float64) {
	for _, o := range m.Problem.Outputs {
		roots = append(roots, math.Sqrt(o.Weight))
	}
	return roots
}

// steadyCost returns the root of x'Qx + u'Ru.
func (m *Model) steadyCost() matrix.Dense {
	return matrix.BlockDiag(m.wide(statespace.Root(m.Problem.MPC.Q)), statespace.Root(m.Problem.MPC.R))
}

// stated returns the number of the problem's own states.
func (m *Model) stated() int { return m.Problem.Plant.A.Rows() }

// wide returns rows over the leading states as rows over all states.
func (m *Model) wide(rows matrix.Dense) matrix.Dense {
	return matrix.HStack(rows, matrix.Zeros(rows.Rows(), m.Plant.A.Rows()-rows.Cols()))
}

// signal returns one of the problem's signals in terms of the model's state, p and d.
func (m *Model) signal(s spec.Signal) spec.Signal {
	g := m.sampled
	s.Dp, s.Dd = s.Dp.Mul(g.P), s.Dd.Mul(g.D)
	if i := slices.Index(m.Problem.MeasurementNames(), s.Measurement); i >= 0 {
		s.C, s.Dd = g.Cy.SliceRows(i, i+1), g.Delayed.SliceRows(i, i+1)
	}
	s.C = m.wide(s.C)
	return s
}

// remember adds states that hold a signal's last value, and returns the rows that read them.
// At a start they are given by atStart, from the problem's state and the last input.
func (m *Model) remember(s spec.Signal, atStart matrix.Dense) matrix.Dense {
	g, order := &m.Plant, m.Plant.A.Rows()
	a := matrix.VStack(g.A, m.wide(s.C))
	g.A = matrix.HStack(a, matrix.Zeros(a.Rows(), s.C.Rows()))
	g.Bp, g.Bd, g.Bu = matrix.VStack(g.Bp, s.Dp), matrix.VStack(g.Bd, s.Dd), matrix.VStack(g.Bu, s.Du)
	g.Cq, g.Cz, g.Cy, m.Embed = m.wide(g.Cq), m.wide(g.Cz), m.wide(g.Cy), matrix.VStack(m.Embed, atStart)
	return matrix.Selectors(order, s.C.Rows())[1]
}

// lastInputs returns the rows that read u(t−1) from the state. They are zero for an input that neither
// the given rows nor earlier ones have used.
func (m *Model) lastInputs(used matrix.Dense) matrix.Dense {
	n := m.Plant.Sizes()
	for j := range n.U {
		if m.last[j] == 0 && used.SliceCols(j, j+1).MaxAbs() > 0 {
			m.last[j] = m.Plant.A.Rows()
			input := matrix.Identity(n.U).SliceRows(j, j+1)
			m.remember(spec.Signal{
				C: matrix.Zeros(1, 0), Dp: matrix.Zeros(1, n.P), Dd: matrix.Zeros(1, n.D), Du: input,
			},
				matrix.HStack(matrix.Zeros(1, m.stated()), input))
		}
	}
	rows := matrix.Zeros(n.U, m.Plant.A.Rows())
	for j, state := range m.last {
		if state > 0 {
			rows.Set(j, state, 1)
		}
	}
	return rows
}

// LastInputs lists the states that hold an input's last value.
func (m *Model) LastInputs() []int {
	return slices.DeleteFunc(slices.Clone(m.last), func(state int) bool { return state == 0 })
}

// incremental is a block that depends only on the increments of its input, as a delay does.
type incremental interface{ OnIncrements() iqc.Multiplier }

// HasDelay reports whether a block of Δ holds past inputs.
func HasDelay(p *spec.Problem) bool {
	return slices.ContainsFunc(p.Multipliers(), func(b iqc.Multiplier) bool {
		block, ok := b.(incremental)
		return ok && block.OnIncrements() != nil
	})
}

// driveByIncrements gives the plant a state for the last q of each incremental block, and makes
// that block's q the increment. Its tube then closes at every steady state. Before the start, that q
// is what the last input gives.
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
	q := spec.Signal{C: kept.Mul(g.Cq), Dp: kept.Mul(g.Dqp), Dd: kept.Mul(g.Dqd), Du: kept.Mul(g.Dqu)}
	ofInput := q.Du.Add(q.C.Mul(m.Embed).SliceCols(m.stated(), m.Embed.Cols()))
	last := m.remember(q, matrix.HStack(matrix.Zeros(kept.Rows(), m.stated()), ofInput))
	g.Cq = g.Cq.Sub(kept.T().Mul(last))
}
