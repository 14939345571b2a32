package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// lowered is a model in which each function has given way to a hidden variable that bounds it.
// The hidden variables and their constraints follow those of the original, which keep their places.
type lowered struct {
	*Model
	// logObjective is set if the objective, which is then ± a geometric mean, stands for its logarithm.
	logObjective *logarithm
}

// use is a function, with the name of the first constraint that has it, or "" for the objective.
type use struct {
	*node
	user string
}

// functions lists the functions in the constraints and the objective, each once.
func (r *registry) functions() (uses []use) {
	seen := map[*node]bool{}
	var visit func(n *node, user string)
	visit = func(n *node, user string) {
		if n.curved == 0 || seen[n] {
			return
		}
		seen[n] = true
		if n.op == opFunction {
			uses = append(uses, use{n, user})
		}
		for _, a := range n.args {
			visit(a, user)
		}
	}
	for _, c := range r.constraints {
		visit(c.expr, c.name)
	}
	visit(r.objective.affine, "")
	return uses
}

// substitution maps functions to what replaces them, and remembers the nodes that it has rewritten.
type substitution map[*node]*node

func (s substitution) apply(n *node) *node {
	if n == nil || n.curved == 0 {
		return n
	}
	if s[n] == nil {
		copied := *n
		copied.curved, copied.args = 0, make([]*node, len(n.args))
		for k, a := range n.args {
			copied.args[k] = s.apply(a)
		}
		copied.outer, copied.middle = s.apply(n.outer), s.apply(n.middle)
		s[n] = &copied
	}
	return s[n]
}

// lowering is the state of Model.lower.
type lowering struct {
	lowered
	bounds substitution
	// user is the name that new constraints report their mistakes under.
	user string
}

// lower returns a copy of the model with no functions. The model must have no errors.
func (m *Model) lower() (*lowered, error) {
	flat, uses := &Model{registry: m.frozen()}, m.functions()
	if len(uses) == 0 {
		return &lowered{Model: flat}, nil
	}
	flat.variables, flat.constraints = slices.Clip(m.variables), slices.Clone(m.constraints)
	l, reader := &lowering{lowered: lowered{Model: flat}, bounds: substitution{}}, newLogReader(m.unknowns, uses)
	for _, f := range uses {
		if f.function != logDet {
			l.user = f.user
			l.bounds[f.node] = l.bound(f.node).affine
		}
	}
	var errs []error
	for k, c := range m.constraints {
		l.user = c.name
		expr, err := l.constraint(c.expr, reader)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", c.subject(), err))
		}
		flat.constraints[k].expr = expr
	}
	l.user = ""
	err := l.aimAt(m.objective, reader)
	if err != nil {
		errs = append(errs, fmt.Errorf("objective: %w", err))
	}
	return &l.lowered, errors.Join(append(errs, flat.errs...)...)
}

// hidden declares a column of unknowns that has no name in the original.
func (l *lowering) hidden(size int) Expr {
	n := derive(opVariable, size, 1)
	n.name, n.owner, n.hasVariables = "a hidden variable", l.origin, true
	n.variable = &variable{offset: l.unknowns, size: size}
	l.variables, l.unknowns = append(l.variables, n), l.unknowns+size
	return Expr{affine: n}
}

func (l *lowering) require(c Constraint) {
	added := requirement{c, l.user, closed}
	if c.expr.err != nil {
		l.errs = append(slices.Clip(l.errs), fmt.Errorf("%s: %w", added.subject(), c.expr.err))
	}
	l.constraints = append(l.constraints, added)
}

func (l *lowering) requireLMI(f *node, e Expr) {
	l.require(Semidefinite(e.Named("the LMI of " + f.describe(4))))
}

// bound returns an unknown that can reach a function's value, from above if that is convex, and else
// from below. For a LogDet, the value is the geometric mean of the eigenvalues.
func (l *lowering) bound(f *node) Expr {
	if f.function == geoMean || f.function == logDet {
		return l.meanBound(l.factors(f))
	}
	a, t := Expr{affine: f.args[0]}, l.hidden(1)
	gap := a.Sub(Times(t, matrix.Identity(a.affine.rows)))
	if f.function == lambdaMax {
		gap = gap.Neg()
	}
	l.requireLMI(f, gap)
	return t
}

// factors returns scalars whose product can reach that of a function's entries or eigenvalues from below.
// For a matrix A, they are the diagonal of a lower triangular Z with [A Z; Z' diag(Z)] ⪰ 0.
func (l *lowering) factors(f *node) []Operand {
	a := Expr{affine: f.args[0]}
	rows, cols := a.Dims()
	factors := make([]Operand, max(rows, cols))
	if min(rows, cols) == 1 {
		for k := range factors {
			factors[k] = a.Slice(k%rows, k%rows+1, k%cols, k%cols+1)
		}
		return factors
	}
	columns := make([]Operand, rows)
	for j := range columns {
		column := l.hidden(rows - j)
		columns[j], factors[j] = VStack(Zeros(j, 1), column), column.Slice(0, 1, 0, 1)
	}
	z := HStack(columns...)
	l.requireLMI(f, Block(Row{a, z}, Row{z.T(), BlockDiag(factors...)}))
	return factors
}

// meanBound returns an unknown t that is at most the geometric mean of the factors. It joins them in pairs,
// with t itself as the partner of an odd one: u² ≤ ab is the same as ‖(2u, a − b)‖ ≤ a + b.
func (l *lowering) meanBound(factors []Operand) Expr {
	t := l.hidden(1)
	if len(factors) == 1 {
		l.require(LessEqual(VStack(t, Number(0)), factors[0]))
		return t
	}
	for len(factors) > 1 {
		if len(factors)%2 == 1 {
			factors = append(factors, t)
		}
		means := make([]Operand, len(factors)/2)
		for k := range means {
			a, b, u := Constant(factors[2*k]), factors[2*k+1], t
			if len(means) > 1 {
				u = l.hidden(1)
			}
			l.require(SecondOrder(a.Add(b), VStack(u.Scale(2), a.Sub(b))))
			means[k] = u
		}
		factors = means
	}
	return t
}
