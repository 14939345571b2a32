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

// Model is an optimisation problem under construction. Its zero value is an empty model.
// It serves one goroutine at a time.
type Model struct {
	*registry
	prefix    string
	tightness tightness
}

// registry is what a model shares with its scopes.
type registry struct {
	// origin is the registry that nodes name as their owner: this one, unless it is a frozen copy.
	origin                *registry
	variables, parameters []*node
	unknowns              int
	constraints           []requirement
	objective             Expr
	maximize              bool
	names                 map[claim]bool
	errs                  []error
	// generic is the point at which IsSymmetric looks, once it has been called.
	generic *genericPoint
}

// claim is a name that is taken among the things of one kind.
type claim struct{ kind, name string }

// New returns a model with no variables, no constraints and the objective zero.
func New() *Model { return new(Model).ready() }

// ready sets up a zero Model. For a nil one it returns a stand-in that holds an error.
func (m *Model) ready() *Model {
	if m == nil {
		m = New()
		m.errs = []error{errors.New("the model is nil: make one with New")}
	}
	if m.registry == nil {
		m.registry = &registry{objective: Number(0), names: map[claim]bool{}}
		m.origin = m.registry
	}
	return m
}

// Scope returns a view of the model that puts name and a dot before the names it declares,
// so that one piece of code can add several independent copies of a block.
func (m *Model) Scope(name string) *Model {
	m = m.ready()
	return &Model{m.registry, m.prefix + name + ".", m.tightness}
}

// Interior returns a view of the model whose inequalities are all solved with the margin of
// the strict ones, so that they hold exactly at the solution and not just within a tolerance.
// Unlike strict ones, they may still touch the boundary, as entries without variables can.
func (m *Model) Interior() *Model {
	m = m.ready()
	return &Model{m.registry, m.prefix, interior}
}

// claim reserves a name for a thing of the given kind, and returns it with the scope's prefix.
func (m *Model) claim(kind, name string) string {
	key := claim{kind, m.prefix + name}
	if m.names[key] || name == "" {
		m.errs = append(m.errs, fmt.Errorf("each %s needs a name of its own, and %q is empty or taken", kind, key.name))
	}
	m.names[key] = true
	return key.name
}

func (m *Model) leaf(op operation, name string, rows, cols int) *node {
	n := derive(op, rows, cols)
	n.name, n.owner = m.claim("variable or parameter", name), m.registry
	if n.err != nil {
		n.err = fmt.Errorf("%s: %w", n.name, n.err)
		m.errs = append(m.errs, n.err)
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
	m = m.ready()
	n := m.leaf(opVariable, name, rows, cols)
	size := n.rows * n.cols
	if symmetric {
		size = n.rows * (n.rows + 1) / 2
	}
	n.variable = &variable{offset: m.unknowns, size: size}
	n.hasVariables, n.symmetric = true, n.symmetric || symmetric
	m.unknowns += size
	if m.unknowns > maxEntries {
		m.errs = append(m.errs, fmt.Errorf("%v takes the model past %d unknowns", n, maxEntries))
	}
	m.variables = append(m.variables, n)
	return Expr{affine: n}
}

// unknown returns the position in x of a variable's entry (i, j).
func (n *node) unknown(i, j int) int {
	if n.symmetric {
		return n.variable.offset + conic.TriangleIndex(i, j)
	}
	return n.variable.offset + i*n.cols + j
}

// Parameter is a matrix of numbers that can change after Compile. It may stand wherever
// a constant may, also in a product with a variable.
type Parameter struct{ Expr }

// Parameter declares a rows×cols parameter, which starts as zero.
func (m *Model) Parameter(name string, rows, cols int) Parameter {
	m = m.ready()
	n := m.leaf(opParameter, name, rows, cols)
	n.value, n.index, n.hasParameters = matrix.Zeros(n.rows, n.cols), len(m.parameters), true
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
	case !finite(entries...):
		return fmt.Errorf("parameter %v cannot take an entry that is not finite", n)
	}
	copy(n.value.Data(), entries)
	return nil
}

// Require adds a constraint.
func (m *Model) Require(name string, c Constraint) {
	m = m.ready()
	m.add(name, c, m.tightness)
}

// Strict adds an inequality that must not touch its boundary. It is solved with a margin:
// see Program.SetMargin.
func (m *Model) Strict(name string, c Constraint) { m.ready().add(name, c, strict) }

func (m *Model) add(name string, c Constraint, t tightness) {
	name = m.claim("constraint", name)
	switch {
	case c.expr == nil:
		m.errs = append(m.errs, fmt.Errorf("constraint %q is the zero Constraint", name))
	case c.expr.err != nil:
		m.errs = append(m.errs, fmt.Errorf("constraint %q: %w", name, c.expr.err))
	case m.foreign(c.expr):
		m.errs = append(m.errs, fmt.Errorf("constraint %q: %v belongs to another model", name, c.expr))
	case !c.convex():
		m.errs = append(m.errs, fmt.Errorf("constraint %q: %v is not convex: %s", name, c.expr, curvatureRule))
	case c.kind == conic.Zero && t == strict:
		m.errs = append(m.errs, fmt.Errorf("constraint %q: an equality cannot be strict", name))
	default:
		m.constraints = append(m.constraints, requirement{c, name, t})
	}
}

// Minimize sets the objective, which is 1×1: affine, plus any non-negative multiples of SumSquares
// and of convex functions.
func (m *Model) Minimize(objective Operand) { m.ready().aim(objective, false) }

// Maximize sets the objective, which is the negative of one for Minimize.
func (m *Model) Maximize(objective Operand) { m.ready().aim(objective, true) }

func (m *Model) aim(objective Operand, maximize bool) {
	m.objective, m.maximize = Constant(objective), maximize
}

// Err returns all mistakes made so far in building the model.
func (m *Model) Err() error {
	m = m.ready()
	errs := slices.Clone(m.errs)
	if err := m.objective.Err(); err != nil {
		errs = append(errs, fmt.Errorf("objective: %w", err))
	} else if n := m.objective.affine; n.rows != 1 || n.cols != 1 {
		errs = append(errs, fmt.Errorf("objective: %v is not 1×1", n))
	} else if n := m.foreignPart(m.objective); n != nil {
		errs = append(errs, fmt.Errorf("objective: %v belongs to another model", n))
	} else if m.minimand().affine.curved&concave != 0 {
		errs = append(errs, fmt.Errorf("objective: the problem is not convex: %s", curvatureRule))
	}
	return errors.Join(errs...)
}

// foreign reports whether n has variables or parameters of another model.
func (r *registry) foreign(n *node) bool { return n.owner != nil && n.owner != r.origin }

// foreignPart returns a part of e that belongs to another model, or nil.
func (r *registry) foreignPart(e Expr) *node {
	if r.foreign(e.affine) {
		return e.affine
	}
	for _, s := range e.squares {
		for _, n := range [2]*node{s.weight, s.of} {
			if r.foreign(n) {
				return n
			}
		}
	}
	return nil
}

// parameterValues returns a copy of each parameter's present value.
func (r *registry) parameterValues() []matrix.Dense {
	values := make([]matrix.Dense, len(r.parameters))
	for k, n := range r.parameters {
		values[k] = n.value.Clone()
	}
	return values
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
