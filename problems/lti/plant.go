package lti

import "github.com/iqcmpc/iqcmpc/model/matrix"

// Plant is a linear system in feedback with an uncertainty p = Δ(q), with disturbance d,
// input u, performance output z and measurement y:
//
//	x⁺ = A x  + Bp p  + Bd d  + Bu u
//	q  = Cq x + Dqp p + Dqd d + Dqu u
//	z  = Cz x + Dzp p + Dzd d + Dzu u
//	y  = Cy x + Dyp p + Dyd d
//
// Every matrix has its full shape, even if it is zero or empty.
type Plant struct {
	A, Bp, Bd, Bu     matrix.Dense
	Cq, Dqp, Dqd, Dqu matrix.Dense
	Cz, Dzp, Dzd, Dzu matrix.Dense
	Cy, Dyp, Dyd      matrix.Dense
}

// Sizes holds the length of each signal of a plant.
type Sizes struct{ X, P, D, U, Q, Z, Y int }

// Sizes returns the length of each signal.
func (g Plant) Sizes() Sizes {
	return Sizes{
		X: g.A.Rows(), P: g.Bp.Cols(), D: g.Bd.Cols(), U: g.Bu.Cols(),
		Q: g.Cq.Rows(), Z: g.Cz.Rows(), Y: g.Cy.Rows(),
	}
}

// Sample returns the discrete plant that a continuous one gives with a zero-order hold
// of the given period on p, d and u.
func (g Plant) Sample(period float64) Plant {
	n := g.Sizes()
	top := matrix.HStack(g.A, g.Bp, g.Bd, g.Bu).Scale(period)
	held := matrix.VStack(top, matrix.Zeros(n.P+n.D+n.U, top.Cols())).Exp().SliceRows(0, n.X)
	pick := matrix.Selectors(n.X, n.P, n.D, n.U)
	g.A, g.Bp, g.Bd, g.Bu = held.Mul(pick[0].T()), held.Mul(pick[1].T()), held.Mul(pick[2].T()), held.Mul(pick[3].T())
	return g
}

// Close returns the plant under the feedback u = k(y) + v. Its state is x followed by k's,
// and its input is v.
func (g Plant) Close(k System) Plant {
	n, order := g.Sizes(), k.Order()
	bu := matrix.VStack(g.Bu, matrix.Zeros(order, n.U))
	cy := matrix.HStack(g.Cy, matrix.Zeros(n.Y, order))
	cu := matrix.HStack(k.D.Mul(g.Cy), k.C)
	by := matrix.VStack(g.Bu.Mul(k.D), k.B)
	input := func(b, dy matrix.Dense) matrix.Dense {
		return matrix.VStack(b, matrix.Zeros(order, b.Cols())).Add(by.Mul(dy))
	}
	output := func(c, du matrix.Dense) matrix.Dense {
		return matrix.HStack(c, matrix.Zeros(c.Rows(), order)).Add(du.Mul(cu))
	}
	direct := func(d, du, dy matrix.Dense) matrix.Dense { return d.Add(du.Mul(k.D).Mul(dy)) }
	a := matrix.BlockDiag(g.A, k.A).Add(bu.Mul(cu))
	a.SetBlock(n.X, 0, k.B.Mul(g.Cy))
	return Plant{
		A: a, Bp: input(g.Bp, g.Dyp), Bd: input(g.Bd, g.Dyd), Bu: bu,
		Cq: output(g.Cq, g.Dqu), Dqp: direct(g.Dqp, g.Dqu, g.Dyp), Dqd: direct(g.Dqd, g.Dqu, g.Dyd), Dqu: g.Dqu,
		Cz: output(g.Cz, g.Dzu), Dzp: direct(g.Dzp, g.Dzu, g.Dyp), Dzd: direct(g.Dzd, g.Dzu, g.Dyd), Dzu: g.Dzu,
		Cy: cy, Dyp: g.Dyp, Dyd: g.Dyd,
	}
}
