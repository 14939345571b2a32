package program

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// guess is a point of the program, for solvers that can start from one.
type guess struct {
	conic.Solution
	plan         *online.Plan
	start, moves model.Span
	stages       []stageLayout
	end          endLayout
	steadyQ      []float64
}

// stageLayout locates one stage's variables, and the rows of its tubes.
type stageLayout struct {
	next, q, magnitudes, radii, halves, rows model.Span
	// passed is empty for each hard limit.
	passed []model.Span
}

func (p *Program) newGuess() *guess {
	variables, constraints := p.compiled.Layout()
	g := &guess{plan: p.loop.NewPlan(), start: variables["start"], moves: variables["moves"]}
	g.X, g.Z = make([]float64, len(p.Problem().Q)), make([]float64, len(p.Problem().B))
	for k := range p.loop.Stages() {
		stage := stageName(k) + "."
		g.stages = append(g.stages, stageLayout{
			next: variables[stage+"next"], q: variables[stage+"q"], magnitudes: variables[stage+"magnitudes"],
			radii: variables[stage+"radii"], halves: variables[stage+"half-widths"],
			passed: p.passedSpans(variables, stage),
			rows:   model.Span{From: constraints[stage+p.tubeRows[0]].From, To: constraints[stage+p.tubeRows[1]].To},
		})
	}
	g.end, g.steadyQ = p.newEndLayout(variables), make([]float64, len(p.qUnits))
	return g
}

func (p *Program) passedSpans(variables map[string]model.Span, scope string) []model.Span {
	spans := make([]model.Span, len(p.loop.Bounds))
	for i := range spans {
		spans[i] = variables[scope+tubeName(i)+".passed"]
	}
	return spans
}

func (g *guess) x(s model.Span) []float64 { return g.X[s.From:s.To] }

// fill sets a variable that has one entry or none.
func (g *guess) fill(s model.Span, v float64) {
	if s.To > s.From {
		g.X[s.From] = v
	}
}

// Guess returns the point of the program that a plan's moves give from the predicted start, with
// the duals last remembered. If the plan is feasible, so is the point, which an active-set method
// needs. The plan's steady move must be the anchor. It does not allocate.
func (p *Program) Guess(plan *online.Plan, predicted online.Start) *conic.Solution {
	g, l := p.guess, p.loop
	g.plan.Moves, g.plan.Steady = plan.Moves, plan.Steady
	l.Evaluate(g.plan, predicted, predicted)
	for k, v := range plan.Moves.Data() {
		g.X[g.moves.From+k] = v / p.units[k%len(p.units)]
	}
	p.writeStart(g.x(g.start), predicted)
	for k, at := range g.stages {
		if next := g.x(at.next); len(next) > 0 {
			p.writeState(next, g.plan.States.Row(k+1))
		}
		copy(g.x(at.q), g.plan.Q.Row(k))
		copy(g.x(at.radii), g.plan.Radii.Row(k+1))
		for j := range g.x(at.magnitudes) {
			g.x(at.magnitudes)[j] = math.Abs(g.plan.Q.At(k, j)) / p.qUnits[j]
		}
		for i := range g.x(at.halves) {
			g.x(at.halves)[i] = g.plan.HalfWidths.At(k, i) - l.Sigma(i, predicted.Shares.Row(k))
		}
		for i, span := range at.passed {
			b := &l.Bounds[i]
			g.fill(span, max(float64(k+1)*b.BackOff-b.Margin(g.plan.Centers.At(k, i), g.plan.HalfWidths.At(k, i)), 0))
		}
	}
	if p.steady != nil {
		p.guessEnd(predicted)
	}
	return &g.Solution
}

// Remember keeps the duals of the present step for the next guess. Without any, they are zero.
func (p *Program) Remember(z []float64) { clear(p.guess.Z[copy(p.guess.Z, z):]) }

// Shift moves the remembered duals of each stage's tubes one stage ahead. Those of the first stage
// become zero: its limits hardly depend on the moves any more, so they cannot be kept active.
func (p *Program) Shift() {
	z, stages := p.guess.Z, p.guess.stages
	for k, at := range stages[1:] {
		copy(z[stages[k].rows.From:], z[at.rows.From:at.rows.To])
	}
	for _, at := range [2]model.Span{stages[0].rows, stages[len(stages)-1].rows} {
		clear(z[at.From:at.To])
	}
}
