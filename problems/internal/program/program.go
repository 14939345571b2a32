package program

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/problems/internal/online"
)

// Program is the second-order cone program that chooses a plan. It is compiled once;
// each step only rewrites the numbers of its start.
type Program struct {
	*statement
	compiled                  *model.Program
	predicted, offset, waived []float64
}

// New compiles a loop's program.
func New(l *online.Loop, f Form) (*Program, error) {
	s := state(l, f)
	compiled, err := s.Compile()
	if err != nil {
		return nil, fmt.Errorf("stating the MPC program: %w", err)
	}
	n := l.Nominal.Sizes()
	return &Program{
		statement: s, compiled: compiled, waived: make([]float64, n.Z),
		predicted: make([]float64, n.X+s.radii()), offset: make([]float64, n.X+n.Z+n.Q),
	}, nil
}

// Problem returns the conic form, whose numbers Set rewrites in place.
func (p *Program) Problem() *conic.Problem { return p.compiled.Problem() }

// Set makes the program plan from between the two starts. With tracking, its numbers count from the
// steady state of the move anchor, which keeps them small. It does not allocate.
func (p *Program) Set(predicted, estimated online.Start, anchor []float64) error {
	if p.steady != nil {
		if err := p.steady.set(p.loop.Tracking, predicted.Aim, anchor); err != nil {
			return err
		}
	}
	offset := p.offset[:len(p.predicted)]
	p.writeStart(p.predicted, predicted)
	p.writeStart(offset, estimated)
	err := p.setBlended(p.start, p.predicted, offset)
	width := len(p.waived) + len(p.qUnits)
	for k := 0; k < len(p.shares) && err == nil; k++ {
		err = p.setBlended(p.shares[k], predicted.Shares.Row(k)[:width], estimated.Shares.Row(k)[:width])
	}
	if err != nil {
		return err
	}
	if len(predicted.Shift) > 0 {
		if err := p.shift.Set(predicted.Shift...); err != nil {
			return err
		}
	}
	clear(p.waived)
	for i := range p.waived {
		if p.loop.OnLimit(i, predicted) {
			p.waived[i] = 1
		}
	}
	if err := p.waiver.Set(p.waived...); err != nil {
		return err
	}
	return p.compiled.Update()
}

func (p *Program) setBlended(b blended, predicted, estimated []float64) error {
	if err := b.predicted.Set(predicted...); err != nil || !p.Blends {
		return err
	}
	return b.offset.Set(floats.SubTo(p.offset[:len(predicted)], estimated, predicted)...)
}

// writeStart sets dst to a start in the program's coordinates.
func (p *Program) writeStart(dst []float64, start online.Start) {
	p.writeState(dst[:len(start.State)], start.State)
	copy(dst[len(start.State):], start.Radii)
}

// writeState sets dst to a state in the program's coordinates, counted from the anchor's.
func (p *Program) writeState(dst, state []float64) {
	if p.steady != nil {
		state = floats.SubTo(p.steady.scratch, state, p.steady.anchorState)
	}
	clear(dst)
	p.basis.Inverse.AddMulVec(dst, state)
}

// ErrNoPlan means that a solver's answer holds no plan.
var ErrNoPlan = errors.New("the solver returned no plan")

// Read copies the moves and ν of a solution into the plan, which Evaluate must then check.
// It does not allocate.
func (p *Program) Read(plan *online.Plan, solution *conic.Solution) error {
	if solution.Status == conic.Infeasible || solution.Status == conic.Unbounded || len(solution.X) == 0 {
		return ErrNoPlan
	}
	moves := plan.Moves.Data()
	if err := p.compiled.Read(moves, p.moves, solution.X); err != nil {
		return err
	}
	for k := range moves {
		moves[k] *= p.units[k%len(p.units)]
	}
	if p.steady != nil {
		if err := p.compiled.Read(plan.Steady, p.steady.move, solution.X); err != nil {
			return err
		}
		floats.Mul(plan.Steady, p.units)
		floats.Add(plan.Steady, p.steady.anchor)
	}
	plan.Nu = 1
	if p.Blends {
		trust := p.offset[:1]
		if err := p.compiled.Read(trust, p.trust, solution.X); err != nil {
			return err
		}
		plan.Nu = 1 - min(max(trust[0], 0), 1)
	}
	return nil
}

// First returns the solver's plan from the initial estimate, evaluated, or ErrNoPlan.
func (p *Program) First(ctx context.Context, solver conic.Solver) (*online.Plan, *conic.Solution, error) {
	l, plan := p.loop, p.loop.NewPlan()
	if l.Tracking != nil {
		plan.NearestSteady(l, l.Initial.State)
	}
	if err := p.Set(l.Initial, l.Initial, plan.Steady); err != nil {
		return nil, nil, err
	}
	solution, err := solver.Solve(ctx, p.Problem())
	if err != nil {
		return nil, nil, err
	}
	if p.Read(plan, solution) != nil {
		return nil, solution, ErrNoPlan
	}
	l.Evaluate(plan, l.Initial, l.Initial)
	return plan, solution, nil
}
