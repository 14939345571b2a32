package backendtest

import (
	"math"

	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// Case is a problem whose answer is known in closed form.
type Case struct {
	Name    string
	Problem *conic.Problem
	// Status is Optimal, Infeasible or Unbounded.
	Status    conic.Status
	Objective float64
	// X and Z are nil unless they are unique and known.
	X, Z []float64
}

// Cases returns fresh copies of the suite's problems.
func Cases() []Case {
	var all []Case
	for _, group := range [][]statement{
		linear(), secondOrder(), semidefinite(), quadratic(), unsolvable(), degenerate(),
	} {
		for _, s := range group {
			m := model.New()
			s.state(m)
			s.Problem = compile(m).Problem()
			all = append(all, s.Case)
		}
	}
	return all
}

// statement is a case that has yet to be compiled.
type statement struct {
	Case
	state func(m *model.Model)
}

func optimal(name string, objective float64, x, z []float64, state func(m *model.Model)) statement {
	return statement{Case{Name: name, Status: conic.Optimal, Objective: objective, X: x, Z: z}, state}
}

// compile panics on an error, since the suite's own models are fixed.
func compile(m *model.Model) *model.Program {
	program, err := m.Compile()
	if err != nil {
		panic(err)
	}
	return program
}

var number = model.Number

func row(entries ...float64) matrix.Dense { return matrix.Column(entries...).T() }

func linear() []statement {
	return []statement{
		optimal("linear/vertex", 2.8, []float64{1.6, 1.2}, []float64{0.4, 0.2, 0, 0}, func(m *model.Model) {
			x := m.Matrix("x", 2, 1)
			m.Require("rows",
				model.LessEqual(model.Mul(matrix.New(2, 2, []float64{1, 2, 3, 1}), x), matrix.Column(4, 6)))
			m.Require("signs", model.GreaterEqual(x, number(0)))
			m.Maximize(model.Mul(row(1, 1), x))
		}),
		optimal("linear/equality and offset", 11, []float64{1, 0, 0}, []float64{-1, 0, 1, 2}, func(m *model.Model) {
			x := m.Matrix("x", 3, 1)
			m.Require("sum", model.Equal(model.Mul(row(1, 1, 1), x), number(1)))
			m.Require("signs", model.GreaterEqual(x, number(0)))
			m.Minimize(model.Mul(row(1, 2, 3), x).Add(number(10)))
		}),
		optimal("linear/equalities only", 3, []float64{2, 1}, []float64{-1, 0}, func(m *model.Model) {
			x := m.Matrix("x", 2, 1)
			m.Require("rows", model.Equal(model.Mul(matrix.New(2, 2, []float64{1, 1, 1, -1}), x), matrix.Column(3, 1)))
			m.Minimize(model.Mul(row(1, 1), x))
		}),
	}
}

func secondOrder() []statement {
	return []statement{
		optimal("second-order/ball", -10, []float64{-1.2, -1.6}, []float64{5, 3, 4}, func(m *model.Model) {
			x := m.Matrix("x", 2, 1)
			m.Require("ball", model.SecondOrder(number(2), x))
			m.Minimize(model.Mul(row(3, 4), x))
		}),
		optimal("second-order/distance to a plane", 3, []float64{1, 2, 2, 3}, nil, func(m *model.Model) {
			x, t := m.Matrix("x", 3, 1), m.Scalar("t")
			m.Require("norm", model.SecondOrder(t, x))
			m.Require("plane", model.Equal(model.Mul(row(1, 2, 2), x), number(9)))
			m.Minimize(t)
		}),
		optimal("second-order/sizes one and two", 5, []float64{2, 3}, nil, func(m *model.Model) {
			s, t := m.Scalar("s"), m.Scalar("t")
			m.Require("one", model.SecondOrder(s.Sub(number(2)), matrix.Dense{}))
			m.Require("two", model.SecondOrder(t, s.Add(number(1))))
			m.Minimize(s.Add(t))
		}),
		optimal("second-order/long cone", -6, nil, nil, func(m *model.Model) {
			x, ones := m.Matrix("x", 36, 1), matrix.Zeros(1, 36)
			for j := range 36 {
				ones.Set(0, j, 1)
			}
			m.Require("ball", model.SecondOrder(number(1), x))
			m.Minimize(model.Mul(ones, x))
		}),
	}
}

// secondDifference returns the tridiagonal (−1, 2, −1), whose eigenvalues are 2 − 2·cos(kπ/(n+1)).
func secondDifference(n int) matrix.Dense {
	t := matrix.Identity(n).Scale(2)
	for i := 1; i < n; i++ {
		t.Set(i, i-1, -1)
		t.Set(i-1, i, -1)
	}
	return t
}

// leastEigenvalue is the largest t with a ⪰ tI.
func leastEigenvalue(a matrix.Dense) func(m *model.Model) {
	return func(m *model.Model) {
		t := m.Scalar("t")
		m.Require("lmi", model.Semidefinite(model.Constant(a).Sub(model.Times(t, matrix.Identity(a.Rows())))))
		m.Maximize(t)
	}
}

func semidefinite() []statement {
	return []statement{
		optimal("semidefinite/side 1", 4, []float64{4}, []float64{1}, leastEigenvalue(row(4))),
		optimal("semidefinite/side 2",
			1, []float64{1}, []float64{0.5, math.Sqrt2 / 2, 0.5}, leastEigenvalue(secondDifference(2))),
		// From side 3 on, the orders in which solvers list a triangle differ.
		optimal("semidefinite/side 3", 1, []float64{1}, []float64{0.5, 0, 0, -math.Sqrt2 / 2, 0, 0.5},
			leastEigenvalue(matrix.New(3, 3, []float64{2, 0, 1, 0, 5, 0, 1, 0, 2}))),
		optimal("semidefinite/side 7", 2-2*math.Cos(math.Pi/8), nil, nil, leastEigenvalue(secondDifference(7))),
		optimal("semidefinite/matrix variable", 2-2*math.Cos(math.Pi/5), nil, nil, func(m *model.Model) {
			x := m.Symmetric("X", 4)
			m.Require("trace", model.Equal(model.Trace(x), number(1)))
			m.Require("cone", model.Semidefinite(x))
			m.Minimize(model.Trace(model.Mul(secondDifference(4), x)))
		}),
		// For a shift, P = I + A'PA has the diagonal 1, 2, 3.
		optimal("semidefinite/Lyapunov congruence", 6, []float64{1, 0, 2, 0, 0, 3}, nil, func(m *model.Model) {
			p, eye := m.Symmetric("P", 3), matrix.Identity(3)
			outer := matrix.VStack(eye, matrix.New(3, 3, []float64{0, 1, 0, 0, 0, 1, 0, 0, 0}))
			m.Require("decay", model.Semidefinite(model.Congruence(outer, model.BlockDiag(p, p.Neg())).Sub(eye)))
			m.Minimize(model.Trace(p))
		}),
		optimal("mixed/all cones", 12, []float64{3, 4, 5, 3}, nil, func(m *model.Model) {
			a, b, t, s := m.Scalar("a"), m.Scalar("b"), m.Scalar("t"), m.Scalar("s")
			m.Require("lmi", model.Semidefinite(model.Block(
				model.Row{s, number(0), a}, model.Row{number(0), t, number(0)}, model.Row{a, number(0), s})))
			m.Require("bound", model.GreaterEqual(b, number(4)))
			m.Require("norm", model.SecondOrder(t, model.VStack(a, b)))
			m.Require("fixed", model.Equal(a, number(3)))
			m.Minimize(t.Add(s).Add(b))
		}),
	}
}

func quadratic() []statement {
	return []statement{
		optimal("quadratic/no constraints", 0, []float64{1, 2}, nil, func(m *model.Model) {
			x := m.Matrix("x", 2, 1)
			m.Minimize(model.SumSquares(model.Mul(matrix.New(2, 2, []float64{1, 1, 0, 2}), x).Sub(matrix.Column(3, 4))))
		}),
		optimal("quadratic/active bound", 1, []float64{2}, []float64{2}, func(m *model.Model) {
			x := m.Scalar("x")
			m.Require("bound", model.LessEqual(x, number(2)))
			m.Minimize(model.SumSquares(x.Sub(number(3))))
		}),
		optimal("quadratic/singular and coupled", -0.25, []float64{-0.5, 0}, nil, func(m *model.Model) {
			x, y := m.Scalar("x"), m.Scalar("y")
			m.Require("sign", model.GreaterEqual(y, number(0)))
			m.Minimize(model.SumSquares(x.Add(y)).Add(x).Add(y.Scale(2)))
		}),
		optimal("quadratic/projection on a ball", 16, []float64{0.6, 0.8}, nil, func(m *model.Model) {
			x := m.Matrix("x", 2, 1)
			m.Require("ball", model.SecondOrder(number(1), x))
			m.Minimize(model.SumSquares(x.Sub(matrix.Column(3, 4))))
		}),
		// The projection drops the target's one negative eigenvalue, −1.
		optimal("quadratic/projection on the semidefinite cone",
			-1, []float64{1.5, 0, 2, 1.5, 0, 1.5}, nil, func(m *model.Model) {
				x := m.Symmetric("X", 3)
				m.Require("cone", model.Semidefinite(x))
				m.Maximize(model.SumSquares(x.Sub(matrix.New(3, 3, []float64{1, 0, 2, 0, 2, 0, 2, 0, 1}))).Neg())
			}),
	}
}
