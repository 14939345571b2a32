package model_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// tree is an expression, with a function that works out its exact value.
type tree struct {
	model.Expr
	value func() exact
}

// generator adds random expressions to a model, and holds values for their leaves.
type generator struct {
	*rand.Rand
	m          *model.Model
	names      int
	leaves     []leaf
	parameters bool
	// made holds earlier expressions, so that later ones can share them.
	made map[kind][]tree
}

type kind struct {
	rows, cols int
	variables  bool
}

type leaf struct {
	model.Expr
	name                 string
	value                matrix.Dense
	symmetric, parameter bool
}

func newGenerator(seed uint64) *generator {
	return &generator{
		Rand: rand.New(rand.NewPCG(seed, 0)), m: model.New(), parameters: seed%2 == 1, made: map[kind][]tree{},
	}
}

func (g *generator) name() string {
	g.names++
	return fmt.Sprint("n", g.names)
}

// size returns a small dimension, which is now and then zero.
func (g *generator) size() int { return []int{0, 1, 1, 2, 2, 2, 3, 3, 4}[g.IntN(9)] }

// numbers returns a matrix in which some entries are zero.
func (g *generator) numbers(rows, cols int, symmetric bool) matrix.Dense {
	m := denseMatrix(g.Rand, rows, cols)
	for k := range m.Data() {
		m.Data()[k] *= float64(min(g.IntN(3), 1))
	}
	if symmetric {
		return m.Sym()
	}
	return m
}

// redraw gives all variables and parameters new values, and returns those of the variables.
func (g *generator) redraw() (values, error) {
	at := values{}
	for _, l := range g.leaves {
		copy(l.value.Data(), g.numbers(l.value.Rows(), l.value.Cols(), l.symmetric).Data())
		if !l.parameter {
			at[l.name] = l.value
		} else if err := (model.Parameter{Expr: l.Expr}).Set(l.value.Data()...); err != nil {
			return nil, err
		}
	}
	return at, nil
}

// point lists the variables' values in the order of the conic form.
func (g *generator) point() []float64 {
	var x []float64
	for _, l := range g.leaves {
		for i := 0; i < l.value.Rows() && !l.parameter; i++ {
			if row := l.value.Row(i); l.symmetric {
				x = append(x, row[:i+1]...)
			} else {
				x = append(x, row...)
			}
		}
	}
	return x
}

func (g *generator) leaf(k kind, symmetric bool) tree {
	l := leaf{name: g.name(), value: g.numbers(k.rows, k.cols, symmetric), symmetric: symmetric}
	choice := g.IntN(8)
	switch {
	case choice == 0:
		l.Expr, l.value = model.Zeros(k.rows, k.cols), matrix.Zeros(k.rows, k.cols)
	case k.variables && choice > 2 && symmetric:
		l.Expr = g.m.Symmetric(l.name, k.rows)
	case k.variables && choice > 2:
		l.Expr = g.m.Matrix(l.name, k.rows, k.cols)
	case g.parameters && choice%2 == 0:
		l.Expr, l.parameter = g.m.Parameter(l.name, k.rows, k.cols).Expr, true
	default:
		l.Expr = model.Constant(l.value)
	}
	if l.parameter || k.variables && choice > 2 {
		g.leaves = append(g.leaves, l)
	}
	return tree{l.Expr, func() exact { return exactly(l.value) }}
}

func (g *generator) expression(k kind, depth int) tree {
	if made := g.made[k]; len(made) > 0 && g.IntN(4) == 0 {
		return made[g.IntN(len(made))]
	}
	var t tree
	if depth == 0 {
		t = g.leaf(k, k.rows == k.cols && g.IntN(2) == 0)
	} else {
		t = g.operation(k, depth-1)
	}
	g.made[k] = append(g.made[k], t)
	return t
}

