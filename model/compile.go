package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
)

// compiled is a constraint with the band that holds its rows.
type compiled struct {
	requirement
	band
	// symmetry is nil if the constraint needs no such check.
	symmetry *symmetryCheck
}

// Compile reports every mistake in the model, by name, or else returns its conic form.
// Later changes to the model, other than to its parameters' values, do not affect the program.
// The symmetry of a constraint with parameters is checked once they are set, by Update.
func (m *Model) Compile() (*Program, error) {
	m = m.ready()
	if err := m.Err(); err != nil {
		return nil, err
	}
	flat, err := m.lower()
	if err != nil {
		return nil, err
	}
	p, err := flat.compile()
	if err != nil {
		return nil, err
	}
	// Results show the model as it was written, at points that go on with the hidden unknowns.
	p.model, p.lowered = m.frozen(), flat
	p.model.unknowns = flat.unknowns
	return p, nil
}

// compile returns the conic form of a model that has no functions.
func (m *Model) compile() (*Program, error) {
	p := &Program{
		model: m.frozen(), parameters: m.parameterValues(), margin: DefaultMargin,
		expander: newExpander(m.unknowns, len(m.constraints), newEvaluator(nil, nil)),
	}
	p.objective = newObjective(p.expander, m.minimand(), m.unknowns, &p.problem)
	errs := []error{p.objective.write(&p.problem, true)}
	constraints, bands := make([]compiled, len(m.constraints)), make([]band, len(m.constraints))
	p.problem.Cones = slices.Grow(p.problem.Cones, len(m.constraints))
	for k, c := range m.constraints {
		constraints[k] = p.add(c)
		bands[k] = constraints[k].band
	}
	rows := newStack(m.unknowns, bands...)
	for _, c := range constraints {
		if c.expr.hasParameters {
			p.live = append(p.live, c)
			c.symmetry = nil
		}
		errs = append(errs, c.check())
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	p.expander.release()
	p.b, p.problem.A, p.problem.B, p.problem.Maximize = rows.b, rows.a, make([]float64, len(rows.b)), m.maximize
	p.tightened = tightenedRows(m.constraints, &rows.a)
	p.writeB()
	return p, nil
}

// add appends a constraint's cone to the problem, and prepares its rows.
func (p *Program) add(c requirement) compiled {
	x, cone, result := p.expander, c.cone(), compiled{requirement: c}
	if c.kind != conic.Semidefinite {
		result.band = &entryBand{expansion: x.expand(c.expr)}
		p.problem.Cones = append(p.problem.Cones, cone)
		return result
	}
	symmetric := c.expr.symmetric
	if f, ok := factor(c.expr); ok {
		band := newCongruenceBand(x, f, p.model.unknowns)
		// A copy, so that the problem does not keep the band's scratch space alive.
		factors := band.Factors
		result.band, cone.Factors = band, &factors
		symmetric = symmetric || x.plainlySymmetric(f.middle) && x.plainlySymmetric(f.fixed)
	} else {
		result.band = &entryBand{expansion: x.expand(pack(c.expr))}
	}
	if !symmetric {
		result.symmetry = newSymmetryCheck(p.model, x, c)
	}
	p.problem.Cones = append(p.problem.Cones, cone)
	return result
}

// check reports what is wrong with the constraint's present numbers.
func (c *compiled) check() error {
	if !c.finite() {
		return fmt.Errorf("%s: a coefficient of %v overflows; scale its numbers down", c.subject(), c.expr)
	}
	if c.symmetry != nil {
		return c.symmetry.run()
	}
	return nil
}

// tightenedRows lists the rows that carry the margin: those of each cone's identity element.
// An Interior constraint has no margin where no variable could provide it.
func tightenedRows(constraints []requirement, a *conic.Sparse) []int {
	var tightened []int
	var stored, nonzero []bool
	first := 0
	for _, c := range constraints {
		cone := c.cone()
		first += cone.Rows()
		if !c.hasMargin() {
			continue
		}
		if c.tightness == interior && stored == nil {
			stored, nonzero = occupiedRows(a)
		}
		identity := cone.Size
		if c.kind == conic.SecondOrder {
			identity = 1
		}
		for i := range identity {
			if c.kind == conic.Semidefinite {
				i = conic.TriangleIndex(i, i)
			}
			row := first - cone.Rows() + i
			if c.tightness == strict || nonzero[row] || stored[row] && c.expr.liveCoefficients ||
				c.kind == conic.SecondOrder && c.expr.hasVariables {
				tightened = append(tightened, row)
			}
		}
	}
	return tightened
}

// occupiedRows reports which rows of a have a stored entry, and which have one other than zero.
func occupiedRows(a *conic.Sparse) (stored, nonzero []bool) {
	stored, nonzero = make([]bool, a.Rows), make([]bool, a.Rows)
	for k, row := range a.Index {
		if !nonzero[row] {
			stored[row], nonzero[row] = true, a.Value[k] != 0
		}
	}
	return stored, nonzero
}
