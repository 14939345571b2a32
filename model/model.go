// Package model is a small algebraic language for convex problems with matrix variables.
//
// A Model collects named variables, parameters and constraints, and an objective. Compile
// turns it into a conic problem for any backend, once; after that, changing a parameter only
// rewrites numbers. Values, duals and residuals come back by name. Evaluate checks given
// values against the same constraints with no solver, so an inequality that is written once
// serves both to find a certificate and to verify it.
//
// Building an expression never fails or panics: mistakes are collected, and reported by Compile
// or Evaluate. Matrices with no rows or columns work everywhere.
package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Model is an optimisation problem under construction. It serves one goroutine at a time.
type Model struct {
	*registry
	prefix    string
	tightness tightness
}

// registry is what a model shares with its scopes.
type registry struct {
	variables, parameters []*node
	unknowns              int
	constraints           []requirement
	objective             Expr
	maximize              bool
	names                 map[string]bool
	errs                  []error
}

// New returns a model with no variables, no constraints and the objective zero.
func New() *Model {
	return &Model{registry: &registry{objective: Number(0), names: map[string]bool{}}}
}

// Scope returns a view of the model that puts name and a dot before the names it declares,
// so that one piece of code can add several independent copies of a block.
func (m *Model) Scope(name string) *Model {
	return &Model{m.registry, m.prefix + name + ".", m.tightness}
}

// Interior returns a view of the model whose inequalities are all solved with the margin of
// the strict ones, so that they hold exactly at the solution and not just within a tolerance.
// Unlike strict ones, they may still touch the boundary, as entries without variables can.
func (m *Model) Interior() *Model { return &Model{m.registry, m.prefix, interior} }

// claim reserves a name for a thing of the given kind, and returns it with the scope's prefix.
func (m *Model) claim(kind, name string) string {
	key := kind + " " + m.prefix + name
	if m.names[key] || name == "" {
		m.errs = append(m.errs, fmt.Errorf("each %s needs a name of its own, and %q is empty or taken", kind, m.prefix+name))
	}
	m.names[key] = true
	return m.prefix + name
}

func (m *Model) leaf(op operation, name string, rows, cols int) *node {
	n := &node{op: op, rows: max(rows, 0), cols: max(cols, 0), name: m.claim("variable or parameter", name)}
	if rows < 0 || cols < 0 {
		m.errs = append(m.errs, fmt.Errorf("%s cannot be %d×%d", n.name, rows, cols))
	}
	return n
}

// Scalar declares a 1×1 variable.
func (m *Model) Scalar(name string) Expr { return m.declare(name, 1, 1, false) }

// Matrix declares a rows×cols variable.
func (m *Model) Matrix(name string, rows, cols int) Expr { return m.declare(name, rows, cols, false) }

// Symmetric declares a symmetric n×n variable.
func (m *Model) Symmetric(name string, n int) Expr { return m.declare(name, n, n, true) }

func (m *Model) declare(name string, rows, cols int, symmetric bool) Expr {
	n := m.leaf(opVariable, name, rows, cols)
	size := n.rows * n.cols
	if symmetric {
		size = n.rows * (n.rows + 1) / 2
	}
	n.variable = &variable{owner: m.registry, offset: m.unknowns, size: size, symmetric: symmetric}
	n.hasVariables = true
	m.unknowns += size
	m.variables = append(m.variables, n)
	return Expr{affine: n}
}

// unknown returns the position in x of a variable's entry (i, j).
func (n *node) unknown(i, j int) int {
	if n.variable.symmetric {
		return n.variable.offset + conic.TriangleIndex(i, j)
	}
	return n.variable.offset + i*n.cols + j
}

// Parameter is a matrix of numbers that can change after Compile. It may stand wherever
// a constant may, also in a product with a variable.
type Parameter struct{ Expr }

// Parameter declares a rows×cols parameter, which starts as zero.
func (m *Model) Parameter(name string, rows, cols int) Parameter {
	n := m.leaf(opParameter, name, rows, cols)
	n.value, n.hasParameters = matrix.Zeros(n.rows, n.cols), true
	m.parameters = append(m.parameters, n)
	return Parameter{Expr{affine: n}}
}

// Set copies in the entries, listed row by row, without allocating. They take effect at the
// program's next Update or Solve.
func (p Parameter) Set(entries ...float64) error {
	n := p.affine
	switch {
	case n == nil || n.op != opParameter:
		return errors.New("only a parameter declared by a model can be set")
	case len(entries) != n.rows*n.cols:
		return fmt.Errorf("parameter %v cannot take %d entries", n, len(entries))
	case !matrix.New(1, len(entries), entries).Finite():
		return fmt.Errorf("parameter %v cannot take an entry that is not finite", n)
	}
	copy(n.value.Data(), entries)
	return nil
}

// Require adds a constraint.
func (m *Model) Require(name string, c Constraint) { m.add(name, c, m.tightness) }

// Strict adds an inequality that must not touch its boundary. It is solved with a margin:
// see Program.SetMargin.
func (m *Model) Strict(name string, c Constraint) { m.add(name, c, strict) }

func (m *Model) add(name string, c Constraint, t tightness) {
	name = m.claim("constraint", name)
	switch {
	case c.expr == nil:
		m.errs = append(m.errs, fmt.Errorf("constraint %q is the zero Constraint", name))
	case c.expr.err != nil:
		m.errs = append(m.errs, fmt.Errorf("constraint %q: %w", name, c.expr.err))
	case c.kind == conic.Zero && t == strict:
		m.errs = append(m.errs, fmt.Errorf("constraint %q: an equality cannot be strict", name))
	default:
		m.constraints = append(m.constraints, requirement{c, name, t})
	}
}

// Minimize sets the objective, which is 1×1: affine, plus any non-negative multiples of SumSquares.
func (m *Model) Minimize(objective Operand) { m.objective, m.maximize = Constant(objective), false }

// Maximize sets the objective, which is 1×1: affine, minus any non-negative multiples of SumSquares.
func (m *Model) Maximize(objective Operand) { m.objective, m.maximize = Constant(objective), true }

// Err returns all mistakes made so far in building the model.
func (m *Model) Err() error {
	errs := slices.Clone(m.errs)
	if err := m.objective.Err(); err != nil {
		errs = append(errs, fmt.Errorf("objective: %w", err))
	} else if n := m.objective.affine; n.rows != 1 || n.cols != 1 {
		errs = append(errs, fmt.Errorf("objective: %v is not 1×1", n))
	}
	return errors.Join(errs...)
}

// frozen returns a copy that later declarations do not change.
func (r *registry) frozen() *registry {
	copied := *r
	return &copied
}

// minimand returns the objective as something to minimise.
func (r *registry) minimand() Expr {
	if r.maximize {
		return r.objective.Neg()
	}
	return r.objective
}