func (g *generator) operation(k kind, depth int) tree {
	rows, cols, left := k.rows, k.cols, g.IntN(2) == 0
	part := func(rows, cols int) tree { return g.expression(kind{rows, cols, k.variables}, depth) }
	factor := func(rows, cols int, variables bool) tree {
		return g.expression(kind{rows, cols, k.variables && variables}, depth)
	}
	r, c := g.IntN(rows+1), g.IntN(cols+1)
	switch g.IntN(11) {
	case 0:
		return g.sum(part(rows, cols), part(rows, cols))
	case 1:
		inner := g.size()
		a, b := factor(rows, inner, left), factor(inner, cols, !left)
		return tree{model.Mul(a.Expr, b.Expr), func() exact { return a.value().mul(b.value()) }}
	case 2:
		r, c = g.divisor(rows), g.divisor(cols)
		a, b := factor(rows/r, cols/c, left), factor(r, c, !left)
		return tree{model.Kron(a.Expr, b.Expr), func() exact { return a.value().kron(b.value()) }}
	case 3:
		return scalarMultiple(factor(1, 1, left), factor(rows, cols, !left))
	case 4:
		return part(cols, rows).transposed()
	case 5:
		r, c = g.IntN(2), g.IntN(2)
		a := part(rows+1, cols+1)
		return tree{a.Slice(r, r+rows, c, c+cols), func() exact {
			whole := a.value()
			return tabulate(rows, cols, func(i, j int) *big.Rat { return whole.at(i+r, j+c) })
		}}
	case 6:
		a, b := part(rows, c), part(rows, cols-c)
		return tree{model.HStack(a.Expr, b.Expr), func() exact { return a.value().beside(b.value(), 0, c) }}
	case 7:
		a, b := part(r, cols), part(rows-r, cols)
		return tree{model.VStack(a.Expr, b.Expr), func() exact { return a.value().beside(b.value(), r, 0) }}
	case 8:
		return diagonal(part(r, c), part(rows-r, cols-c))
	}
	side := g.size()
	middle := part(side, side)
	if rows == cols && left {
		return congruence(factor(side, rows, false), middle)
	}
	trace := tree{model.Trace(middle.Expr), func() exact {
		m := middle.value()
		return exact{1, 1, []*big.Rat{sumOver(side, func(i int) *big.Rat { return m.at(i, i) })}}
	}}
	return scalarMultiple(trace, factor(rows, cols, false))
}

func (g *generator) divisor(n int) int {
	if d := 1 + g.IntN(4); n%d == 0 {
		return d
	}
	return 1
}

// symmetric returns a symmetric expression, in which congruences are common.
func (g *generator) symmetric(side, depth int) tree {
	if depth == 0 {
		return g.leaf(kind{side, side, true}, true)
	}
	part := func(side int) tree { return g.symmetric(side, depth-1) }
	inner, split := g.size(), g.IntN(side+1)
	switch g.IntN(8) {
	case 0, 1:
		return g.sum(part(side), part(side))
	case 2:
		return diagonal(part(split), part(side-split))
	case 3:
		a := g.expression(kind{side, side, true}, depth-1)
		return tree{a.Add(a.T()), func() exact { return a.value().add(1, a.value().t()) }}
	case 4:
		a, b, d := part(split), g.expression(kind{split, side - split, true}, depth-1), part(side-split)
		return tree{model.Block(model.Row{a.Expr, b.Expr}, model.Row{b.T(), d.Expr}), func() exact {
			return a.value().beside(b.value(), 0, split).beside(b.value().t().beside(d.value(), 0, split), split, 0)
		}}
	case 5:
		// Neither middle is symmetric, but the sum is.
		outer, m := g.expression(kind{inner, side, false}, 0), g.expression(kind{inner, inner, true}, depth-1)
		a, b := congruence(outer, m), congruence(outer, m.transposed())
		return tree{a.Add(b.Expr), func() exact { return a.value().add(1, b.value()) }}
	}
	return congruence(g.expression(kind{inner, side, false}, g.IntN(2)), part(inner))
}

func (g *generator) sum(a, b tree) tree {
	weight := g.NormFloat64()
	e := a.Add(b.Scale(weight))
	if g.IntN(2) == 0 {
		weight, e = 1, a.Named(g.name()).Sub(b.Neg())
	}
	return tree{e, func() exact { return a.value().add(weight, b.value()) }}
}

func (t tree) transposed() tree { return tree{t.T(), func() exact { return t.value().t() }} }

func scalarMultiple(s, a tree) tree {
	return tree{model.Times(s.Expr, a.Expr), func() exact { return s.value().kron(a.value()) }}
}

func diagonal(a, b tree) tree {
	rows, cols := a.Dims()
	return tree{model.BlockDiag(a.Expr, b.Expr), func() exact { return a.value().beside(b.value(), rows, cols) }}
}

func congruence(outer, middle tree) tree {
	return tree{model.Congruence(outer.Expr, middle.Expr), func() exact {
		o := outer.value()
		return o.t().mul(middle.value()).mul(o)
	}}
}
