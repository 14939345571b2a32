package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// DefaultMargin is the margin of strict constraints until Program.SetMargin changes it.
const DefaultMargin = 1e-6

// Program is a compiled model. It serves one goroutine at a time.
type Program struct {
	model     *registry
	lowered   *lowered
	problem   conic.Problem
	expander  *expander
	objective *objective
	// parameters holds the values that the problem was last written with, and live the
	// constraints that depend on them.
	parameters []matrix.Dense
	live       []compiled

	// b is the problem's before the margin is taken from the rows in tightened.
	b         []float64
	margin    float64
	tightened []int
}

var errNotCompiled = errors.New("the program is empty: make one with Model.Compile")

func (p *Program) usable() error {
	if p == nil || p.model == nil {
		return errNotCompiled
	}
	return nil
}

func (p *Program) writeB() {
	copy(p.problem.B, p.b)
	for _, row := range p.tightened {
		p.problem.B[row] -= p.margin
	}
}

// Problem returns the conic form. Update and SetMargin rewrite its numbers in place, and never
// change its shape or sparsity, so a backend's workspace for it stays valid. The caller must
// not change it.
func (p *Program) Problem() *conic.Problem {
	if p == nil {
		return new(conic.Problem)
	}
	return &p.problem
}

// SetMargin sets how far inside their cones strict constraints are kept: the least eigenvalue,
// entry or slack. The margin is absolute, so it suits a model whose numbers are near one.
// Update and Solve refuse one that is negative or not finite.
func (p *Program) SetMargin(margin float64) {
	if p != nil {
		p.margin = margin
		p.writeB()
	}
}

// Update writes the parameters' present values into the conic form, without allocating.
// It fails if they make a number overflow, a semidefinite constraint asymmetric or the
// objective non-convex; the conic form is then of no use until an Update succeeds.
func (p *Program) Update() error {
	if err := p.usable(); err != nil {
		return err
	}
	if p.margin < 0 || !finite(p.margin) {
		return fmt.Errorf("the margin is %g; it must be finite and not negative", p.margin)
	}
	for k, n := range p.model.parameters {
		copy(p.parameters[k].Data(), n.value.Data())
	}
	p.expander.refresh()
	for k := range p.live {
		p.live[k].refresh()
		if err := p.live[k].check(); err != nil {
			return err
		}
	}
	p.writeB()
	if p.objective.live {
		return p.objective.write(&p.problem, p.objective.liveQuadratic)
	}
	return nil
}

// Solve updates the conic form and solves it. An infeasible, unbounded or unsolved problem is
// no error: the result's Status says so.
//
// If the solver's tolerance swallows the margin, so that a strict constraint does not hold at
// the solution, Solve tries wider margins. If they do not help it reports Inaccurate, or
// Infeasible if they yield a certificate that also holds for the margin that was asked for.
func (p *Program) Solve(ctx context.Context, solver conic.Solver) (*Result, error) {
	const attempts, widening = 3, 30
	if err := p.Update(); err != nil {
		return nil, err
	}
	if ctx == nil || solver == nil {
		return nil, errors.New("Solve needs a context and a solver, and one of them is nil")
	}
	asked := p.margin
	defer p.SetMargin(asked)
	var first *Result
	for range attempts {
		solution, err := solver.Solve(ctx, &p.problem)
		if err != nil {
			return nil, err
		}
		result := p.Result(solution)
		if result.Status == conic.Optimal || result.Status == conic.Inaccurate && result.keepsMargins() {
			return result, nil
		}
		if first == nil {
			first = result
		}
		if result.Status == conic.Infeasible && result.duals != nil {
			p.SetMargin(asked)
			if floats.Dot(p.problem.B, result.duals) < 0 {
				return result, nil
			}
		}
		if !result.Solved() || p.margin == 0 {
			break
		}
		p.SetMargin(widening * p.margin)
	}
	return first, nil
}

// Read copies a variable's entries, row by row, from a solver's point x into dst without
// allocating. Its argument must be a variable of the model, as declared.
func (p *Program) Read(dst []float64, variable Expr, x []float64) error {
	if err := p.usable(); err != nil {
		return err
	}
	n := cmp.Or(variable.affine, emptyNode)
	switch {
	case n.op != opVariable || p.model.foreign(n) || n.variable.offset+n.variable.size > p.model.unknowns:
		return fmt.Errorf("cannot read %v: it is not a variable of the program", n)
	case len(dst) != n.rows*n.cols:
		return fmt.Errorf("cannot read %v into %d entries", n, len(dst))
	case len(x) != p.model.unknowns:
		return fmt.Errorf("cannot read %v from a point of %d entries: the program has %d unknowns",
			n, len(x), p.model.unknowns)
	default:
		n.read(dst, x)
		return nil
	}
}
