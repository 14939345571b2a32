// Package sampling gives a problem's plant in discrete time. For a continuous plant, the model covers
// static uncertainties and disturbances as they move within a sample.
//
// Each such signal is its mean over the sample plus a deviation. The means obey a discrete plant, to which
// the deviations add through further channels. Norms within a sample are root mean squares.
package sampling

import (
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/sums"
	"github.com/iqcmpc/iqcmpc/problems/iqc"
	"github.com/iqcmpc/iqcmpc/problems/lti"
	"github.com/iqcmpc/iqcmpc/problems/spec"
)

// Plant is a discrete plant whose runs include those of a problem's plant, at the samples. Its state is
// the problem's, followed by the past values of signals with a dead time.
type Plant struct {
	lti.Plant
	// Blocks begins with one for each of the problem's.
	Blocks []iqc.Multiplier
	Disturbance
	// Fine is a smaller set with more balls that holds every d too. It has no Peak.
	Fine Disturbance
	// P and D give the problem's p and d at a sample from this plant's.
	P, D matrix.Dense
	// Delayed is the part of Dyd that is no sensor noise, but comes through a dead time.
	Delayed matrix.Dense
}

// Disturbance is the set of the admissible d.
type Disturbance struct {
	// Size maps the product of the unit Balls to that set, and Peak bounds the length of d.
	Size  matrix.Dense
	Balls sums.Balls
	Peak  float64
}

// Held returns the plant for p and d that are constant within each sample.
func Held(p *spec.Problem) Plant {
	n, d := p.Plant.Sizes(), statedDisturbance(p)
	return Plant{
		p.Discrete(), p.Multipliers(), d, d, matrix.Identity(n.P), matrix.Identity(n.D), matrix.Zeros(n.Y, n.D),
	}
}

func statedDisturbance(p *spec.Problem) Disturbance {
	entries, peak := p.Plant.Sizes().D, p.Disturbance.Peak
	if p.EntryPeaks != nil {
		return Disturbance{matrix.Diagonal(p.EntryPeaks...), slices.Repeat(sums.Balls{1}, entries), peak}
	}
	return Disturbance{matrix.Identity(entries).Scale(peak), sums.Balls{entries}, peak}
}

// Of returns the model of a problem that Check admits.
func Of(p *spec.Problem) Plant {
	if !p.Continuous || p.Held {
		return Held(p)
	}
	b := newBuilder(p)
	b.layOut()
	return b.assemble()
}

// ForGains returns the model of a problem whose d is held like its u, with Held's states and d. The rows of z
// are those of the given plant, which is Held's with any z.
func ForGains(p *spec.Problem, held lti.Plant) (lti.Plant, []iqc.Multiplier, error) {
	inputs, n := *p, p.Plant.Sizes()
	g, none := &inputs.Plant, func(m matrix.Dense) matrix.Dense { return m.SliceCols(0, 0) }
	g.Bu, g.Dqu, g.Bd, g.Dqd, g.Dyd = matrix.HStack(g.Bu, g.Bd), matrix.HStack(g.Dqu, g.Dqd), none(g.Bd),
		none(g.Dqd), none(g.Dyd)
	inputs.EntryPeaks, inputs.DeadTimes, inputs.Constraints = nil, nil,
		[]spec.Constraint{{Dp: held.Dzp, Dd: none(held.Dzd)}}
	for _, line := range p.DeadTimes {
		line.Su, line.Sd = matrix.HStack(line.Su, line.Sd), none(line.Sd)
		inputs.DeadTimes = append(inputs.DeadTimes, line)
	}
	if !Moves(&inputs) {
		return held, p.Multipliers(), nil
	}
	if err := Check(&inputs); err != nil {
		return held, nil, err
	}
	m, pick := Of(&inputs), matrix.Selectors(n.U, n.D)
	m.Bu, m.Bd, m.Dqu, m.Dqd = m.Bu.Mul(pick[0].T()), m.Bu.Mul(pick[1].T()), m.Dqu.Mul(pick[0].T()),
		m.Dqu.Mul(pick[1].T())
	m.Cz, m.Dzp, m.Dzd, m.Dzu, m.Dyd = held.Cz, held.Dzp.Mul(m.P), held.Dzd, held.Dzu, held.Dyd
	return m.Plant, m.Blocks, nil
}

// withoutLateDisturbance returns a problem in which d passes no dead time. The model has no past values
// of d, since it takes each such share as a source of its own.
func withoutLateDisturbance(p *spec.Problem) *spec.Problem {
	own := *p
	own.DeadTimes = nil
	for _, line := range p.DeadTimes {
		line.Sd = line.Sd.Scale(0)
		if nonzero(matrix.HStack(line.Sp, line.Su)) {
			own.DeadTimes = append(own.DeadTimes, line)
		}
	}
	return &own
}

// Approximate returns a plant with the states of Of's and the problem's own p and q, in which p is held.
// It serves for tuning only.
func Approximate(p *spec.Problem) lti.Plant {
	if p.Held {
		return p.Discrete()
	}
	return withoutLateDisturbance(p).Discrete()
}

// Past returns the matrix that gives the past values in the state from an input that has been constant, and how
// far static blocks can have moved them from there, for the given input.
func (g Plant) Past(p *spec.Problem, input []float64) (fromInput matrix.Dense, errors []float64) {
	n, states := p.Plant.Sizes(), g.A.Rows()
	past := func(m matrix.Dense) matrix.Dense { return m.SliceRows(n.X, states) }
	pushed, q, sizes := matrix.HStack(past(g.Bu), past(g.Bp).Mul(g.P.T())),
		p.Plant.Dqu.Mul(matrix.Column(input...)).Abs(), matrix.Zeros(n.P, 1)
	filled, blocks := pushed, classify(p)
	for range states - n.X {
		filled = pushed.Add(past(g.A).SliceCols(n.X, states).Mul(filled))
	}
	// Each pass follows Δ's output into one more block.
	for range blocks {
		reached := q.Add(p.Plant.Dqp.Abs().Mul(sizes))
		sizes = matrix.Zeros(n.P, 1)
		for _, k := range blocks {
			if k.static {
				sizes = sizes.Add(k.p.T().Mul(k.gains).Mul(k.q).Mul(reached))
			}
		}
	}
	return filled.SliceCols(0, n.U), filled.SliceCols(n.U, n.U+n.P).Abs().Mul(sizes).Data()
}
