package backendtest

import (
	"github.com/iqcmpc/iqcmpc/model"
	"github.com/iqcmpc/iqcmpc/model/conic"
	"github.com/iqcmpc/iqcmpc/model/matrix"
)

// inTwo states a case in two scalar variables.
func inTwo(name string, status conic.Status, objective float64, state func(m *model.Model, x, y model.Expr)) statement {
	return statement{Case{Name: name, Status: status, Objective: objective}, func(m *model.Model) {
		state(m, m.Scalar("x"), m.Scalar("y"))
	}}
}

func unsolvable() []statement {
	return []statement{
		inTwo("infeasible/linear", conic.Infeasible, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("signs", model.GreaterEqual(model.VStack(x, y), number(0)))
			m.Require("sum", model.LessEqual(x.Add(y), number(-1)))
			m.Minimize(x)
		}),
		inTwo("infeasible/equalities", conic.Infeasible, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("once", model.Equal(x.Add(y), number(1)))
			m.Require("twice", model.Equal(x.Add(y).Scale(2), number(3)))
		}),
		inTwo("infeasible/second-order and quadratic", conic.Infeasible, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("ball", model.SecondOrder(number(1), model.VStack(x, y)))
			m.Require("plane", model.Equal(x.Add(y), number(3)))
			m.Minimize(model.SumSquares(x))
		}),
		inTwo("infeasible/semidefinite", conic.Infeasible, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("lmi", model.Semidefinite(model.Block(
				model.Row{x, number(0), number(2)}, model.Row{number(0), y, number(0)},
				model.Row{number(2), number(0), x})))
			m.Require("trace", model.LessEqual(x.Scale(2).Add(y), number(1)))
			m.Minimize(y)
		}),
		inTwo("infeasible/constant row", conic.Infeasible, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("signs", model.GreaterEqual(model.VStack(x, y, number(-1)), number(0)))
			m.Minimize(x.Add(y))
		}),
		inTwo("unbounded/linear", conic.Unbounded, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("wedge", model.GreaterEqual(model.VStack(y, x.Sub(y)), number(0)))
			m.Maximize(x.Add(y))
		}),
		inTwo("unbounded/second-order", conic.Unbounded, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("cone", model.SecondOrder(x, model.VStack(y, number(1))))
			m.Minimize(x.Sub(y.Scale(2)))
		}),
		inTwo("unbounded/semidefinite", conic.Unbounded, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("lmi",
				model.Semidefinite(model.Times(x, matrix.Identity(3)).Add(model.Times(y, secondDifference(3)))))
			m.Minimize(y.Sub(x))
		}),
		inTwo("unbounded/flat direction of a quadratic", conic.Unbounded, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("sign", model.GreaterEqual(y, number(0)))
			m.Minimize(model.SumSquares(x).Sub(y))
		}),
		inTwo("unbounded/unused variable with a cost", conic.Unbounded, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("sign", model.GreaterEqual(x, number(0)))
			m.Minimize(x.Add(y))
		}),
	}
}

func degenerate() []statement {
	return []statement{
		optimal("empty/nothing at all", 7, nil, nil, func(m *model.Model) { m.Minimize(number(7)) }),
		optimal("empty/no variables", 0, nil, nil, func(m *model.Model) {
			m.Require("true", model.Semidefinite(secondDifference(3)))
		}),
		{Case{Name: "empty/no variables and false", Status: conic.Infeasible}, func(m *model.Model) {
			m.Require("false", model.Semidefinite(secondDifference(3).Sub(matrix.Identity(3))))
		}},
		inTwo("empty/no constraints", conic.Optimal, 0, func(*model.Model, model.Expr, model.Expr) {}),
		inTwo("empty/cones without rows", conic.Optimal, 3, func(m *model.Model, x, y model.Expr) {
			m.Require("equalities", model.Equal(matrix.Dense{}, matrix.Dense{}))
			m.Require("bounds", model.GreaterEqual(model.VStack(x, y), matrix.Column(1, 2)))
			m.Require("lmi", model.Semidefinite(matrix.Dense{}))
			m.Require("inequalities", model.LessEqual(matrix.Dense{}, matrix.Dense{}))
			m.Minimize(x.Add(y))
		}),
		inTwo("degenerate/feasibility only", conic.Optimal, 0, func(m *model.Model, x, y model.Expr) {
			m.Require("lmi", model.Semidefinite(model.Block(model.Row{x, number(1)}, model.Row{number(1), y})))
			m.Require("bound", model.LessEqual(x.Add(y), number(5)))
		}),
		inTwo("degenerate/unused variable and constant rows", conic.Optimal, 1, func(m *model.Model, x, _ model.Expr) {
			m.Require("bounds", model.GreaterEqual(model.VStack(x, number(2)), number(1)))
			m.Require("trivial", model.Equal(x.Scale(0), number(0)))
			m.Minimize(x)
		}),
		inTwo("degenerate/dependent equalities", conic.Optimal, 2, func(m *model.Model, x, y model.Expr) {
			m.Require("once", model.Equal(x.Add(y), number(2)))
			m.Require("twice", model.Equal(x.Add(y).Scale(2), number(4)))
			m.Minimize(model.SumSquares(model.VStack(x, y)))
		}),
		inTwo("degenerate/dependent columns", conic.Optimal, 1, func(m *model.Model, x, y model.Expr) {
			sum := x.Add(y.Scale(2))
			m.Require("lmi",
				model.Semidefinite(model.Constant(secondDifference(2)).Sub(model.Times(sum, matrix.Identity(2)))))
			m.Maximize(sum)
		}),
		inTwo("degenerate/repeated constraints", conic.Optimal, 2, func(m *model.Model, x, y model.Expr) {
			m.Require("bounds", model.GreaterEqual(model.VStack(x, x, y, x.Add(y).Scale(0.5)), number(1)))
			m.Minimize(x.Add(y))
		}),
	}
}
