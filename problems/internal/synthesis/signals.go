package synthesis

import (
	"github.com/iqcmpc/iqcmpc/model/matrix"
	"github.com/iqcmpc/iqcmpc/problems/internal/tuning"
	"github.com/iqcmpc/iqcmpc/problems/lti"
)

// signals gives each output of a plant as the matrix that produces it from [x; p; d; u].
type signals struct{ next, q, z, y matrix.Dense }

func signalsOf(g lti.Plant) signals {
	return signals{
		next: matrix.HStack(g.A, g.Bp, g.Bd, g.Bu),
		q:    matrix.HStack(g.Cq, g.Dqp, g.Dqd, g.Dqu),
		z:    matrix.HStack(g.Cz, g.Dzp, g.Dzd, g.Dzu),
		y:    matrix.HStack(g.Cy, g.Dyp, g.Dyd, matrix.Zeros(g.Cy.Rows(), g.Bu.Cols())),
	}
}

// after returns the signals in terms of another vector, from which inputs gives [x; p; d; u].
func (s signals) after(inputs matrix.Dense) signals {
	return signals{s.next.Mul(inputs), s.q.Mul(inputs), s.z.Mul(inputs), s.y.Mul(inputs)}
}

// plant is the inverse of signalsOf, given the selectors of x, p, d and u. A plant has no
// feedthrough from u to y, so that is returned beside it.
func (s signals) plant(x, p, d, u matrix.Dense) (g lti.Plant, dyu matrix.Dense) {
	split := func(m matrix.Dense) (_, _, _, _ matrix.Dense) {
		return m.Mul(x.T()), m.Mul(p.T()), m.Mul(d.T()), m.Mul(u.T())
	}
	g.A, g.Bp, g.Bd, g.Bu = split(s.next)
	g.Cq, g.Dqp, g.Dqd, g.Dqu = split(s.q)
	g.Cz, g.Dzp, g.Dzd, g.Dzu = split(s.z)
	g.Cy, g.Dyp, g.Dyd, dyu = split(s.y)
	return g, dyu
}

// withFeedthrough returns the controller from y to u that u = k(y + dyu·u) amounts to.
func withFeedthrough(k lti.System, dyu matrix.Dense) (lti.System, error) {
	u, err := matrix.Identity(k.D.Rows()).Sub(k.D.Mul(dyu)).Solve(matrix.HStack(k.C, k.D))
	if err != nil {
		return lti.System{}, err
	}
	return tuning.Split(matrix.VStack(matrix.HStack(k.A, k.B).Add(k.B.Mul(dyu).Mul(u)), u), k.Order()), nil
}
