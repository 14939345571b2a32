package model

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// DefaultMargin is the margin of strict constraints until Program.SetMargin changes it.
const DefaultMargin = 1e-6

// Program is a compiled model. It serves one goroutine at a time.
type Program struct {
	model     *registry
	problem   conic.Problem
	expander  *expander
	objective *objective
	rows      *stack
	// liveLMIs and liveFactors are the semidefinite constraints that depend on parameters.
	liveLMIs    []namedExpansion
	liveFactors []*factored

	margin float64
	// tightened lists the rows of b that the margin is taken from.
	tightened []int
}

type namedExpansion struct {
	name string
	*expansion
}

// Compile reports every mistake in the model, by name, or else returns its conic form.
// Later changes to the model, other than to its parameters' values, do not affect the program.
func (m *Model) Compile() (*Program, error) {
	if err := m.Err(); err != nil {
		return nil, err
	}
	x := newExpander(m.registry)
	p := &Program{model: m.frozen(), expander: x, margin: DefaultMargin}
	p.objective = newObjective(x, m.minimand(), &p.problem)
	errs := []error{p.objective.write(&p.problem)}
	parts, row := make([]*expansion, len(m.constraints)), 0
	for k, c := range m.constraints {
		cone := c.cone()
		parts[k] = x.expand(c.expr)
		if c.kind == conic.Semidefinite {
			errs = append(errs, p.addLMI(namedExpansion{c.name, parts[k]}, &cone))
			parts[k] = x.expand(pack(c.expr))
		}
		p.tighten(c, parts[k], row)
		p.problem.Cones = append(p.problem.Cones, cone)
		row += cone.Rows()
	}
	if err := errors.Join(append(errs, x.err)...); err != nil {
		return nil, err
	}
	x.done = nil
	p.rows = newStack(m.unknowns, parts...)
	p.problem.A, p.problem.B, p.problem.Maximize = p.rows.a, make([]float64, row), m.maximize
	p.writeB()
	return p, nil
}

// addLMI checks a semidefinite constraint's symmetry, and gives its cone the factors it has.
// Symmetry that depends on parameters is checked once they are set, by Update.
func (p *Program) addLMI(lmi namedExpansion, cone *conic.Cone) error {
	f := factor(p.expander, lmi.node)
	if f != nil {
		cone.Factors = &f.Factors
	}
	if !lmi.node.hasParameters {
		return p.checkSymmetry(lmi)
	}
	p.liveLMIs = append(p.liveLMIs, lmi)
	if f != nil {
		p.liveFactors = append(p.liveFactors, f)
	}
	return nil
}

func (p *Program) checkSymmetry(lmi namedExpansion) error {
	if err := p.expander.checkSymmetry(lmi.expansion); err != nil {
		return fmt.Errorf("constraint %q: %w", lmi.name, err)
	}
	return nil
}

// tighten notes which rows of a constraint carry its margin: those of the cone's identity element.
func (p *Program) tighten(c requirement, rows *expansion, firstRow int) {
	if c.tightness == closed || c.kind == conic.Zero {
		return
	}
	for i := range c.cone().Size {
		k := i
		if c.kind == conic.Semidefinite {
			k = conic.TriangleIndex(i, i)
		} else if c.kind == conic.SecondOrder && i > 0 {
			return
		}
		slots, _ := rows.terms(0, k)
		varies := c.kind == conic.SecondOrder && c.expr.hasVariables ||
			slices.ContainsFunc(slots, func(slot int32) bool { return slot > 0 })
		if c.tightness == strict || varies {
			p.tightened = append(p.tightened, firstRow+k)
		}
	}
}

func (p *Program) writeB() {
	copy(p.problem.B, p.rows.b)
	for _, row := range p.tightened {
		p.problem.B[row] -= p.margin
	}
}

// Problem returns the conic form. Update and SetMargin rewrite its numbers in place, and never
// change its shape or sparsity, so a backend's workspace for it stays valid.
func (p *Program) Problem() *conic.Problem { return &p.problem }

// SetMargin sets how far inside their cones strict constraints are kept: the least eigenvalue,
// entry or slack. The margin is absolute, so it suits a model whose numbers are near one.
func (p *Program) SetMargin(margin float64) {
	p.margin = margin
	p.writeB()
}

// Update writes the parameters' present values into the conic form, without allocating.
// It fails if they make a semidefinite constraint asymmetric or the objective non-convex.
func (p *Program) Update() error {
	p.expander.refresh()
	p.rows.refresh()
	p.writeB()
	for _, f := range p.liveFactors {
		f.refresh()
	}
	for _, lmi := range p.liveLMIs {
		if err := p.checkSymmetry(lmi); err != nil {
			return err
		}
	}
	if p.objective.live {
		return p.objective.write(&p.problem)
	}
	return nil
}

// Solve updates the conic form and solves it. An infeasible, unbounded or unsolved problem is
// no error: the result's Status says so.
//
// If the solver's tolerance swallows the margin, so that a strict constraint does not hold at
// the solution, Solve tries wider margins, and reports Inaccurate if they do not help.
func (p *Program) Solve(ctx context.Context, solver conic.Solver) (*Result, error) {
	if err := p.Update(); err != nil {
		return nil, err
	}
	defer p.SetMargin(p.margin)
	var first *Result
	for range 3 {
		solution, err := solver.Solve(ctx, &p.problem)
		if err != nil {
			return nil, err
		}
		result := p.Result(solution)
		if first == nil {
			first = result
		}
		if !result.Solved() {
			break
		}
		if result.keepsMargins() {
			return result, nil
		}
		p.SetMargin(30 * p.margin)
	}
	return first, nil
}

// Read copies a variable's entries, row by row, from a solver's point x into dst without
// allocating. Its argument must be a variable of the model, as declared.
func (p *Program) Read(dst []float64, variable Expr, x []float64) error {
	n := variable.affine
	if n == nil || n.op != opVariable || len(dst) != n.rows*n.cols || len(x) != p.model.unknowns ||
		n.variable.offset+n.variable.size > len(x) {
		return errors.New("Read needs a variable of the program, room for its entries, and a whole solution")
	}
	for k := range dst {
		dst[k] = x[n.unknown(k/n.cols, k%n.cols)]
	}
	return nil
}
